from collections.abc import Sequence
from typing import NamedTuple

from benchmark_reports._statistics.averages import Estimate
from benchmark_reports._wording import MISSING, is_missing, percent


class Cell(NamedTuple):
    text: str
    value: float | None = None
    """Unrounded, to sort by and for CSV. NaN is a number that is missing; None is for words."""
    note: str = ""
    interval: tuple[float, float] | None = None
    link: str = ""
    style: str = ""
    """A class of the style sheet; `solver` also puts the solver's mark before the text."""


class Table(NamedTuple):
    name: str
    """Of its files."""
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    key: int = 0
    """The column that names a row."""
    style: str = ""

    @property
    def is_words(self) -> list[bool]:
        """For each column, whether it holds words, not numbers."""
        return [all(row[j].value is None for row in self.rows) for j in range(len(self.headers))]


def number(value: float, form: str = ",.10g") -> Cell:
    return Cell(MISSING, float("nan")) if is_missing(value) else Cell(format(value, form), value)


def count(value: float) -> Cell:
    """Of instances; a fraction where seeds disagree."""
    return Cell(f"{round(value, 1):,.10g}", value)


def seconds(value: float) -> Cell:
    return number(value, ".3f" if value < 1 else ",.2f")


def share(value: float, decimals: int = 2) -> Cell:
    return Cell(percent(value, decimals), value)


def estimated(estimate: Estimate) -> Cell:
    value, low, high = estimate
    note = "" if is_missing(low) else f"[{100 * low:z,.2f}; {100 * high:z,.2f}]"
    return Cell(percent(value), value, note, (low, high))


def solver(name: str) -> Cell:
    return Cell(name, style="solver")


def without_empty_columns(table: Table) -> Table:
    kept = [
        j
        for j in range(len(table.headers))
        if any(row[j].text not in ("", MISSING) for row in table.rows)
    ]
    return table._replace(
        headers=[table.headers[j] for j in kept],
        rows=[[row[j] for j in kept] for row in table.rows],
    )
