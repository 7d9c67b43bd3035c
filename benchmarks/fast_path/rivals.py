"""Our solvers beside the papers' methods and the peers, as ratios."""

import numpy as np
import pandas as pd

from benchmarks.fast_path.setting import Setting, show

RIVALS = [
    "miqp-scip",
    "miqp-gurobi",
    "skfolio",
    "decs-it",
    "local-branching",
    "iterated-greedy",
    "greedy-exchange",
]
# Each size of market and of portfolio, and each scenario, with no regard to the outcome.
SAMPLE = {
    "orlib": ["indtrack2-k10", "indtrack4-k20", "indtrack5-k40", "indtrack8-k20"],
    "ucits": ["indtrack3-k20", "indtrack5-k40"],
    "enhanced": [
        "n168-k100-*=smallest-*=0.0001914",
        "n246-k200-*=cash-*=0.0005686",
        "n1310-k100-*=largest-*=0",
        "n1592-k200-*=smallest-*=0.0005686",
        "n2222-k100-*=cash-*=0.0001914",
        "n194-k100-*=cash-*=0",
        "n1866-k200-*=largest-*=0.0001914",
    ],
}
SAME = 1e-5


def rivals(setting: Setting) -> None:
    tables = []
    for suite, sample in SAMPLE.items():
        quick = setting.runs([suite], ["tabu", "branch-and-bound"], 0.6, sample)
        runs = pd.concat([quick, setting.runs([suite], RIVALS, 60, sample)])
        tables.append(runs[runs["suite"] == suite])
    runs = pd.concat(tables)
    values = runs.pivot(index=["suite", "instance"], columns="solver", values="ofv")
    ratios = values.div(values["tabu"].fillna(np.inf), axis=0).drop(columns="tabu")
    print("value after 60 s (branch-and-bound: 0.6 s) over that of tabu after 0.6 s")
    show(ratios)
    wins = ~(ratios[RIVALS] < 1 - SAME).any(axis=1)
    print(f"tabu is at least as good as all rivals on {wins.sum()} of {len(wins)}")


def proofs(setting: Setting) -> None:
    cases = ["indtrack1-k5", "indtrack1-k10", "indtrack[234]-k5"]
    runs = setting.runs(["orlib"], ["branch-and-bound", "miqp-gurobi"], 20, cases)
    seconds = runs.pivot(index="instance", columns="solver", values="runtime")
    gaps = 100 * runs.pivot(index="instance", columns="solver", values="mip_gap")
    ratio = seconds["miqp-gurobi"] / seconds["branch-and-bound"]
    show(pd.concat({"seconds": seconds.assign(ratio=ratio), "gap in percent": gaps}, axis=1))
