"""The hooks through which every package, built in or not, extends the harness."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pluggy

if TYPE_CHECKING:
    import pandas as pd
    import typer

    from benchmark_core._problem.arrays import Floats
    from benchmark_core._problem.instance import Instance
    from benchmark_core._problem.market import Market

PROJECT = "benchmark_core"

hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@hookspec
def bench_solvers() -> Iterable[Callable[..., object]] | None:
    """Solvers other than the `@solver` functions at the top level of the plugin's module."""


@hookspec(firstresult=True)
def bench_default_solver(instance: Instance) -> str | None:
    """The solver that `bench solve` takes for this instance when none is named."""


@hookspec
def bench_suites() -> Iterable[Path] | None:
    """Suite files. Each is known by its stem."""


@hookspec
def bench_records() -> Iterable[Path] | None:
    """Files of best known values and bounds, as `bench records` writes them."""


@hookspec(firstresult=True)
def bench_read_table(path: Path) -> pd.DataFrame | None:
    """The cells of a file under its headers, indexed by row number; None for other formats."""


@hookspec(firstresult=True)
def bench_market(
    settings: Mapping[str, Any],
    folder: Path,
    cash_column: str | None,
    data: Path | None,
    read_table: Callable[[Path], pd.DataFrame],
) -> Market | None:
    """The market that a `[market]` table describes; None to leave it to another plugin."""


@hookspec
def bench_metrics(instance: Instance, weights: Floats) -> Mapping[str, float | None] | None:
    """More columns that describe a portfolio."""


@hookspec
def bench_report(folder: Path) -> Path | None:
    """Write a report on a results folder, and return its first page."""


@hookspec
def bench_commands(app: typer.Typer) -> None:
    """Add commands. Only entry points whose name starts with `commands.` are asked."""
