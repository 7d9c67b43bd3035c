"""Finding 3, of Scozzari et al. (2013)."""

import pandas as pd

from benchmarks.decs_it import PLAIN, SCOZZARI
from benchmarks.findings.study import NO_HURRY, Study, orlib
from benchmarks.findings.tables import Tables, count, percent_with_margin, ratio

MANDATE = {"min_weight": 0.01, "max_weight": 0.1, "ucits": {"threshold": 0.05, "limit": 0.4}}
SIZES = {"mandate.max_names": [20, 40]}
SETTINGS = SCOZZARI.format("")
DECS_IT = f"decs-it[{SETTINGS}]"
PROOF_SECONDS, PERIOD_SECONDS = 20, 4


def distance_from_optimum(study: Study) -> Tables:
    suite = {
        "instances": orlib(1, 2, 3, 4, 5),
        "window": {"end": 145},
        "mandate": MANDATE,
        "grid": SIZES,
    }
    study.sweep("proofs", suite | {"solvers": ["branch-and-bound"], "time_limit": PROOF_SECONDS})
    columns = {}
    for name, spec in {"plain": f"decs-it[{SETTINGS},{PLAIN}]", "default": DECS_IT}.items():
        runs = study.sweep(name, suite | {"solvers": [spec], "seeds": 4, "time_limit": NO_HURRY})
        by_instance = runs.groupby("instance")
        columns[f"PRE of {name}, %"] = by_instance["pre"].apply(percent_with_margin)
        columns[f"seconds of {name}"] = by_instance["cpu_time"].mean()
    bound = runs["ofv"] * (1 - runs["certified_gap"])
    gap = (1 - bound / runs["reference"]).groupby(runs["instance"]).min()
    columns["gap of the best known, %"] = (100 * gap).round(1)
    yield "3. DECS-IT after 10,000 generations", pd.DataFrame(columns)


def hybrid_against_its_parts(study: Study) -> Tables:
    suite = {
        "instances": orlib(2, 4, 5),  # the paper's DAX 100, S&P 100 and Nikkei 225
        "mandate": MANDATE | {"max_turnover": 0.1},
        "grid": SIZES,
        "time_limit": PERIOD_SECONDS,
    }
    rolling = {"window": 200, "step": 4, "periods": 12}
    runs = study.backtest("own", suite | {"solvers": ["hybrid", DECS_IT, "miqp-scip"]}, **rolling)
    chains = runs.sort_values("period").groupby(["market", "max_names", "solver"])
    figures = {
        "rms in sample": chains["ofv"].apply(pd.Series.mean, skipna=False),  # none if it ever held
        "tracking error out of sample": chains["te_to_date"].last(),
    }
    rows = {}
    for name, figure in figures.items():
        of = figure.unstack("solver")
        for part in ("decs-it", "miqp-scip"):
            ratios = of["hybrid"] / of[part]
            rows[name, part] = {
                "hybrid over it": ratio(ratios, None, 3),
                "lower": count(ratios < 1),
            }
    yield "3. Each with its own portfolio", pd.DataFrame(rows).T.rename_axis(["", "part"])
    yield "3. Periods held", runs.groupby("solver")["held"].apply(count).to_frame()

    followers = {"solvers": ["miqp-scip", "tabu[iterations=5000]"]}
    runs = study.backtest("common", suite | followers, common_start=DECS_IT, **rolling)
    later = runs[runs["period"] > 1]
    by_chain = later.groupby(["solver", "instance"])["pre"].mean()
    table = {
        "mean PRE, %": by_chain.groupby(level="solver").apply(percent_with_margin),
        "worst PRE, %": 100 * later.groupby("solver")["pre"].max(),
        "optimal": (later["status"] == "optimal").groupby(later["solver"]).apply(count),
        "held": later.groupby("solver")["held"].apply(count),
        "seconds": later.groupby("solver")["runtime"].mean(),
    }
    yield "3. Periods 2 to 12 from the holdings of DECS-IT", pd.DataFrame(table)
