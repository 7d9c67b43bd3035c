"""The file that gives each stock its index weight or capitalisation, and its sector."""

import math
import unicodedata
import warnings
from dataclasses import replace
from pathlib import Path

import pandas as pd

from benchmark_core import InputError, Market
from benchmark_instances import _cells


def with_constituents(market: Market, path: Path, table: pd.DataFrame) -> Market:
    table = table.rename(columns=lambda header: str(header).casefold().replace(" ", "_"))
    name = next((key for key in ("ticker", "symbol", "asset", "name") if key in table), None)
    size = next((key for key in ("weight", "market_cap") if key in table), None)
    if name is None or (size is None and "sector" not in table) or not table.columns.is_unique:
        raise InputError(
            f"{path}: needs one column each of name, and of weight, market_cap or sector; "
            f"found {', '.join(table.columns[:10])}"
        )
    rows = _rows_of(market.assets, path, table[[name]])
    if size is not None:
        amounts = _cells.numbers(path, table[[size]])
        _cells.refuse_first(path, table[[size]], amounts < 0, "is negative")
        total = math.fsum(amounts[rows, 0])
        if total == 0:
            raise InputError(f"{path}, column {size}: is zero for every stock")
        if len(rows) < len(table):
            warnings.warn(
                f"{path}: {len(table) - len(rows)} names have no prices; their "
                f"{100 * (1 - total / amounts.sum()):.3g} % of the index is spread over the rest",
                stacklevel=1,
            )
        market = replace(market, index_weights=amounts[rows, 0] / total)
    if "sector" in table:
        market = replace(market, sectors=_sectors(path, table[["sector"]].iloc[rows]))
    return market


def _sectors(path: Path, cells: pd.DataFrame) -> tuple[str, ...]:
    """Letter case is free, but "Energy." beside "Energy" must not become another sector."""
    _cells.refuse_first(path, cells, (cells.isna() | (cells == "")).to_numpy(), "")
    spelling: dict[str, str] = {}
    sectors = []
    for row, name in cells["sector"].astype(str).items():
        letters = "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))
        first = spelling.setdefault(letters, name)
        if first.casefold() != name.casefold():
            raise InputError(
                f"{path}, row {row}, column sector: spell {name!r} and {first!r} alike"
            )
        sectors.append(first)
    return tuple(sectors)


def _rows_of(assets: tuple[str, ...], path: Path, names: pd.DataFrame) -> list[int]:
    keys = names.iloc[:, 0].astype(str)
    if len({asset.casefold() for asset in assets}) == len(assets):
        keys, wanted = keys.str.casefold(), [asset.casefold() for asset in assets]
    else:
        wanted = list(assets)
    _cells.refuse_first(path, names, keys.duplicated().to_numpy()[:, None], "is there twice")
    row_of = {key: row for row, key in enumerate(keys)}
    absent = [asset for asset, key in zip(assets, wanted, strict=True) if key not in row_of]
    if absent:
        more = f" and {len(absent) - 5} more" if len(absent) > 5 else ""
        raise InputError(
            f"{path}: has no row for {', '.join(absent[:5])}{more}; "
            "give a stock outside the index a weight of 0"
        )
    return [row_of[key] for key in wanted]
