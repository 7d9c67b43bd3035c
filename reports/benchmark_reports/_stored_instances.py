"""Reads `instances/` of a results folder.

`load_instance` would need the prices, which a published site may lack, and hides the test period.
"""

import json
import re
import tomllib
import warnings
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmark_reports._types import Floats

MARKET_KEY = b"index_tracking_bench.market"


class StoredMarket(NamedTuple):
    series: dict[str, Floats]
    """`index` and, where it varies, `cash_rate`."""
    prices: dict[str, Floats]
    index_weights: dict[str, float]
    sectors: dict[str, str]


class StoredInstance(NamedTuple):
    settings: dict[str, Any]
    market_file: Path | None
    """None where the folder has no prices."""

    def market(self) -> StoredMarket | None:
        if self.market_file is None:
            return None
        return _read_market(self.market_file, self.market_file.stat().st_mtime_ns)

    def values(self, weights: Mapping[str, float], cash: float) -> tuple[Floats, Floats] | None:
        """Of the fund, with its shares held fixed, and of the index; per unit of the budget."""
        market, end = self.market(), self.settings["window"]["end"]
        if market is None or not weights.keys() <= market.prices.keys():
            return None
        index, rate = market.series["index"], self.settings["mandate"]["cash_rate"]
        accrued = np.cumsum(
            market.series["cash_rate"] if isinstance(rate, str) else np.full(len(index), rate)
        )
        fund = max(cash, 0) * np.exp(accrued - accrued[end])
        for name, weight in weights.items():
            fund += weight * market.prices[name] / market.prices[name][end]
        return fund, index / index[end]


def read_instance(folder: Path, instance_id: str) -> StoredInstance | None:
    """None if it is missing or damaged. A stranger's folder cannot point at any other file."""
    if not re.fullmatch(r"[0-9a-f]+", instance_id):
        return None
    path = folder / "instances" / f"{instance_id}.toml"
    try:
        settings = tomllib.loads(path.read_text(encoding="utf-8"))
        prices = settings["market"]["prices"]
    except FileNotFoundError:
        return None
    except (OSError, ValueError, KeyError) as error:
        warnings.warn(f"{path}: is damaged, so its page says less: {error}", stacklevel=1)
        return None
    market = path.parent / prices
    is_there = re.fullmatch(r"markets/[0-9a-f]+\.parquet", prices) and market.is_file()
    return StoredInstance(settings, market if is_there else None)


@lru_cache(maxsize=1)
def _read_market(path: Path, _modified: int) -> StoredMarket | None:
    try:
        with pq.ParquetFile(path) as file:
            table = file.read(use_threads=False)
        about = json.loads((table.schema.metadata or {})[MARKET_KEY])
    except (OSError, ValueError, KeyError, pa.ArrowException) as error:
        warnings.warn(f"{path}: is damaged, so its pages say less: {error}", stacklevel=1)
        return None
    columns, leading = [column.to_numpy() for column in table.columns], about["leading_columns"]
    names = table.column_names[len(leading) :]
    return StoredMarket(
        dict(zip(leading, columns, strict=False)),
        dict(zip(names, columns[len(leading) :], strict=True)),
        dict(zip(names, about["index_weights"] or (), strict=False)),
        dict(zip(names, about["sectors"] or (), strict=False)),
    )
