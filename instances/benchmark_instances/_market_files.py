"""Puts a market together from the files that a `[market]` table names."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmark_core import InputError, Market
from benchmark_instances import _cells
from benchmark_instances._cells import Floats
from benchmark_instances._constituents import with_constituents
from benchmark_instances._orlib import is_orlib, read_orlib
from benchmark_instances._wide_table import WideTable, wide_table


@dataclass(frozen=True)
class MarketFiles:
    settings: Mapping[str, Any]
    folder: Path
    read_table: Callable[[Path], pd.DataFrame]

    def read(self, cash_column: str | None) -> Market:
        from_returns = "returns" in self.settings
        path = self.folder / self.settings["returns" if from_returns else "prices"]
        if not from_returns and is_orlib(path):
            return self.completed(read_orlib(path))
        table = wide_table(path, self.read_table(path))
        index_column, index = self._index(table, from_returns)
        cash, rates = None, None
        if cash_column is not None:
            cash, rates = _cash_rates(table, cash_column, from_returns)
        stocks = [header for header in table.cells.columns if header not in (index_column, cash)]
        if not stocks:
            raise InputError(f"{path}: has no columns of stocks")
        dates = table.dates
        if dates is not None and from_returns:
            dates = np.insert(dates, 0, np.datetime64("NaT"))
        prices = table.levels(stocks, from_returns=from_returns)
        return self._with_constituents(
            Market(tuple(stocks), prices, index, dates, cash_rates=rates)
        )

    def completed(self, market: Market) -> Market:
        """For a source that has its own index."""
        if self.settings.get("index", "index") != "index":
            raise InputError("market.index: an OR-Library market has its own; remove the key")
        return self._with_constituents(market)

    def _with_constituents(self, market: Market) -> Market:
        if "constituents" not in self.settings:
            return market
        path = self.folder / self.settings["constituents"]
        return with_constituents(market, path, self.read_table(path))

    def _index(self, stocks: WideTable, from_returns: bool) -> tuple[str | None, Floats]:
        """The index levels, and their column if it is among the stocks."""
        name = self.settings.get("index", "index")
        if column := stocks.find(name):
            return column, stocks.levels([column], from_returns=from_returns)[:, 0]
        if "index" not in self.settings:
            raise stocks.missing("market.index", "is required: a file, or a column of", name)
        path = self.folder / name
        if not path.is_file():
            raise stocks.missing("market.index", f"{name!r} is no file, and no column of", name)
        index = _aligned(wide_table(path, self.read_table(path)), stocks)
        columns = list(index.cells.columns)
        if len(columns) > 1:
            columns = list(filter(None, map(index.find, ("adj close", "close", "index"))))
        if not columns:
            raise InputError(f"{path}: needs one column of index levels, or one called close")
        return None, index.levels(columns[:1], from_returns=from_returns)[:, 0]


def _aligned(index: WideTable, stocks: WideTable) -> WideTable:
    """The rows of the index that belong to those of the stocks."""
    if index.dates is None or stocks.dates is None:
        if len(index.cells) != len(stocks.cells):
            raise InputError(
                f"{index.path}: has {len(index.cells)} rows and {stocks.path} has "
                f"{len(stocks.cells)}; without dates in both, they must have the same rows"
            )
        return index
    rows = pd.Index(index.dates).get_indexer(pd.Index(stocks.dates))
    if rows.min() < 0:
        day = np.datetime_as_string(stocks.dates[rows.argmin()], unit="auto")
        raise InputError(f"{index.path}: has no row for {day}, which {stocks.path} has")
    return WideTable(index.path, index.cells.iloc[rows], stocks.dates)


def _cash_rates(table: WideTable, name: str, from_returns: bool) -> tuple[str, Floats]:
    column = table.find(name)
    if column is None:
        raise table.missing("mandate.cash_rate", f"{name!r} is no column of", name)
    rates = table.numbers([column])
    why = "is not a rate per period (0.01 is 1 %)"
    _cells.refuse_first(table.path, table.cells[[column]], np.abs(rates) > 1, why)
    return column, np.pad(rates[:, 0], (int(from_returns), 0))
