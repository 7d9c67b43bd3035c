"""Prepares verified results for a site: what is private or already there is taken out."""

import json
import warnings
from collections.abc import Callable
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import tomli_w

from benchmark_reports._combining import TABLES
from benchmark_reports._evidence import is_period
from benchmark_reports._publishing.privacy import Redactor
from benchmark_reports._publishing.site import parquet_bytes
from benchmark_reports._stored_instances import MARKET_KEY, StoredInstance
from benchmark_reports._wording import counted, listing

_LABELS = ("suite", "instance", "solver", "solver_version")
_IDS = ("run_id", "work_id", "instance_id", "objective", "status")
_IDS_OF_BACKTESTS = ("backtest_id", "chain_id", "start_chain_id", "follows")
_MARKET_FACTS = ("format", "leading_columns", "generated", "index_weights", "sectors")


def texts_of(runs: pd.DataFrame) -> list[str]:
    columns = runs.select_dtypes(exclude="number")
    return [text for name in columns for text in runs[name].unique() if isinstance(text, str)]


def redact_runs(path: Path, redactor: Redactor) -> None:
    """A column of text that is not known here is treated as prose, so none can be overlooked."""
    rules: dict[str, Callable[[str], str]] = dict.fromkeys(_LABELS, redactor.label)
    rules |= {"solver_spec": redactor.spec, "common_start": redactor.spec}
    rules |= {"params": redactor.parameters}
    rules |= {"recorded": redactor.record, "versions": redactor.record}
    table = pq.read_table(path)
    for i, field in enumerate(table.schema):
        if not pa.types.is_string(field.type):
            table = table.set_column(i, field.with_name(redactor.label(field.name)), table[i])
        elif field.name not in _IDS + _IDS_OF_BACKTESTS:
            texts, rule = table[i].to_pylist(), rules.get(field.name, redactor.prose)
            public = {text: rule(text) for text in set(texts) - {None}}
            table = table.set_column(i, field, pa.array(map(public.get, texts), field.type))
            _warn(field.name, public, redactor)
    pq.write_table(table, path)


def _warn(column: str, public: dict[str, str], redactor: Redactor) -> None:
    if column in _LABELS and (shown := sorted(filter(redactor.names_a_user, public.values()))):
        warnings.warn(f"a user's name is part of the {column} {listing(shown)}", stacklevel=1)
    if column in (*_LABELS, "params") and any(was != now for was, now in public.items()):
        warnings.warn(
            f"a path or user name is left out of the column {column}, so `bench verify` on the "
            "site will say that the ids of those runs do not fit",
            stacklevel=1,
        )


def forget_records(path: Path) -> None:
    """Verifying cannot confirm the records that a folder brings, so a site uses only its own."""
    table = pq.read_table(path)
    for i, field in enumerate(table.schema):
        if field.name in ("record_value", "record_bound"):
            table = table.set_column(i, field, pa.nulls(len(table), field.type))
    pq.write_table(table, path)


def drop_what_is_published(folder: Path, published: pd.DataFrame) -> None:
    """A run on the site is never replaced, so that nobody can overwrite another's result."""
    offered = pq.read_table(folder / "runs.parquet").to_pandas()
    # Backtests may share work, and each needs its own row of it.
    offered, published = (
        runs.assign(place=runs["run_id"].where(is_period(runs), runs["work_id"]))
        for runs in (offered, published)
    )
    both = offered.merge(published, on=["suite", "place"], suffixes=("", "_published"))
    differs = both["finished_at"] != both["finished_at_published"]
    differs |= both["code_hash"] != both["code_hash_published"]
    if differs.any():
        solvers = listing(sorted(both.loc[differs, "solver_spec"].unique()))
        warnings.warn(
            f"the site keeps its own result for {counted(differs.sum(), 'run')} of {solvers}; "
            "give a changed solver a new version to list it beside the old",
            stacklevel=1,
        )
    known = set(both["run_id"])
    for name in TABLES:
        table = pq.read_table(folder / name)
        is_new = [run_id not in known for run_id in table["run_id"].to_pylist()]
        pq.write_table(table.filter(pa.array(is_new, pa.bool_())), folder / name)


def public_instance(stored: StoredInstance, redactor: Redactor, *, generated: bool) -> bytes:
    """Written again from its settings, which leaves any comment behind."""
    settings = dict(stored.settings)
    settings["name"] = redactor.label(settings.get("name", ""))
    rows = settings["mandate"].get("linear", [])
    linear = [row | {"label": redactor.label(row.get("label", ""))} for row in rows]
    settings["mandate"] = settings["mandate"] | {"linear": linear}
    return ("# The market is generated, not real.\n" * generated + tomli_w.dumps(settings)).encode()


def public_market(path: Path) -> bytes:
    """Written again with no metadata but the market's own."""
    with pq.ParquetFile(path) as file:
        table = file.read()
    about = json.loads(table.schema.metadata[MARKET_KEY])
    metadata = {MARKET_KEY: json.dumps({key: about[key] for key in _MARKET_FACTS})}
    return parquet_bytes(pa.table(table.columns, names=table.column_names, metadata=metadata))
