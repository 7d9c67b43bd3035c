"""The results folders that a command is given."""

import os
from collections.abc import Iterable
from pathlib import Path

from benchmark_core import InputError
from benchmark_reports._types import StrPath

_BEFORE_THE_FIRST_RUN = {"instances", "logs", "pending", "report"}


def folders_in(folders: StrPath | Iterable[StrPath]) -> list[Path]:
    paths = [Path(folders)] if isinstance(folders, str | os.PathLike) else map(Path, folders)
    distinct = {path.resolve(): path for path in paths}
    if not distinct:
        raise InputError("name at least one results folder")
    return list(distinct.values())


def is_empty(folder: Path) -> bool:
    """A folder in which no run has finished; not one that has some other purpose."""
    if not folder.is_dir() or is_unfinished(folder):
        return False
    return all(
        path.name in _BEFORE_THE_FIRST_RUN or path.name[0] == "." for path in folder.iterdir()
    )


def is_unfinished(folder: Path) -> bool:
    return any(folder.glob("pending/*.json"))
