"""A table with one column per series and one row per period, and perhaps dates in front."""

from collections import Counter
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from benchmark_core import InputError
from benchmark_instances import _cells
from benchmark_instances._cells import Floats

_DATE_HEADERS = (
    "",
    "unnamed: 0",
    "date",
    "dates",
    "datetime",
    "timestamp",
    "day",
    "week",
    "period",
)


@dataclass(frozen=True, eq=False)
class WideTable:
    path: Path
    cells: pd.DataFrame
    """Oldest row first, without the dates."""
    dates: NDArray[np.datetime64] | None

    def find(self, name: str) -> str | None:
        headers = list(self.cells.columns)
        matches = [header for header in headers if header.casefold() == name.strip().casefold()]
        return name if name in headers else matches[0] if len(matches) == 1 else None

    def missing(self, key: str, problem: str, name: str) -> InputError:
        headers = list(self.cells.columns)
        nearest = get_close_matches(name, headers, n=1)
        advice = f"Did you mean {nearest[0]!r}?" if nearest else f"It has {', '.join(headers[:5])}…"
        return InputError(f"{key}: {problem} {self.path}. {advice}")

    def numbers(self, columns: list[str]) -> Floats:
        return _cells.numbers(self.path, self.cells[columns])

    def levels(self, columns: list[str], *, from_returns: bool) -> Floats:
        """Prices as they are, or compounded from simple returns on a first row of 1."""
        cells, values = self.cells[columns], self.numbers(columns)
        if not from_returns:
            why = "is not a price above zero; if these are returns, name the file market.returns"
            _cells.refuse_first(self.path, cells, values <= 0, why)
            return values
        why = "is not a return above -1 (0.01 is 1 %)"
        _cells.refuse_first(self.path, cells, values <= -1, why)
        if np.median(values) > 0.5:
            raise InputError(f"{self.path}: holds prices, not returns; name it market.prices")
        return np.cumprod(np.vstack([np.ones(len(columns)), 1 + values]), axis=0)


def wide_table(path: Path, table: pd.DataFrame) -> WideTable:
    if table.empty:
        raise InputError(f"{path}: has no rows of data")
    if all("." in header and _cells.is_number(header) for header in table.columns[1:]) and (
        table.shape[1] > 1
    ):
        raise InputError(f"{path}: the first row must name the columns, but it holds numbers")
    dates = None
    if _is_row_number(table):
        table = table.iloc[:, 1:]
    if (position := _date_column(table)) is not None:
        column = table.iloc[:, [position]]
        dates = _cells.dates(path, column)
        repeated = pd.Series(dates).duplicated().to_numpy()
        _cells.refuse_first(path, column, repeated[:, None], "is there twice")
        order, others = np.argsort(dates), np.arange(table.shape[1]) != position
        table, dates = table.iloc[order, others], dates[order]
    table = table.set_axis(
        [header or f"security_{i}" for i, header in enumerate(table.columns, 1)], axis="columns"
    )
    for header, count in Counter(table.columns).items():
        if count > 1:
            raise InputError(f"{path}: {count} columns are called {header!r}")
    return WideTable(path, table, dates)


def _is_row_number(table: pd.DataFrame) -> bool:
    counts = [str(cell) for cell in table.iloc[:, 0]]
    return table.columns[0].casefold() in (*_DATE_HEADERS, "t", "row") and any(
        counts == [str(first + i) for i in range(len(counts))] for first in (0, 1)
    )


def _date_column(table: pd.DataFrame) -> int | None:
    if table.empty:
        return None
    headers = [header.casefold() for header in table.columns]
    if "date" in headers:
        return headers.index("date")
    first = table.iloc[:, 0]
    if headers[0] in _DATE_HEADERS or not any(map(_cells.is_number, first)):
        return 0
    # Under an unknown header, a spreadsheet's day counts and 20201231 must not pass for prices.
    whole = [int(text) for text in map(str, first) if text.isdecimal()]
    in_range = all(20_000 < day < 80_000 or 19_000_000 < day < 22_000_000 for day in whole)
    in_order = whole in (sorted(set(whole)), sorted(set(whole), reverse=True))
    return 0 if len(whole) == len(first) > 5 and in_range and in_order else None
