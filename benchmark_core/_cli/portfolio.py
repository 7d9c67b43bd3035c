import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from benchmark_core._check import Verdict
from benchmark_core._cli.instance import title
from benchmark_core._cli.terminal import figure, percent, print_table, say
from benchmark_core._files import replacing
from benchmark_core._loading.weights_file import weights_csv
from benchmark_core._problem.instance import Instance
from benchmark_core._referee.metrics import COMPOSITION
from benchmark_core._solve import Solution

_PERCENTAGES = {
    "te": "tracking error",
    "excess_return": "excess return",
    "return": "return",
    "volatility": "volatility",
}
_RATIOS = ("te_mad", "beta", "correlation", "information_ratio", "sharpe", "tracking_ratio")


def print_solution(solution: Solution) -> None:
    row, portfolio = solution.metrics, solution.portfolio
    say(title(solution.instance), "bold")
    time = "" if row["runtime"] is None else f" after {row['runtime']:.2f} s"
    say(f"{row['solver_spec']}: {solution.status}{time}")
    if solution.message:
        say(solution.message)
    if portfolio is None:
        say("No feasible portfolio was found.")
        return
    say()
    shown = portfolio[(portfolio["weight"] > 0) | (portfolio["holding"] > 0)]
    print_table(
        ["asset", "weight", "before", "trade"],
        (
            [stock["asset"], *(percent(stock[key], 3) for key in ("weight", "holding", "trade"))]
            for stock in shown.to_dict("records")
        ),
    )
    gap = "none proven" if row["certified_gap"] is None else percent(row["certified_gap"])
    _print_metrics(row, [["bound", figure(row["bound"], ".6e")], ["certified gap", gap]])


def write_weights(portfolio: pd.DataFrame, path: Path) -> None:
    if "representative" not in portfolio:
        portfolio = portfolio[portfolio["weight"] > 0]
    with replacing(path) as scratch:
        text = weights_csv(portfolio.drop(columns=["holding", "trade"]))
        scratch.write_text(text, encoding="utf-8")
    say(f"\nWeights: {path}")


def print_verdict(instance: Instance, verdict: Verdict, as_json: bool) -> None:
    if as_json:
        summary = {
            "feasible": verdict.feasible,
            "status": verdict.status,
            "violations": verdict.violations,
            "instance_id": instance.instance_id,
            "generated": instance.generated,
        }
        print(json.dumps(summary | verdict.metrics, indent=2))
        return
    say(title(instance), "bold")
    say(f"The portfolio is {verdict.status}.")
    for violation in verdict.violations:
        say(f"  {violation}")
    if verdict.status != "invalid":
        _print_metrics(verdict.metrics, [])


def _print_metrics(metrics: Mapping[str, Any], proof: list[list[str]]) -> None:
    say()
    summary = [["objective value", figure(metrics["ofv"], ".6e")], *proof]
    summary.append(["names", str(metrics["cardinality"])])
    summary += [
        [key.replace("_", " "), percent(metrics[key])]
        for key in COMPOSITION
        if metrics[key] is not None
    ]
    print_table(["", ""], summary)
    say()
    periods = ("in", "out")
    rows = [
        [f"{label} a year", *(percent(metrics[f"{key}_{period}"]) for period in periods)]
        for key, label in _PERCENTAGES.items()
    ]
    rows += [
        [key.replace("_", " "), *(figure(metrics[f"{key}_{period}"], ".4f") for period in periods)]
        for key in _RATIOS
    ]
    print_table(["", "in sample", "out of sample"], rows)
