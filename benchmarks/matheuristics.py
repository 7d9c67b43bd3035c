"""Gnägi and Strub's heuristics on the largest market of `enhanced`. Run it again to resume.

python benchmarks/matheuristics.py            # 9,427 names, each scenario and k
python benchmarks/matheuristics.py --feasible # construction on every instance of the suite
"""

import argparse
import json

from benchmark_core import sweep

SOLVERS = ["construction", "local-branching", "iterated-greedy"]
LARGEST = "n9427-*-min_excess_return=0.0005686"
MOST_SECONDS, MOST_MEGABYTES = 10, 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--feasible", action="store_true")
    parser.add_argument("--out", default="results/matheuristics")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--jobs", type=int)
    options = vars(parser.parse_args())
    if options.pop("feasible"):
        runs = sweep("enhanced", solvers="construction", progress=True, **options).runs
        runs = runs[runs["solver"] == "construction"]
        print(runs.groupby("status")["runtime"].agg(["count", "median", "max"]))
        raise SystemExit(int(runs["ofv"].isna().any()))

    runs = sweep("enhanced", solvers=SOLVERS, instances=LARGEST, progress=True, **options).runs
    runs = runs[(runs["time_limit"] == options["time_limit"]) & (runs["n_assets"] == 9427)]
    runs = runs.assign(
        tev=1e5 * runs["ofv"],
        iterations=[json.loads(text).get("iterations") for text in runs["recorded"].fillna("{}")],
    )
    table = runs.set_index(["instance", "solver"]).sort_index()
    columns = ["tev", "iterations", "runtime", "cpu_time", "peak_memory_mb", "killed"]
    print(table[columns].to_string(float_format="{:.4g}".format))

    start = runs[runs["solver"] == "construction"].set_index("instance")
    later = runs[runs["solver"] != "construction"]
    targets = {
        "construction is feasible": start["ofv"].notna().all(),
        f"within {MOST_SECONDS} s": (start["runtime"] <= MOST_SECONDS).all(),
        f"within {MOST_MEGABYTES} MB": (start["peak_memory_mb"] <= MOST_MEGABYTES).all(),
        "both improve on it": (later["ofv"] < later["instance"].map(start["ofv"])).all(),
    }
    for target, is_met in targets.items():
        print(f"{target}: {'yes' if is_met else 'NO'}")
    raise SystemExit(int(not all(targets.values())))


if __name__ == "__main__":
    main()
