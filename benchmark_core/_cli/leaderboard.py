import pandas as pd

from benchmark_core._cli.terminal import figure, percent, print_table, say
from benchmark_core._results.columns import FAILURES
from benchmark_core._results.leaderboard import BOARD
from benchmark_core._results.results import Results

_MOST_FAILURES_LISTED = 10


def failures(results: Results) -> pd.DataFrame:
    runs = results.runs
    return runs[runs["run_id"].isin(results._asked_for) & runs["status"].isin(FAILURES)]


def print_sweep(results: Results) -> None:
    for (suite, objective, time_limit), board in results.leaderboard().groupby(BOARD):
        count = board["instances"].iloc[0]
        label = ", generated markets" if board["generated"].any() else ""
        instances = "1 instance" if count == 1 else f"{count} instances"
        say(f"\n{suite}: {objective}, {instances}, {time_limit:g} s a run{label}", "bold")
        print_table(
            ["#", "solver", "score", "mean PRE", "solved", "wins", "optimal", "time"],
            (
                [
                    row["rank"],
                    row["solver"],
                    percent(row["score"]),
                    percent(row["mean_pre"]),
                    *(f"{round(row[key], 1):g}" for key in ("solved", "wins", "optimal")),
                    figure(row["mean_runtime"], ".2f") + " s" * pd.notna(row["mean_runtime"]),
                ]
                for row in board.to_dict("records")
            ),
            left=[1],
        )
    say("\nPRE is the excess over the best value found. The score is its mean, with each run")
    say("capped at 100 % and a run without a feasible portfolio counted as 100 %.")
    failed = failures(results)
    if not failed.empty:
        say(f"\nFailed runs: {len(failed)}", "bold")
    for run in failed.head(_MOST_FAILURES_LISTED).to_dict("records"):
        cause = str(run["message"]).partition("\n")[0]
        say(f"{run['solver_spec']} on {run['instance']}: {run['status']}: {cause}")
    say(f"\nResults: {results.folder / 'runs.parquet'}")
    if (report := results.folder / "report" / "index.html").exists():
        say(f"Report:  {report}")
