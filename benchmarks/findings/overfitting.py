"""Finding 6: what a better value in sample is worth out of sample."""

from datetime import date

import pandas as pd

from benchmarks.findings.study import Study, orlib
from benchmarks.findings.tables import Tables, ratio

SOLVERS = {"solvers": ["top-weights", "greedy", "tabu"], "time_limit": 1}
SIZES = [5, 10, 20, 40]
GROUPS = {"31 to 98": [1, 2, 3, 4], "225 and 457": [5, 6], "1,319 and 2,152": [7, 8]}


def gain_out_of_sample(study: Study) -> Tables:
    """Without costs or a limit on turnover, each period is a fresh problem with its own test."""
    grid = {"mandate.max_names": SIZES}
    suite = SOLVERS | {"instances": orlib(*range(1, 9)), "mandate": {"min_weight": 0.01}}
    runs = study.backtest("orlib", suite | {"grid": grid}, window=145, step=24)
    runs = runs[runs["max_names"] < runs["n_assets"]]
    group = {f"indtrack{i}": name for name, numbers in GROUPS.items() for i in numbers}
    yield from _tables("OR-Library, rms", runs.assign(n=runs["market"].map(group)))

    suite = SOLVERS | {
        "market": study.sp500 | {"frequency": "weekly"},
        "window": {"start": date(2014, 3, 7)},  # 103 weeks before the first caps are known
        "objective": {"kind": "tev"},
        "grid": {"mandate.max_names": [10, 20, 40, 100, 200]},
    }
    runs = study.backtest("sp500", suite, window=103, step=12, constituents=study.sp500_caps)
    yield from _tables("S&P 500, tev", runs.assign(n="about 450", ofv=runs["ofv"] ** 0.5))


def _tables(title: str, runs: pd.DataFrame) -> Tables:
    """`ofv` is a weekly deviation. A held period has none, and would bias the ratios."""
    assert not runs["held"].any()
    figures = runs.set_index(["n", "max_names", "market", "period", "solver"])
    value, error = (figures[column].unstack("solver") for column in ("ofv", "te_out"))
    ratios = pd.DataFrame(
        {
            f"over {rival}, {sample}": figure["tabu"] / figure[rival]
            for rival in ("greedy", "top-weights")
            for sample, figure in {"in": value, "out": error}.items()
        }
    )
    levels = pd.DataFrame({"TE in, %": 52**0.5 * value["tabu"], "TE out, %": error["tabu"]})
    cells = ["n", "max_names"]
    medians = (100 * levels.groupby(level=cells).median()).round(1)
    yield f"6. tabu on {title}", medians.join(ratios.groupby(level=cells).agg(ratio))
    pooled = ratios.apply(ratio, unit=["market", "period"]).rename("all sizes")
    yield f"6. tabu on {title}, pooled", pooled.to_frame()
