from collections.abc import Iterator, Mapping

import numpy as np

from benchmark_reports._charts.drawing import Chart
from benchmark_reports._charts.marks import INDEX, Mark
from benchmark_reports._charts.plots import Series, plot
from benchmark_reports._charts.scales import excess, linear, logarithmic
from benchmark_reports._evidence import Evidence, best_of
from benchmark_reports._statistics.profiles import SHORTEST_TIME
from benchmark_reports._stored_instances import StoredInstance
from benchmark_reports._traces import Trace
from benchmark_reports._types import Floats, Row


def progress_chart(
    marks: Mapping[str, Mark], traces: Mapping[str, Trace], groups: list[list[Row]]
) -> Chart | None:
    """`groups` are the runs of one solver and time limit."""
    series = []
    for runs in groups:
        traced = [run for run in runs if run["run_id"] in traces]
        if run := best_of(traced) or next(iter(traced), None):
            trace, mark = traces[run["run_id"]], marks[run["entrant"]]
            if not np.isnan(trace.pre[-1]):
                series.append(Series(mark, trace.time, trace.pre, "steps"))
            if not np.isnan(trace.bound[-1]):
                series.append(Series(mark, trace.time, trace.bound, "bound"))
    if not series:
        return None
    limit = max(runs[0]["time_limit"] for runs in groups)
    times = logarithmic("Time (s)", [min(SHORTEST_TIME, limit / 10), limit])
    values = excess("Worse than the best value by (%)", np.concatenate([s.y for s in series]))
    return Chart(
        "progress",
        "Incumbents and bounds over time",
        "Each solver's best portfolio so far and, dotted, its bound, on its best seed. "
        "The optimum lies between 0 and the highest bound.",
        *plot(times, values, series),
    )


def tracking_charts(
    mark: Mark, evidence: Evidence, stored: StoredInstance, best: Row
) -> Iterator[Chart]:
    values = stored.values(evidence.weights(best["run_id"]), best["cash_weight"])
    lead = evidence.leads.get(best["run_id"]) if values is None else values[0] / values[1] - 1
    if lead is None:
        return
    periods = np.arange(len(lead)) - stored.settings["window"]["end"]
    time = linear("Periods after the trade", periods, whole=True)
    time = time._replace(
        low=periods[0],
        high=periods[-1],
        ticks=[tick for tick in time.ticks if periods[0] <= tick[0] <= periods[-1]],
    )

    def over_time(title: str, own: Floats, index: Floats) -> tuple[str, float]:
        series = [Series(mark, periods, own, "line"), Series(INDEX, periods, index, "line")]
        day_of_trade = [0, 0], [-np.inf, np.inf]
        return plot(time, linear(title, [own, index], unit=0.01), series, day_of_trade)

    if values is not None:
        yield Chart(
            "against-index",
            "The best portfolio against the index",
            "Its shares are held fixed. Right of the upright line is out of sample.",
            *over_time("Value (% of the budget)", *values),
        )
    yield Chart(
        "lead",
        "The best portfolio's lead over the index",
        "Its value over the index's, less 1. Right of the upright line is out of sample.",
        *over_time("Lead (%)", lead, np.zeros(len(lead))),
    )
