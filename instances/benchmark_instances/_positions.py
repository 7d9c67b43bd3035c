"""A list of stocks with their weights, values or share counts, as a fund's site publishes it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from benchmark_instances._files.sheet import Floats, Mask
from benchmark_instances._position_columns import find_names, find_sizes
from benchmark_instances._reading import Reading, plural
from benchmark_instances._table import words
from benchmark_instances._table.header import check_row_lengths
from benchmark_instances._table.number_spellings import is_number
from benchmark_instances._table.numbers import Numbers
from benchmark_instances._table.table import Table
from benchmark_instances._tickers import match_tickers

_TINY = re.compile(r"< ?0[.,]0")
_NO_EQUITY = re.compile(r"\b(bonds?|fixed income|treasur\w+|anleihen?|obligations?)\b", re.I)


@dataclass(frozen=True, eq=False)
class Positions:
    """The lines of a list, without its titles, totals and footers."""

    table: Table
    name_column: int
    names: list[str]
    stocks: list[int | None]
    """Where each line's stock is in the market."""
    is_cash: Mask
    """Cash, futures and whatever else is no stock."""
    size_column: int | None
    measure: str | None
    """`weight`, `value` or `shares`."""

    def sizes(self, reading: Reading) -> tuple[Floats, bool]:
        """The amounts, and whether percentages among them were turned into fractions."""
        assert self.size_column is not None
        sizes, has_percent_signs = self._numbers(reading, percent=False)
        header = self.table.headers[self.size_column]
        # A workbook keeps 0.05 in a cell that shows 5 %.
        are_fractions = self.table.sheet.stored is not None and 0.5 < np.nansum(sizes) < 1.02
        if re.search("%|percent|pct|prozent", header, re.I) and not are_fractions:
            return self.in_percent(reading), True
        return sizes, has_percent_signs

    def in_percent(self, reading: Reading) -> Floats:
        return self._numbers(reading, percent=True)[0]

    def _numbers(self, reading: Reading, *, percent: bool) -> tuple[Floats, bool]:
        assert self.size_column is not None
        cells = self.table.labels(self.size_column)
        is_tiny = np.array([bool(_TINY.match(cell)) for cell in cells], bool)
        if is_tiny.any():
            why = f"took {cells[is_tiny.argmax()]} for 0"
            reading.repair(self.table.source, why, np.array(self.names)[is_tiny])
        numbers = Numbers(self.table.only(~is_tiny), [self.size_column], reading)
        sizes = np.zeros(len(cells))
        sizes[~is_tiny] = numbers.values(percent=percent, multipliers=self.measure != "weight")[
            :, 0
        ]
        return sizes, numbers.has_percent_signs


def positions_in(table: Table, assets: Sequence[str], reading: Reading) -> Positions:
    check_row_lengths(table, reading, short_too=False)
    size_column, measure = find_sizes(table, reading)
    name_column = find_names(table, assets, size_column)
    known = set(assets)
    # A leading apostrophe keeps a name from being a formula.
    names = [n if n in known else n.removeprefix("'") for n in table.labels(name_column)]
    stocks = match_tickers(names, assets)
    lines = table.sheet.labels(table.rows)
    kinds = words.ranked(table.headers, words.ASSET_CLASS)[:1]
    keep, is_cash = np.ones(len(names), bool), np.zeros(len(names), bool)
    for row, (name, stock, cells) in enumerate(zip(names, stocks, lines, strict=True)):
        kind = " ".join(cells[column] for column in kinds)
        is_cash[row] = _is_no_stock(kind) or bool(_NO_EQUITY.search(kind))
        if stock is None:
            # Without an asset class, the words of a line tell; but each line has a currency.
            hints = [name, *(cell for cell in cells if 3 < len(cell) < 80)] if not kind else []
            is_cash[row] |= any(map(_is_no_stock, hints))
            filled = [cell for cell in cells if cell]
            if size_column is None:
                is_note = len(filled) < 2
            else:
                is_note = not is_number(cells[size_column])
                is_note &= len(filled) < 3 and (
                    " " in name or ":" in name or len(filled) < len(cells)
                )
            is_total = any(words.among(cell, words.TOTALS) for cell in (name, *filled[:1]))
            is_bare_sum = len(filled) == 1 and row == len(names) - 1 and not name
            keep[row] = not (is_note or is_total or is_bare_sum or cells == table.headers)
    if not keep.all():
        reading.note(
            table.source, f"skipped {plural(int((~keep).sum()), 'row')} of notes or totals"
        )
    rows = np.flatnonzero(keep)
    stocks = [None if is_cash[row] else stocks[row] for row in rows]
    names = [names[row] or next(filter(None, lines[row]), "") for row in rows]
    table = table.only(rows)
    _report(table, names, stocks, is_cash[rows], assets, reading)
    taken = f"names from {table.headers[name_column] or name_column + 1}"
    if size_column is not None:
        taken += f", {measure} from {table.headers[size_column] or size_column + 1}"
    reading.note(table.source, taken)
    return Positions(table, name_column, names, stocks, is_cash[rows], size_column, measure)


def _is_no_stock(text: str) -> bool:
    return bool(words.CASH.search(text) or words.DERIVATIVE.search(text))


def _report(
    table: Table,
    names: list[str],
    stocks: list[int | None],
    is_cash: Mask,
    assets: Sequence[str],
    reading: Reading,
) -> None:
    if is_cash.any():
        why = f"set aside {plural(int(is_cash.sum()), 'line')} of cash, futures and the like"
        reading.repair(table.source, why, np.array(names)[is_cash])
    pairs = ((name, assets[s]) for name, s in zip(names, stocks, strict=True) if s is not None)
    if respelt := [f"{a} = {b}" for a, b in pairs if a.casefold() != b.casefold()]:
        reading.repair(table.source, "matched tickers that are spelt differently", respelt)
