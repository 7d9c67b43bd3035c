from pathlib import Path

from benchmark_reports._charts.marks import marks_of
from benchmark_reports._evidence import Evidence, grouped
from benchmark_reports._output import Output
from benchmark_reports._pages.backtest import write_backtests
from benchmark_reports._pages.board import write_board
from benchmark_reports._pages.instance import write_instance
from benchmark_reports._pages.provenance import environments
from benchmark_reports._pages.records import new_records
from benchmark_reports._pages.solver import write_solver
from benchmark_reports._pages.writer import Writer
from benchmark_reports._tables.table import Table, count, solver
from benchmark_reports._types import Row

# These keep a large report quick to build, and its first page quick to open.
_MOST_INSTANCES_WITH_EXPORTS = 60
_MOST_BOARDS_IN_FULL = 12
_ENDINGS = {
    "With a portfolio": ("optimal", "feasible"),
    "Claimed infeasible": ("infeasible",),
    "No solution": ("no_solution",),
    "Declined": ("unsupported",),
    "Invalid": ("invalid",),
    "Error, crash or out of memory": ("error", "crashed", "out_of_memory"),
}


def write_pages(evidence: Evidence | None, folder: Path, *, all_exports: bool = False) -> Path:
    """Returns the first page, which is written last, so that all its links work."""
    output = Output(folder)
    if evidence is None or evidence.all_runs.empty:
        Writer(output, {}).page("index.html", "empty.html")
    else:
        _write_all(Writer(output, marks_of(evidence.all_runs)), evidence, all_exports)
    output.finish()
    return folder / "index.html"


def _write_all(writer: Writer, evidence: Evidence, all_exports: bool) -> None:
    summaries = [
        write_board(writer, evidence, board, exports=all_exports or i < _MOST_BOARDS_IN_FULL)
        for i, board in enumerate(evidence.boards)
    ]
    instances = grouped(evidence.rows, "instance_id")
    exports = all_exports or len(instances) <= _MOST_INSTANCES_WITH_EXPORTS
    # By size, so that instances of one market follow each other and it is read once.
    for runs in sorted(instances, key=lambda runs: runs[0]["n_assets"]):
        write_instance(writer, evidence, runs, exports=exports)
    backtests = write_backtests(writer, evidence, None if all_exports else _MOST_BOARDS_IN_FULL)
    solvers = grouped([*evidence.rows, *evidence.periods], "entrant")
    solvers.sort(key=lambda runs: runs[0]["entrant"])
    for runs in solvers:
        write_solver(writer, evidence, runs, summaries)
    writer.page(
        "index.html",
        "index.html",
        evidence=evidence,
        instances=len(instances),
        summaries=summaries,
        backtests=backtests,
        records=writer.about("all", "all leaderboards").table(new_records(evidence.rows)),
        in_full=_MOST_BOARDS_IN_FULL,
        endings=writer.about("all", "all leaderboards").table(_endings(solvers)),
        has_all_exports=exports
        and (all_exports or max(len(summaries), len(backtests)) <= _MOST_BOARDS_IN_FULL),
        environments=environments(evidence.all_runs["machine"], evidence.all_runs["versions"]),
    )


def _endings(solvers: list[list[Row]]) -> Table:
    rows = [
        [
            solver(runs[0]["entrant"]),
            count(len(runs)),
            *(count(sum(run["status"] in kinds for run in runs)) for kinds in _ENDINGS.values()),
        ]
        for runs in solvers
    ]
    return Table("endings", "How the runs ended", ["Solver", "Runs", *_ENDINGS], rows)
