"""Scores the runs of several folders against each other, in a scratch folder."""

import shutil
from contextvars import ContextVar
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from benchmark_core import Results, load_results, merge
from benchmark_reports._folders import is_unfinished

TABLES = ("weights.parquet", "assignments.parquet", "trace.parquet", "runs.parquet")
"""In the order of writing: the details of a run are there once it is listed."""

is_scratch: ContextVar[bool] = ContextVar("is_scratch", default=False)
"""Whether the core is asking for the report of a folder that nobody will see."""


def merged(folders: list[Path], scratch: Path) -> Results:
    token = is_scratch.set(True)
    try:
        return merge(folders, out=scratch)
    finally:
        is_scratch.reset(token)


def combined(folders: list[Path], scratch: Path) -> Results:
    """As `merged`, but quicker for folders that share no run."""
    plain, others = list[Path](), list[Path]()
    seen: set[str] = set()
    for folder in folders:
        ids = load_results(folder).runs["run_id"].tolist()
        can_append = seen.isdisjoint(ids) and not is_unfinished(folder)
        can_append = can_append and all(_schema(folder) == _schema(first) for first in plain[:1])
        (plain if can_append else others).append(folder)
        seen.update(ids)
    if plain:
        for name in TABLES:
            parts = [pq.read_table(folder / name) for folder in plain]
            pq.write_table(pa.concat_tables(parts, promote_options="permissive"), scratch / name)
    for folder in plain:
        for file in [*folder.glob("instances/*.toml"), *folder.glob("instances/markets/*.parquet")]:
            copy = scratch / file.relative_to(folder)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, copy)
    return merged(others, scratch) if others else load_results(scratch)


def _schema(folder: Path) -> object:
    """The columns and the format version."""
    schema = pq.read_schema(folder / "runs.parquet")
    return schema.names, schema.types, schema.metadata
