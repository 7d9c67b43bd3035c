from collections.abc import Mapping
from statistics import fmean

import numpy as np

from benchmark_reports._evidence import Evidence, grouped
from benchmark_reports._statistics.rolling import distance
from benchmark_reports._tables.table import (
    Cell,
    Table,
    count,
    number,
    share,
    solver,
    without_empty_columns,
)
from benchmark_reports._types import Row


def performance(standings: list[Row]) -> Table:
    rows = [
        [
            solver(row["solver"]),
            *(share(row[key]) for key in ("te", "excess_return")),
            *(number(row[key], "z.3f") for key in ("beta", "correlation")),
            *(number(row[key], "z,.2f") for key in ("information_ratio", "sharpe")),
            *(share(row[key]) for key in ("turnover", "trading_cost", "mean_pre")),
            *(count(row[key]) for key in ("periods", "held", "seeds")),
        ]
        for row in standings
    ]
    headers = ["Solver", "Tracking error", "Excess return", "Beta", "Correlation"]
    headers += ["Information ratio", "Sharpe ratio", "Turnover", "Costs", "Mean PRE"]
    headers += ["Periods", "Periods held", "Seeds"]
    return without_empty_columns(Table("performance", "Performance", headers, rows))


def pre_by_period(runs: list[Row], solvers: list[str], pre: Mapping[str, float]) -> Table:
    def cell(seeds: list[Row]) -> Cell:
        values = [pre[run["run_id"]] for run in seeds if run["run_id"] in pre]
        if not values:
            word = "held" if seeds and seeds[0]["held"] else "invalid" if seeds else "not run"
            return Cell(word, np.nan, style="quiet")
        note = f"{len(values)} of {len(seeds)} seeds" * (len(values) < len(seeds))
        return share(fmean(values))._replace(note=note)

    rows = [
        [*_when(own[0]), *(cell([run for run in own if run["entrant"] == s]) for s in solvers)]
        for own in grouped(runs, "period")
    ]
    return Table(
        "pre-by-period", "PRE by period", ["Period", "Trade", *solvers], rows, style="narrow"
    )


def weight_differences(evidence: Evidence, chains: list[list[Row]]) -> Table:
    weights = [[evidence.weights(run["run_id"]) for run in chain] for chain in chains]
    names = [chain[0]["entrant"] for chain in chains]
    rows = [
        [
            solver(name),
            *(
                Cell("") if one is other else share(fmean(map(distance, one, other)), 1)
                for other in weights
            ),
        ]
        for name, one in zip(names, weights, strict=True)
        if len(names) > 1
    ]
    title = "Mean difference in weights"
    return Table("weight-differences", title, ["Solver", *names], rows, style="matrix narrow")


def periods(runs: list[Row]) -> Table:
    rows = [
        [
            *_when(run),
            solver(run["entrant"]),
            number(run["seed"]),
            Cell(run["status"].replace("_", " "), note="held" * bool(run["held"])),
            number(run["ofv"], ".4e"),
            number(run["cardinality"]),
            *(share(run[key]) for key in ("te_in", "te_out", "turnover")),
            share(run["trading_cost"], 3),
            share(run["cashed_out"] or np.nan),
            share(run["fund_value"]),
        ]
        for run in runs
    ]
    headers = ["Period", "Trade", "Solver", "Seed", "Run", "Objective value", "Names held"]
    headers += ["Tracking error in sample", "Tracking error out of sample", "Turnover", "Cost"]
    headers += ["Delisted, to cash", "Fund's value at the end"]
    return without_empty_columns(Table("periods", "Every period", headers, rows))


def _when(run: Row) -> list[Cell]:
    day = run["trade_date"]
    return [
        number(run["period"]),
        Cell(day if isinstance(day, str) else f"row {run['trade_row']:.0f}"),
    ]
