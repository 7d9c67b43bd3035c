"""Axes: where a value lies between 0 and 1, and which values get a label."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from benchmark_reports._types import Floats

_LINEAR_UP_TO = 5e-4


class Axis(NamedTuple):
    title: str
    low: float
    high: float
    ticks: list[tuple[float, str]]
    stretch: Callable[[Floats], Floats]

    def place(self, values: ArrayLike) -> Floats:
        """Values beyond an end lie on it."""
        start, end = self.stretch(np.array([self.low, self.high]))
        within = np.minimum(np.maximum(np.asarray(values, float), self.low), self.high)
        return np.asarray((self.stretch(within) - start) / (end - start))


def linear(title: str, values: ArrayLike, *, unit: float = 1, whole: bool = False) -> Axis:
    """Labels are multiples of `unit`: 0.01 for percent."""
    low, high = (end / unit for end in _extent(values))
    if high - low < 1e-6 * max(1, abs(high)):
        high = low + 1
    power = 10.0 ** math.floor(math.log10((high - low) / 6))
    step = next(power * m for m in (1, 2, 5, 10, 20) if (high - low) / (power * m) <= 6)
    step = max(step, 1) if whole else step
    marks = range(math.floor(low / step + 1e-6), math.ceil(high / step - 1e-6) + 1)
    ticks = [(i * step * unit, f"{i * step:z,.10g}") for i in marks]
    return Axis(title, ticks[0][0], ticks[-1][0], ticks, np.asarray)


def logarithmic(title: str, values: ArrayLike, *, unit: float = 1) -> Axis:
    values = np.asarray(values, float)
    low, high = _extent(values[values > 0], default=unit)
    if high < 1.5 * low:
        low, high = low / 1.5, high * 1.5
    decades = math.log10(high / low)
    steps = (1, 2, 5) if decades < 2.4 else (1,)
    steps_within = (1, 1.5, 2, 3, 4, 5, 7) if decades < 0.8 else steps
    powers = range(math.floor(math.log10(low / unit)), math.ceil(math.log10(high / unit)) + 1)
    marks = [m * 10.0**e for e in powers[:: 1 + int(decades // 7)] for m in steps_within]
    ticks = [(m * unit, f"{m:,.10g}") for m in marks if 0.999 * low <= m * unit <= 1.001 * high]
    return Axis(title, low, high, ticks, np.log)


def excess(title: str, values: ArrayLike) -> Axis:
    """In percent; logarithmic away from 0 on both sides, since a PRE is often exactly 0."""
    low, high = _extent(values)
    marks = [1e-3, 0.01, 0.1, 1.0, 10.0]
    above = marks[: 1 + sum(mark < high for mark in marks)]
    below = marks[: 1 + sum(mark < -low for mark in marks[:3])] if low < -1e-4 else []
    ends = [*(-mark for mark in reversed(below)), 0.0, *above]
    ticks = [(mark, f"{100 * mark:,.10g}") for mark in ends]
    return Axis(title, ends[0], ends[-1], ticks, lambda x: np.arcsinh(x / _LINEAR_UP_TO))


def _extent(values: ArrayLike, default: float = 0) -> tuple[float, float]:
    values = np.asarray(values, float)
    finite = values[np.isfinite(values)]
    return (float(finite.min()), float(finite.max())) if finite.size else (default, default)
