from pathlib import Path

from benchmark_core import hookimpl


@hookimpl
def bench_report(folder: Path) -> Path:
    from benchmark_reports._page import write_report

    return write_report(folder)
