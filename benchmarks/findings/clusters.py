"""Finding 5, of Wu, Kwon and Costa (2017)."""

from datetime import date

import pandas as pd

from benchmarks.findings.study import Settings, Study
from benchmarks.findings.tables import Tables, count, ratio, ratio_with_range

# The paper's limit on turnover is γ / α = 0.05 / 0.001, which cannot bind.
TRADING = {"min_weight": 0.001, "holdings": "index", "max_turnover": 50}
MODELS: dict[str, Settings] = {
    f"model{number}": {
        "objective": {"kind": "similarity", "within_sectors": number > 2},
        "mandate": TRADING if number % 2 == 0 else {},
    }
    for number in (1, 2, 3, 4)
}
WITH_AND_WITHOUT_SECTORS = [("model3", "model1"), ("model4", "model2")]
SOLVER = {"solvers": ["cluster-lagrangian[by_name=true]"], "time_limit": 2}
RELAXATIONS = ["cluster-lagrangian", "cluster-semi-lagrangian"]
# By q: about halfway from the least turnover of q names to that without a limit.
BINDING_TURNOVER = {20: 1.65, 50: 1.35, 100: 1.05}


def _figures(runs: pd.DataFrame, cases: list[str]) -> pd.DataFrame:
    """The columns are (figure, model)."""
    figures = runs[[*cases, "te_out", "sector_distance", "mip_gap"]].assign(
        model=runs["instance"].str.extract(r"(model\d)", expand=False),
        variance_in=runs["volatility_in"] ** 2,
        variance_out=runs["volatility_out"] ** 2,
    )
    return figures.pivot(index=cases, columns="model")


def _means(figures: pd.DataFrame) -> pd.DataFrame:
    means = 100 * figures.mean().unstack(0)
    return means.assign(worst_gap=100 * figures["mip_gap"].max())


def held(study: Study) -> Tables:
    instances = [
        year | model | {"name": f"{year['name']}-{name}"}
        for year in study.sp500_years(weekly=False)
        for name, model in MODELS.items()
    ]
    grid = {"mandate.max_names": [20, 30, 40, 50, 60, 80, 100]}
    runs = study.sweep("held", SOLVER | {"instances": instances, "grid": grid})
    figures = _figures(runs.assign(year=runs["market"].str[:10]), ["year", "max_names"])
    rows = {
        (f"{within} / {across}", year): {
            name: ratio_with_range(own[name][within] / own[name][across])
            for name in ("variance_in", "variance_out", "te_out")
        }
        for within, across in WITH_AND_WITHOUT_SECTORS
        for year, own in figures.groupby(level="year")
    }
    yield "5. Held for a year", pd.DataFrame(rows).T.rename_axis(["", "trade"])
    yield "5. Held: means, percent", _means(figures)


def rolled(study: Study) -> Tables:
    suite = SOLVER | {
        "market": study.sp500,
        "window": {"start": date(2015, 2, 23)},  # 252 rows before the first caps
        "instances": [model | {"name": name} for name, model in MODELS.items()],
        "grid": {"mandate.max_names": [30, 50, 80]},
    }
    runs = study.backtest("rolled", suite, window=252, step=21, constituents=study.sp500_caps)
    figures = _figures(runs, ["period", "max_names"])
    rows = {
        f"{within} / {across}": {
            name: ratio(figures[name][within] / figures[name][across], "period")
            for name in ("variance_in", "variance_out", "te_out")
        }
        for within, across in WITH_AND_WITHOUT_SECTORS
    }
    yield f"5. Rolled for {runs['period'].max():.0f} months", pd.DataFrame(rows).T
    yield "5. Rolled: means, percent", _means(figures)
    yield "5. Rolled: periods held", runs.groupby("market")["held"].apply(count).to_frame()


def relaxations(study: Study) -> Tables:
    limits = [(q, TRADING["max_turnover"]) for q in (20, 50, 80, 150, 250)]
    instances = [
        year
        | {
            "name": f"{year['name']}-k{q}-turnover={limit}",
            "mandate": {"max_names": q, "max_turnover": limit},
        }
        for year in study.sp500_years(weekly=False)
        for q, limit in [*limits, *BINDING_TURNOVER.items()]
    ]
    suite = MODELS["model4"] | {"instances": instances, "solvers": RELAXATIONS, "time_limit": 40}
    runs = study.sweep("model4", suite)
    runs = runs.assign(
        turnover=runs["instance"].str.rpartition("=")[2].astype(float),
        bound=100 * (runs["bound"] / runs["reference"] - 1),
        gap=100 * runs["mip_gap"],
    )
    for column, title in {
        "bound": "bound above the best value, percent",
        "gap": "own gap, percent",
        "runtime": "seconds",
    }.items():
        cases = ["turnover", "max_names", "market"]
        yield (
            f"5. Model (4): {title}",
            runs.pivot(index=cases, columns="solver", values=column).round(3),
        )
