from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from benchmark_core import Market, hookimpl
from benchmark_instances._datasets import load_dataset
from benchmark_instances._generator import generate_market
from benchmark_instances._market_files import MarketFiles
from benchmark_instances._tables import read_table as read_built_in_table


@hookimpl
def bench_suites() -> list[Path]:
    return sorted((Path(__file__).parent / "suites").glob("*.toml"))


@hookimpl(trylast=True)
def bench_read_table(path: Path) -> pd.DataFrame:
    return read_built_in_table(path)


@hookimpl(trylast=True)
def bench_market(
    settings: Mapping[str, Any],
    folder: Path,
    cash_column: str | None,
    data: Path | None,
    read_table: Callable[[Path], pd.DataFrame],
) -> Market:
    if "generate" in settings:
        return generate_market(**settings["generate"])
    files = MarketFiles(settings, folder, read_table)
    if "dataset" in settings:
        return files.completed(load_dataset(settings["dataset"], data))
    return files.read(cash_column)
