"""Times `load_instance` on a generated CSV of daily prices, and measures its peak memory.

python benchmarks/loading.py [--names 10000] [--days 5000] [--dialect plain]...
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from benchmark_core import load_instance

DIALECTS = ("plain", "gaps", "german", "quoted")


def write_prices(path: Path, names: int, days: int, dialect: str) -> None:
    """`gaps` leaves 2 % of the cells empty; `german` is newest first, with decimal commas."""
    rng = np.random.default_rng(0)
    dates = pd.bdate_range("2000-01-03", periods=days)
    levels = rng.uniform(20, 200, names + 1)
    marks = str.maketrans(",.", ";," if dialect == "german" else ",.")

    def line(first: str, cells: list[str]) -> str:
        if dialect == "quoted":
            return '"' + '","'.join([first, *cells]) + '"\n'
        return f"{first},{','.join(cells)}\n".translate(marks)

    with path.open("w") as file:
        file.write(line("date", ["index", *(f"S{i}" for i in range(names))]))
        for day in dates[::-1] if dialect == "german" else dates:
            levels *= np.exp(rng.normal(0, 0.01, names + 1))
            missing = rng.random(names + 1) < (0.02 if dialect == "gaps" else 0)
            cells = pa.array(levels.round(4), mask=missing).cast(pa.string()).fill_null("")
            file.write(line(f"{day:%Y-%m-%d}", cells.to_pylist()))


def measure(fund: Path) -> None:
    warnings.simplefilter("ignore")
    wall, cpu = time.perf_counter(), time.process_time()
    instance = load_instance(fund)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
    print(f"{instance.n_assets:,} stocks, {wall:.1f} s ({cpu:.1f} s of CPU), peak {peak:,.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--names", type=int, default=10_000)
    parser.add_argument("--days", type=int, default=5_000)
    parser.add_argument("--dialect", action="append", choices=DIALECTS)
    parser.add_argument("--measure", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        measure(arguments.measure)
        return
    for dialect in arguments.dialect or DIALECTS:
        with tempfile.TemporaryDirectory() as folder:
            prices, fund = Path(folder, "prices.csv"), Path(folder, "fund.toml")
            write_prices(prices, arguments.names, arguments.days, dialect)
            fund.write_text("market.prices = 'prices.csv'\nmandate.max_names = 50\n")
            print(f"{dialect}, {prices.stat().st_size / 1e6:,.0f} MB: ", end="", flush=True)
            # In a process of its own, so that the peak is that of one load.
            subprocess.run([sys.executable, __file__, "--measure", fund], check=True)


if __name__ == "__main__":
    main()
