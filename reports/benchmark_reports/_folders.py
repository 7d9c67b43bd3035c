"""The results folders that a command is given."""

import os
from collections.abc import Iterable
from contextvars import ContextVar
from pathlib import Path

import benchmark_core
from benchmark_reports._types import StrPath

_BEFORE_THE_FIRST_RUN = {"instances", "logs", "pending", "report"}

is_scratch: ContextVar[bool] = ContextVar("is_scratch", default=False)
"""Whether the core is asking for the report of a folder that nobody will see."""


def folders_in(folders: StrPath | Iterable[StrPath]) -> list[Path]:
    paths = [Path(folders)] if isinstance(folders, str | os.PathLike) else map(Path, folders)
    distinct = {path.resolve(): path for path in paths}
    if not distinct:
        raise benchmark_core.InputError("name at least one results folder")
    return list(distinct.values())


def is_empty(folder: Path) -> bool:
    """A folder in which no run has finished; not one that has some other purpose."""
    if not folder.is_dir() or any(folder.glob("pending/*.json")):
        return False
    return all(
        path.name in _BEFORE_THE_FIRST_RUN or path.name[0] == "." for path in folder.iterdir()
    )


def merged(folders: list[Path], scratch: Path) -> "benchmark_core.Results":
    token = is_scratch.set(True)
    try:
        return benchmark_core.merge(folders, out=scratch)
    finally:
        is_scratch.reset(token)
