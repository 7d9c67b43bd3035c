"""The pieces of SVG that charts are made of. Ink is `currentColor`, to follow the page's theme."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from html import escape
from typing import NamedTuple

from benchmark_reports._charts.marks import Mark
from benchmark_reports._wording import printable

WIDTH = 440
LETTER = 6.4
"""A generous mean width of a character."""
_FONT = 'font-family="Helvetica, Arial, Liberation Sans, sans-serif" font-size="12"'
_LINE = 17
_HEADING = 40


class Chart(NamedTuple):
    name: str
    """Of its files."""
    title: str
    caption: str
    body: str
    height: float

    def inline(self) -> str:
        return (
            f'<svg viewBox="0 0 {WIDTH} {self.height}" role="img" aria-label="{quoted(self.title)}"'
            f' fill="currentColor" {_FONT}>{self.body}</svg>'
        )

    def standalone(self, subject: str) -> str:
        """On white, with a heading that says what it is about."""
        height = self.height + _HEADING
        heading = text(8, 16, self.title, 'font-weight="bold"')
        heading += text(8, 31, shortened(subject, 80), 'font-size="10" opacity=".75"')
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" '
            f'viewBox="0 0 {WIDTH} {height}" color="#1b2129" fill="currentColor" {_FONT}>'
            f"<title>{quoted(self.title)}</title><desc>{quoted(self.caption)}</desc>"
            f'<rect width="{WIDTH}" height="{height}" fill="#fff"/>{heading}'
            f'<g transform="translate(0 {_HEADING})">{self.body}</g></svg>'
        )


@lru_cache(maxsize=1024)
def quoted(words: str) -> str:
    return escape(printable(words))


def shortened(words: str, most: int) -> str:
    """Cut in the middle, since variants of one solver differ at the end."""
    return words if len(words) <= most else f"{words[: most // 2 - 1]}…{words[-(most // 2) :]}"


def text(x: float, y: float, words: str, attributes: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {attributes}>{quoted(words)}</text>'


def rule(path: str, opacity: float) -> str:
    return f'<path d="{path}" fill="none" stroke="currentColor" opacity="{opacity}"/>'


def stroke(path: str, mark: Mark, width: float, dash: str = "none") -> str:
    return (
        f'<path d="{path}" fill="none" stroke="{mark.colour}" stroke-width="{width}" '
        f'stroke-dasharray="{dash}" stroke-linejoin="round"/>'
    )


def symbols(points: Iterable[tuple[float, float]], mark: Mark) -> str:
    shape = mark.shape
    path = "".join(f"M{x:.1f} {y:.1f}{shape}" for x, y in points)
    return f'<path d="{path}" fill="{mark.colour}"/>' if path else ""


def belonging_to(mark: Mark, content: str) -> str:
    """A group that has the solver's name as its tooltip, and that the page can pick out."""
    return f'<g data-solver="{mark.number}"><title>{quoted(mark.name)}</title>{content}</g>'


def legend(marks: Sequence[Mark], top: float, *, lines: bool) -> tuple[str, float]:
    """In columns, read downwards. Also returns where it ends."""
    longest = min(max(len(mark.name) for mark in marks), 60)
    columns = max(1, min(len(marks), int((WIDTH - 12) // (0.88 * LETTER * longest + 32))))
    rows = -(-len(marks) // columns)
    entries = []
    for i, mark in enumerate(marks):
        x, y = 10 + i // rows * (WIDTH - 12) / columns, top + i % rows * _LINE
        entry = stroke(f"M{x:.1f} {y}h22", mark, 1.6, mark.dash) if lines else ""
        entry += symbols([(x + 11, y)], mark)
        entry += text(x + 27, y + 4, shortened(mark.name, 60), 'font-size="11"')
        entries.append(belonging_to(mark, entry))
    return "".join(entries), top + rows * _LINE - 4
