"""Pages about results folders. They read the stored tables and know no solver.

The two functions import their work on first use, so that `bench --help` stays quick.
"""

import os
from collections.abc import Iterable
from pathlib import Path

__all__ = ["publish", "report"]

_Folder = str | os.PathLike[str]


def report(
    folders: _Folder | Iterable[_Folder] = "results",
    *,
    out: _Folder | None = None,
    all_exports: bool = False,
) -> Path:
    """Write the report of one or more results folders, and return its first page.

    `out` defaults to `report/` within a single folder, and to `./report` for several.
    A large report leaves out the exports of minor pages unless `all_exports` is set.
    """
    from benchmark_reports._report import write_report

    return write_report(folders, out, all_exports)


def publish(
    folders: _Folder | Iterable[_Folder], *, to: _Folder, include_data: bool = False
) -> Path:
    """Verify results folders, add their runs to the site `to`, and return its first page.

    Raises `InputError`, with the site untouched, if a folder does not verify.
    """
    from benchmark_reports._publishing.publish import add_to_site

    return add_to_site(folders, Path(to), include_data)
