"""`tabu` on the largest market, and how its cost grows with the number of names."""

import json

import pandas as pd

from benchmark_core import load_results
from benchmarks.fast_path.setting import ENHANCED, Setting, show


def largest_market(setting: Setting) -> None:
    runs = setting.runs(["enhanced"], ["tabu"], 10, ["n9427-*"]).set_index("run_id")
    trace = load_results(setting.out).trace.dropna(subset="ofv")
    table = pd.DataFrame(
        {
            "seconds to a portfolio": trace.groupby("run_id")["time"].min().reindex(runs.index),
            "gap in percent": 100 * runs["mip_gap"],
            "megabytes": runs["peak_memory_mb"],
        }
    )
    show(table.agg(["count", "median", "max"]))


def growth(setting: Setting) -> None:
    """A step's time is the whole run's, the bound included, over the number of its steps."""
    mandate = ENHANCED | {"max_names": 100, "holdings": "largest", "min_excess_return": 0.0002}
    instances = [setting.instance(f"tev-{n}", mandate, n) for n in (1000, 10000)]
    instances += [setting.instance(f"rms-{n}", {"max_names": 20}, n, "rms") for n in (1000, 10000)]
    runs = setting.runs(instances, ["tabu[iterations=10000]"], 120)
    steps = [json.loads(recorded)["iterations"] for recorded in runs["recorded"]]
    runs = runs.assign(microseconds=1e6 * runs["cpu_time"] / steps)
    for column in ("microseconds", "peak_memory_mb"):
        table = runs.pivot(index="objective", columns="n_assets", values=column)
        print(column)
        show(table.assign(ratio=table.iloc[:, 1] / table.iloc[:, 0]))
