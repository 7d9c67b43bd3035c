"""The two kinds of plot: series on two axes, and an interval for each solver."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from benchmark_reports._charts import drawing
from benchmark_reports._charts.drawing import LETTER, WIDTH, belonging_to, rule, stroke, text
from benchmark_reports._charts.marks import INDEX, Mark
from benchmark_reports._charts.scales import Axis

_LEFT, _RIGHT, _TOP, _BOTTOM = 58, WIDTH - 18, 12, 222
_ROW = 20
_PROMINENT = 7
_MIDDLE, _END = 'text-anchor="middle"', 'text-anchor="end"'


class Series(NamedTuple):
    mark: Mark
    x: ArrayLike
    y: ArrayLike
    kind: Literal["line", "joined", "steps", "bound", "points"]


class Span(NamedTuple):
    mark: Mark
    value: float
    low: float
    high: float


def plot(
    x_axis: Axis,
    y_axis: Axis,
    series: Sequence[Series],
    guide: tuple[ArrayLike, ArrayLike] = ((), ()),
) -> tuple[str, float]:
    """The body and height of a chart. The first solvers are drawn on top, and more boldly."""

    def pixels(xs: ArrayLike, ys: ArrayLike) -> list[tuple[float, float]]:
        x = (_LEFT + (_RIGHT - _LEFT) * x_axis.place(xs)).round(1)
        y = (_BOTTOM - (_BOTTOM - _TOP) * y_axis.place(ys)).round(1)
        shown = ~np.isnan(x + y)
        return list(dict.fromkeys(zip(x[shown].tolist(), y[shown].tolist(), strict=True)))

    parts = [_x_axis(x_axis, _LEFT, _TOP, _BOTTOM), _y_axis(y_axis)]
    if points := pixels(*guide):
        parts.append(rule(_line(points), 0.4))
    marks = list(dict.fromkeys(one.mark for one in series))
    for one in reversed(series):
        if points := pixels(one.x, one.y):
            parts.append(_drawn(one, points, marks.index(one.mark)))
    if not marks:
        return "".join(parts), _BOTTOM + 42
    legend, height = drawing.legend(marks, _BOTTOM + 54, lines=series[0].kind != "points")
    return "".join([*parts, legend]), height


def intervals(axis: Axis, spans: Sequence[Span]) -> tuple[str, float]:
    names = [drawing.shortened(span.mark.name, 26) for span in spans]
    left, bottom = 20 + LETTER * max(map(len, names)), 6 + _ROW * len(spans)
    parts = [_x_axis(axis, left, 4, bottom)]
    for i, (name, span) in enumerate(zip(names, spans, strict=True)):
        y = 6 + _ROW * (i + 0.5)
        value, low, high = left + (_RIGHT - left) * axis.place([span.value, span.low, span.high])
        row = text(left - 12, y + 4, name, _END)
        if not np.isnan(low):
            row += stroke(f"M{low:.1f} {y - 3}v6m0-3H{high:.1f}m0-3v6", span.mark, 1.6)
        parts.append(belonging_to(span.mark, row + drawing.symbols([(value, y)], span.mark)))
    return "".join(parts), bottom + 42


def _drawn(series: Series, points: list[tuple[float, float]], place: int) -> str:
    mark, width, marked = series.mark, 1.9 if place < _PROMINENT else 1, points
    if series.kind == "points":
        return belonging_to(mark, f'<g opacity=".8">{drawing.symbols(points, mark)}</g>')
    if series.kind == "bound":
        return belonging_to(mark, stroke(_steps(points), mark, 1.6, "1.5 2.5"))
    if series.kind == "line":
        return belonging_to(mark, stroke(_line(points), mark, 1 if mark == INDEX else 1.7))
    if series.kind == "steps":
        # Staggered, so that curves that coincide still show each of their symbols.
        marked = [points[0]]
        for quarter in range(3):
            x = _LEFT + (_RIGHT - _LEFT) * (quarter + (0.2 + place * 0.382) % 1) / 3
            if x > points[0][0]:
                marked.append((x, next(y for at, y in reversed(points) if at <= x)))
    path = _steps(points) if series.kind == "steps" else _line(points)
    drawn = stroke(path, mark, width, mark.dash) + drawing.symbols(marked, mark)
    return belonging_to(mark, drawn if place < _PROMINENT else f'<g opacity=".55">{drawn}</g>')


def _line(points: list[tuple[float, float]]) -> str:
    return "M" + "L".join(f"{x} {y}" for x, y in points)


def _steps(points: list[tuple[float, float]]) -> str:
    """Each value holds until the next, and the last until the end of the axis."""
    changes = (f"H{x}V{y}" for (_, was), (x, y) in pairwise(points) if y != was)
    return f"M{points[0][0]} {points[0][1]}{''.join(changes)}H{_RIGHT}"


def _x_axis(axis: Axis, left: float, top: float, bottom: float) -> str:
    places = (left + (_RIGHT - left) * axis.place([value for value, _ in axis.ticks])).tolist()
    parts = [rule("".join(f"M{x:.1f} {top}V{bottom + 3}" for x in places), 0.13)]
    parts.append(rule(f"M{left} {bottom}H{_RIGHT}", 0.5))
    free_from = 0.0
    for x, (_, label) in zip(places, axis.ticks, strict=True):
        if x - LETTER * len(label) / 2 >= free_from:
            parts.append(text(x, bottom + 17, label, _MIDDLE))
            free_from = x + LETTER * len(label) / 2 + 3
    middle = min((left + _RIGHT) / 2, WIDTH - LETTER * len(axis.title) / 2)
    return "".join([*parts, text(middle, bottom + 34, axis.title, _MIDDLE)])


def _y_axis(axis: Axis) -> str:
    places = (_BOTTOM - (_BOTTOM - _TOP) * axis.place([value for value, _ in axis.ticks])).tolist()
    parts = [rule("".join(f"M{_LEFT - 3} {y:.1f}H{_RIGHT}" for y in places), 0.13)]
    for y, (_, label) in zip(places, axis.ticks, strict=True):
        parts.append(text(_LEFT - 7, y + 4, label, _END))
    turned = f'{_MIDDLE} transform="rotate(-90)"'
    return "".join([*parts, text(-(_TOP + _BOTTOM) / 2, 14, axis.title, turned)])
