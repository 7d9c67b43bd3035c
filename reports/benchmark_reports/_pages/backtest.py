from typing import NamedTuple

from benchmark_reports._evidence import Evidence, grouped
from benchmark_reports._pages import backtest_charts, backtest_tables
from benchmark_reports._pages.mandate import problem_in_words
from benchmark_reports._pages.provenance import backtest_command, environments
from benchmark_reports._pages.writer import Exhibit, Writer, backtest_page
from benchmark_reports._statistics.rolling import excess_by_period
from benchmark_reports._types import Row
from benchmark_reports._wording import file_stem


class BacktestSummary(NamedTuple):
    """What the first page repeats of a backtest."""

    title: str
    label: str
    page: str
    performance: Exhibit | None
    periods_ahead: int
    """Those whose index weights come from after the trade."""


def title_of(run: Row) -> str:
    start = run["common_start"]
    mode = f"from the holdings of {start}" if isinstance(start, str) else "own portfolios"
    rolling = f"window {run['n_periods']}, step {run['step']:.0f}"
    return f"{run['instance']}: {rolling}, {mode}, {run['time_limit']:g} s"


def write_backtests(
    writer: Writer, evidence: Evidence, most_with_exports: int | None
) -> list[BacktestSummary]:
    runs = {own[0]["backtest_id"]: own for own in grouped(evidence.periods, "backtest_id")}
    standings = grouped(evidence.results.backtests().to_dict("records"), "backtest_id")
    return [
        _write(
            writer,
            evidence,
            runs[own[0]["backtest_id"]],
            own,
            exports=i < (most_with_exports or len(runs)),
        )
        for i, own in enumerate(standings)
    ]


def _write(
    writer: Writer, evidence: Evidence, runs: list[Row], standings: list[Row], *, exports: bool
) -> BacktestSummary:
    solvers = [row["solver"] for row in standings]
    runs = sorted(runs, key=lambda run: (run["period"], solvers.index(run["entrant"]), run["seed"]))
    first, title = runs[0], title_of(runs[0])
    label = "generated market" * bool(first["generated"])
    stem = file_stem(f"backtest {first['instance']}", first["backtest_id"])
    stem += "-generated" * bool(label)
    writer = writer.about(stem * exports, ", ".join(filter(None, [title, label])))
    # Each entrant's lowest seed.
    chains = [grouped(own, "chain_id")[0] for own in grouped(runs, "entrant")]
    pre, stored = excess_by_period(runs), evidence.instance(first["instance_id"])
    summary = BacktestSummary(
        title,
        label,
        backtest_page(first["backtest_id"]),
        writer.table(backtest_tables.performance(standings)),
        len({run["period"] for run in runs if run["weights_ahead"]}),
    )
    comparison = backtest_charts.comparison_charts(writer.marks, evidence, chains, pre)
    writer.page(
        summary.page,
        "backtest.html",
        summary=summary,
        is_common=isinstance(first["common_start"], str),
        is_uneven=len({row["periods"] for row in standings}) > 1,
        has_vanished=any(run["cashed_out"] for run in runs),
        performance_charts=[
            writer.chart(chart)
            for chart in backtest_charts.performance_charts(writer.marks, evidence, chains)
        ],
        trading_charts=[*map(writer.chart, backtest_charts.trading_charts(writer.marks, chains))],
        comparison_charts=[*map(writer.chart, comparison)] if len(chains) > 1 else [],
        pre=writer.table(backtest_tables.pre_by_period(runs, solvers, pre)),
        differences=writer.table(backtest_tables.weight_differences(evidence, chains)),
        periods=writer.table(backtest_tables.periods(runs)),
        sentences=problem_in_words(stored.settings, first["n_assets"]) if stored else [],
        command=backtest_command(runs),
        machines=len({run["machine"] for run in runs}),
        environments=environments(*([run[key] for run in runs] for key in ("machine", "versions"))),
    )
    return summary
