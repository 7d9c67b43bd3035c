"""The commands that fill, combine and check results folders."""

from pathlib import Path
from typing import Annotated

import typer

import benchmark_core
from benchmark_core._cli.options import (
    DataOption,
    MemoryOption,
    PluginsOption,
    ThreadsOption,
)
from benchmark_core._errors import InputError

OutOption = Annotated[Path, typer.Option(metavar="DIR", help="The results folder.")]


def sweep(
    sources: Annotated[
        list[str] | None, typer.Argument(metavar="[SUITE or FILE]...", help="Default: demo.")
    ] = None,
    solver: Annotated[
        list[str] | None,
        typer.Option(metavar="SPEC", help="name, or name[key=value|value]. Default: the suite's."),
    ] = None,
    instance: Annotated[
        list[str] | None, typer.Option(metavar="PATTERN", help="Only such names, as in '*-k10'.")
    ] = None,
    market: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Your prices, or a TOML, in place of the suite's market."
        ),
    ] = None,
    index: Annotated[
        str | None, typer.Option(metavar="NAME", help="With --market: the index's column or file.")
    ] = None,
    constituents: Annotated[
        Path | None, typer.Option(metavar="FILE", help="With --market: index weights and sectors.")
    ] = None,
    plugins: PluginsOption = None,
    seeds: Annotated[int | None, typer.Option(metavar="N", help="Run seeds 0 to N-1.")] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="S", help="For each run. Default: the suite's, or 10.")
    ] = None,
    memory_limit: MemoryOption = None,
    threads: ThreadsOption = 1,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Runs at a time. Default: one per core.")
    ] = None,
    data: DataOption = None,
    out: OutOption = Path("results"),
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Do the failed runs again.")
    ] = False,
    force: Annotated[bool, typer.Option("--force", help="Do all runs again.")] = False,
    shard: Annotated[
        str | None, typer.Option(metavar="I/N", help="Only part I of N, for `bench merge`.")
    ] = None,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    strict: Annotated[bool, typer.Option("--strict", help="Exit 1 if a solver fails.")] = False,
) -> None:
    """Run solvers on instances; write Parquet and an HTML report."""
    from benchmark_core._cli.leaderboard import failures, print_sweep

    files = {
        key: value for key, value in (("index", index), ("constituents", constituents)) if value
    }
    if files and (market is None or market.suffix.lower() == ".toml"):
        raise InputError("--index and --constituents go with a file of prices in --market")
    results = benchmark_core.sweep(
        sources,
        solvers=solver,
        instances=instance,
        market={"prices": market, **files} if files else market,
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


def merge(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Results folders.")],
    out: OutOption = Path("results"),
) -> None:
    """Combine results folders, such as shards, and score their runs together."""
    from benchmark_core._cli.leaderboard import print_sweep

    print_sweep(benchmark_core.merge(folders, out=out))


def verify(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")] = Path(
        "results"
    ),
    plugins: PluginsOption = None,
) -> None:
    """Referee the stored weights again; exit 1 on any difference."""
    from benchmark_core._cli.terminal import say

    differences = benchmark_core.verify(folder, plugins=plugins or ())
    for sentence in differences:
        say(sentence)
    if differences:
        say(f"{folder}: differences: {len(differences)}", "bold")
        raise typer.Exit(1)
    say(f"{folder}: no difference. Runs checked: {len(benchmark_core.load_results(folder).runs)}")


COMMANDS = (sweep, merge, verify)
