from pathlib import Path
from typing import Annotated

import typer

from benchmark_core import hookimpl
from benchmark_reports._plugin import bench_report


@hookimpl
def bench_commands(app: typer.Typer) -> None:
    app.command()(report)


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")] = Path(
        "results"
    ),
) -> None:
    """Write the HTML report of a results folder again."""
    print(bench_report(folder))
