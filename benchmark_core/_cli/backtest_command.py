from pathlib import Path
from typing import Annotated

import typer

import benchmark_core
from benchmark_core._cli.options import (
    ClusterOption,
    DataOption,
    FileArgument,
    ForceOption,
    JobsOption,
    MemoryOption,
    OutOption,
    PatternsOption,
    PluginsOption,
    RetryOption,
    SeedsOption,
    ShardOption,
    SolversOption,
    StrictOption,
    ThreadsOption,
    TimeLimitOption,
)


def backtest(
    file: FileArgument,
    window: Annotated[int, typer.Option(metavar="T", help="The returns that a solver sees.")],
    step: Annotated[int, typer.Option(metavar="N", help="Rows from one trade to the next.")],
    periods: Annotated[
        int | None, typer.Option(metavar="N", help="Trades. Default: all whole periods.")
    ] = None,
    solver: SolversOption = None,
    common_start: Annotated[
        str | None,
        typer.Option(metavar="SPEC", help="All start each period from this solver's holdings."),
    ] = None,
    weights_as_of: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="Of the file's index weights. Default: window.end."),
    ] = None,
    constituents: Annotated[
        list[str] | None,
        typer.Option(metavar="[DATE=]FILE", help="Dated index weights, in place of the file's."),
    ] = None,
    instance: PatternsOption = None,
    plugins: PluginsOption = None,
    seeds: SeedsOption = None,
    time_limit: TimeLimitOption = None,
    memory_limit: MemoryOption = None,
    threads: ThreadsOption = 1,
    jobs: JobsOption = None,
    data: DataOption = None,
    out: OutOption = Path("results"),
    retry_failed: RetryOption = False,
    force: ForceOption = False,
    shard: ShardOption = None,
    cluster: ClusterOption = None,
    strict: StrictOption = False,
) -> None:
    """Rebalance through time; write Parquet and an HTML report."""
    from benchmark_core._cli.leaderboard import failures, print_sweep

    results = benchmark_core.backtest(
        file,
        window=window,
        step=step,
        periods=periods,
        solvers=solver,
        common_start=common_start,
        weights_as_of=weights_as_of,
        constituents=constituents or (),
        instances=instance,
        plugins=plugins or (),
        seeds=seeds,
        time_limit=time_limit,
        memory_limit=memory_limit,
        threads=threads,
        jobs=jobs,
        data=data,
        out=out,
        retry_failed=retry_failed,
        force=force,
        shard=shard,
        cluster=cluster,
        progress=True,
    )
    print_sweep(results)
    raise typer.Exit(int(strict and not failures(results).empty))
