from pathlib import Path

import benchmark_reports
from benchmark_core import hookimpl


@hookimpl
def bench_report(folder: Path) -> Path | None:
    from benchmark_reports._combining import is_scratch

    return None if is_scratch.get() else benchmark_reports.report(folder)
