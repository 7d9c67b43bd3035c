from collections.abc import Callable
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Self

import numpy as np

from benchmark_core import InputError
from benchmark_instances._files.sheet import Floats, Ints, Mask
from benchmark_instances._limits import check_market_size
from benchmark_instances._reading import Reading, plural
from benchmark_instances._table.dates import Dates, in_words
from benchmark_instances._table.table import position_of


@dataclass(frozen=True, eq=False)
class Panel:
    """Named series, one row per date and oldest first, with NaN where a value is missing."""

    source: str
    names: list[str]
    values: Floats
    dates: Dates | None
    are_returns: bool

    def find(self, name: str) -> int | None:
        return position_of(name, self.names)

    def missing(self, key: str, problem: str, name: str) -> InputError:
        nearest = get_close_matches(name, self.names, n=1)
        listed = f"It has {', '.join(self.names[:5])}{'…' if len(self.names) > 5 else '.'}"
        advice = f"Did you mean {nearest[0]!r}?" if nearest else listed
        return InputError(f"{key}: {problem} {self.source}. {advice}")

    def columns(self, chosen: list[int]) -> Self:
        if chosen == list(range(len(self.names))):
            return self
        names = [self.names[column] for column in chosen]
        return replace(self, names=names, values=self.values.take(chosen, axis=1))

    def rows(self, chosen: Mask) -> Self:
        if chosen.all():
            return self
        return replace(
            self, values=self.values[chosen], dates=self.dates and self.dates.take(chosen)
        )

    def when(self, row: int) -> str:
        return f"row {row}" if self.dates is None else in_words(self.dates.local[row])


def calendar_of(source: str, dates: Dates, names: int) -> tuple[Dates, Ints]:
    """The distinct dates in order, and the place of each given date among them."""
    _, first, rows = np.unique(dates.keys, return_index=True, return_inverse=True)
    check_market_size(source, len(first), names)
    return dates.take(first), rows


def enter(
    target: Floats,
    places: Ints,
    values: Floats,
    conflict: Callable[[int, int, int], InputError],
) -> int:
    """Puts rows of values in their places, and counts those that repeat an earlier one.

    `conflict` gets the later row, the earlier row and the column of two values that differ.
    """
    repeated = np.bincount(places, minlength=len(target))[places] > 1
    target[places] = values
    if not repeated.any():
        return 0
    rows = np.flatnonzero(repeated)
    for column in range(values.shape[1]):
        given = rows[~np.isnan(values[rows, column])]
        distinct, first, which = np.unique(places[given], return_index=True, return_inverse=True)
        earlier = given[first]
        differs = values[given, column] != values[earlier, column][which]
        if differs.any():
            at = int(differs.argmax())
            raise conflict(int(given[at]), int(earlier[which[at]]), column)
        target[distinct, column] = values[earlier, column]
    return len(rows) - len(np.unique(places[rows]))


def report_repeats(source: str, count: int, reading: Reading) -> None:
    if count:
        reading.repair(source, f"dropped {plural(count, 'row')} that only repeated another")
