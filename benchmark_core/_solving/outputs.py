import os
from collections.abc import Iterable
from pathlib import Path

from benchmark_core._errors import InputError
from benchmark_core._files import StrPath
from benchmark_core._problem.instance import Instance


def check_outputs(source: StrPath | Instance, outputs: Iterable[tuple[str, Path]]) -> None:
    """Refuse, before any time goes into solving, a file that cannot or must not be written."""
    taken = {} if isinstance(source, Instance) else {Path(source).resolve(): "the instance file"}
    for option, path in outputs:
        target = path.resolve()
        if target.is_dir():
            raise InputError(f"{option}: {path} is a folder; name a file")
        if target in taken:
            raise InputError(f"{option}: {path} is {taken[target]}; name another")
        folder = next(parent for parent in target.parents if parent.exists())
        if not folder.is_dir() or not os.access(folder, os.W_OK):
            raise InputError(f"{option}: {path} cannot be written in {folder}")
        taken[target] = f"the file of {option}"
