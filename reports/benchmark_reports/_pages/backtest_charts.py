from collections.abc import Callable, Iterator, Mapping

import numpy as np

from benchmark_reports._charts.drawing import Chart
from benchmark_reports._charts.marks import INDEX, Mark
from benchmark_reports._charts.plots import Series, plot
from benchmark_reports._charts.scales import Axis, excess, linear
from benchmark_reports._evidence import Evidence
from benchmark_reports._statistics import rolling
from benchmark_reports._types import Row

_FEWEST_ROLLING_RETURNS = 13


def performance_charts(
    marks: Mapping[str, Mark], evidence: Evidence, chains: list[list[Row]]
) -> Iterator[Chart]:
    own = [marks[chain[0]["entrant"]] for chain in chains]
    exact = rolling.paths_of(evidence, chains)
    paths = exact or [rolling.path_of_period_ends(chain) for chain in chains]
    longest = max(paths, key=lambda path: len(path.time))
    time = _periods("Periods since the first trade", 0, longest.time[-1])
    note = "" if exact else " Without the prices, only the end of each period is known."
    values = [Series(mark, p.time, p.fund, "line") for mark, p in zip(own, paths, strict=True)]
    values.append(Series(INDEX, longest.time, longest.level, "line"))
    yield Chart(
        "value",
        "Value against the index",
        f"Out of sample and after costs.{note}",
        *plot(time, _percent("Value (% of the start)", values), values),
    )
    leads = [
        Series(m, p.time, p.fund / p.level - 1, "line") for m, p in zip(own, paths, strict=True)
    ]
    yield Chart(
        "lead",
        "Lead over the index",
        f"The fund's value over the index's, less 1.{note}",
        *plot(time, _percent("Lead (%)", leads, 0), leads, ([0, time.high], [0, 0])),
    )
    stored = evidence.instance(chains[0][0]["instance_id"])
    rows = min(max(int(chains[0][0]["step"]), _FEWEST_ROLLING_RETURNS), len(longest.time) - 1)
    if exact and stored and rows > 1:
        per_year = stored.settings["market"]["periods_per_year"]
        errors = [
            Series(mark, *rolling.rolling_error(path, rows, per_year), "line")
            for mark, path in zip(own, paths, strict=True)
        ]
        caption = f"Annualised, over the last {rows} returns."
    else:
        errors = _by_period(marks, chains, lambda run: run["te_out"])
        caption = "Annualised, within each period and before its costs."
    yield Chart(
        "rolling-te",
        "Rolling tracking error",
        caption,
        *plot(time, _percent("Tracking error (%)", errors, 0), errors),
    )


def trading_charts(marks: Mapping[str, Mark], chains: list[list[Row]]) -> Iterator[Chart]:
    time = _periods("Period", 1, max(map(len, chains)))
    turnover = _by_period(marks, chains, lambda run: run["turnover"])
    yield Chart(
        "turnover",
        "Turnover",
        "Purchases plus sales, from the holdings as prices have left them.",
        *plot(time, _percent("Turnover (% of the fund)", turnover, 0), turnover),
    )
    if any(run["trading_cost"] > 0 for chain in chains for run in chain):
        costs = _by_period(marks, chains, lambda run: run["trading_cost"])
        yield Chart(
            "costs",
            "Costs",
            "Paid at each trade.",
            *plot(time, _percent("Cost (% of the fund)", costs, 0), costs),
        )


def comparison_charts(
    marks: Mapping[str, Mark], evidence: Evidence, chains: list[list[Row]], pre: Mapping[str, float]
) -> Iterator[Chart]:
    time = _periods("Period", 1, max(map(len, chains)))
    errors = _by_period(marks, chains, lambda run: pre.get(run["run_id"], np.nan))
    axis = excess("Worse than the best value by (%)", np.concatenate([s.y for s in errors]))
    caption = "In sample. A period in which the fund held has no point."
    yield Chart("pre", "PRE by period", caption, *plot(time, axis, errors))
    first = {run["period"]: evidence.weights(run["run_id"]) for run in chains[0]}

    def difference(run: Row) -> float:
        other = first.get(run["period"])
        return np.nan if other is None else rolling.distance(evidence.weights(run["run_id"]), other)

    differences = _by_period(marks, chains[1:], difference)
    yield Chart(
        "weight-difference",
        "Difference in weights",
        f"Half the sum of the absolute differences from the weights of {chains[0][0]['entrant']}.",
        *plot(time, _percent("Difference (%)", differences, 0), differences),
    )


def _by_period(
    marks: Mapping[str, Mark], chains: list[list[Row]], figure: Callable[[Row], float]
) -> list[Series]:
    return [
        Series(marks[c[0]["entrant"]], [run["period"] for run in c], [*map(figure, c)], "joined")
        for c in chains
    ]


def _percent(title: str, series: list[Series], *included: float) -> Axis:
    return linear(title, np.concatenate([included, *(one.y for one in series)]), unit=0.01)


def _periods(title: str, first: float, last: float) -> Axis:
    last = max(last, first + 1)
    axis = linear(title, [first, last], whole=True)
    ticks = [tick for tick in axis.ticks if first <= tick[0] <= last]
    return axis._replace(low=first, high=last, ticks=ticks)
