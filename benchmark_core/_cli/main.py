"""Each command is a thin call of a public function, imported late to keep `--help` quick."""

import sys
import warnings
from pathlib import Path
from typing import Annotated

import typer

import benchmark_core
from benchmark_core._errors import InputError
from benchmark_core._plugins.registry import Registry

app = typer.Typer(
    help="Compare index-tracking solvers fairly, or solve your own fund's problem.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_File = Annotated[str, typer.Argument(metavar="FILE", help="An instance file, or a suite.")]
_Member = Annotated[str | None, typer.Option(metavar="NAME", help="The instance, of a suite.")]
_Plugins = Annotated[
    list[Path] | None, typer.Option("--plugin", metavar="FILE", help="A Python file of solvers.")
]
_Data = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Public data sets. Default: BENCH_DATA.")
]
_Memory = Annotated[
    str | None,
    typer.Option(metavar="SIZE", help="For each run, such as 4G. Default: a share of the machine."),
]
_Threads = Annotated[int, typer.Option(metavar="N", help="For each run.")]
_Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]


@app.command()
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
    plugins: _Plugins = None,
    seeds: Annotated[int | None, typer.Option(metavar="N", help="Run seeds 0 to N-1.")] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="S", help="For each run. Default: the suite's, or 10.")
    ] = None,
    memory_limit: _Memory = None,
    threads: _Threads = 1,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Runs at a time. Default: one per core.")
    ] = None,
    data: _Data = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The results folder.")] = Path("results"),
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
        progress=True,
    )
    print_sweep(results)
    raise typer.Exit(int(strict and not failures(results).empty))


@app.command()
def solve(
    file: _File,
    instance: _Member = None,
    solver: Annotated[
        str | None, typer.Option(metavar="SPEC", help="Default: chosen for the instance.")
    ] = None,
    plugins: _Plugins = None,
    time_limit: Annotated[float, typer.Option(metavar="S", help="In seconds.")] = 10.0,
    seed: Annotated[int, typer.Option(metavar="N", help="Of the solver's random numbers.")] = 0,
    memory_limit: _Memory = None,
    threads: _Threads = 1,
    data: _Data = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="A CSV of the weights.")] = None,
) -> None:
    """Find one portfolio, with its trades, metrics and certified gap."""
    from benchmark_core._cli.portfolio import print_solution, write_weights

    if out is not None and out.is_dir():
        raise InputError(f"--out: {out} is a folder; name a file such as weights.csv")
    solution = benchmark_core.solve(
        benchmark_core.load_instance(file, instance=instance, data=data, plugins=plugins or ()),
        solver=solver,
        time_limit=time_limit,
        seed=seed,
        memory_limit=memory_limit,
        threads=threads,
        plugins=plugins or (),
    )
    print_solution(solution)
    if solution.portfolio is None:
        raise typer.Exit(1)
    if out is not None:
        write_weights(solution.portfolio, out)


@app.command()
def check(
    file: _File,
    weights: Annotated[Path, typer.Argument(metavar="WEIGHTS", help="A CSV of asset,weight.")],
    instance: _Member = None,
    plugins: _Plugins = None,
    data: _Data = None,
    as_json: _Json = False,
) -> None:
    """Referee a portfolio. Exit 1 if it breaks the mandate."""
    from benchmark_core._cli.portfolio import print_verdict

    loaded = benchmark_core.load_instance(file, instance=instance, data=data, plugins=plugins or ())
    verdict = benchmark_core.check(loaded, weights, plugins=plugins or ())
    print_verdict(loaded, verdict, as_json)
    raise typer.Exit(int(not verdict.feasible))


@app.command()
def show(
    file: _File,
    instance: _Member = None,
    plugins: _Plugins = None,
    data: _Data = None,
    as_json: _Json = False,
) -> None:
    """Print what was read from an instance or a suite."""
    from benchmark_core._cli.instance import print_instances
    from benchmark_core._loading.sources import load_instances

    print_instances(load_instances(file, instance, data, Registry(plugins or ())), as_json)


@app.command()
def solvers(plugins: _Plugins = None) -> None:
    """List the solvers, their parameters, and plugins that failed."""
    from benchmark_core._cli.installed import print_solvers

    print_solvers(Registry(plugins or ()))


@app.command()
def suites(plugins: _Plugins = None) -> None:
    """List the installed suites."""
    from benchmark_core._cli.installed import print_suites

    print_suites(Registry(plugins or ()))


def main() -> None:
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a name that the terminal cannot encode is no error
            stream.reconfigure(errors="replace")
    try:
        commands = Registry(commands_only=True)
        commands.hook.bench_commands(app=app)
        for name, reason in commands.broken.items():
            warnings.warn(f"plugin {name} failed to load: {reason}", stacklevel=1)
        app(prog_name="bench")
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
