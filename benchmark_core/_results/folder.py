"""The results folder.

A finished run goes at once into a file of its own in `pending/`. At the end of a sweep those are
folded into the Parquet tables, and only then removed; readers fold them in memory. So a sweep
may be killed at any moment.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import filelock
import pyarrow as pa
import pyarrow.parquet as pq

from benchmark_core._errors import InputError
from benchmark_core._files import replacing
from benchmark_core._problem.identity import digest
from benchmark_core._results.record import Record
from benchmark_core._results.scoring import scored
from benchmark_core._results.tables import TABLE_NAMES, Tables, tables_of, to_arrow, with_records

FORMAT = 1
_FORMAT_KEY = b"index_tracking_bench.format"
_ORDER = ["suite", "instance", "solver_spec", "time_limit", "seed", "run_id"]


class ResultsFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._pending = path / "pending"

    def has_results(self) -> bool:
        return self._file("runs").exists() or bool(self._pending_files())

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Create the folder and keep other sweeps out. A folder that is refused is not touched."""
        for name in TABLE_NAMES:
            if self._file(name).exists():
                with _reading(self._file(name)):
                    _check_table_format(self._file(name), pq.read_schema(self._file(name)))
        lock = filelock.FileLock(self.path / ".lock", timeout=0)
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except filelock.Timeout:
            raise InputError(f"{self.path}: another sweep is writing to this folder") from None
        except OSError as error:
            raise InputError(f"{self.path}: cannot hold results: {error.strerror}") from None
        try:
            yield
        finally:
            lock.release()

    def save(self, record: Record) -> None:
        run_id = record.row["run_id"]
        log = self.path / "logs" / f"{run_id}.log"
        if record.output:
            with replacing(log) as scratch:
                scratch.write_text(record.output, encoding="utf-8")
        else:
            log.unlink(missing_ok=True)
        _write_record(record, self._pending / f"{run_id}.json")

    def archive(self, record: Record) -> None:
        """Keep a run that is about to be done again."""
        name = f"{record.row['run_id']}-{digest(record.row)}.json"
        _write_record(record, self.path / "replaced" / name)

    def read(self) -> Tables:
        return self._read(self._pending_files())

    def fold(self) -> Tables:
        """Bring the Parquet tables up to date."""
        files = self._pending_files()
        tables = self._read(files)
        for name in TABLE_NAMES:  # `runs` last: a run's details are there once it is listed
            table = to_arrow(name, tables[name]).replace_schema_metadata({_FORMAT_KEY: str(FORMAT)})
            with replacing(self._file(name)) as scratch:
                pq.write_table(table, scratch)
        for file in [*files, *self._pending.glob(".*.partial")]:
            file.unlink()
        if self._pending.is_dir() and not any(self._pending.iterdir()):
            self._pending.rmdir()
        return tables

    def _file(self, table: str) -> Path:
        return self.path / f"{table}.parquet"

    def _pending_files(self) -> list[Path]:
        return sorted(self._pending.glob("*.json"))

    def _read(self, pending: list[Path]) -> Tables:
        # Pending runs first: one that a sweep removes meanwhile is in the tables by then.
        records = [record for record in map(_read_record, pending) if record]
        tables = tables_of([])
        if self._file("runs").exists():
            for name in TABLE_NAMES:
                with _reading(self._file(name)):
                    table = pq.read_table(self._file(name))
                _check_table_format(self._file(name), table.schema)
                tables[name] = table.to_pandas()
        tables = with_records(tables, records)
        runs = tables["runs"].sort_values(_ORDER, ignore_index=True)
        return tables | {"runs": scored(runs, tables["trace"])}


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, pa.ArrowException) as error:
        raise InputError(f"{path}: is missing or damaged: {error}") from None


def _check_table_format(path: Path, schema: pa.Schema) -> None:
    version = (schema.metadata or {}).get(_FORMAT_KEY, b"")
    if not version.isdigit():
        raise InputError(f"{path}: has no format version, so it is not as a sweep wrote it")
    _check_format(path, int(version))


def _check_format(path: Path, version: int) -> None:
    if version > FORMAT:
        raise InputError(f"{path}: has format {version}, newer than {FORMAT}; upgrade to read it")


def _write_record(record: Record, path: Path) -> None:
    content = {name: value for name, value in vars(record).items() if name != "output"}
    with replacing(path) as scratch:
        scratch.write_text(json.dumps({"format": FORMAT} | content), encoding="utf-8")


def _read_record(path: Path) -> Record | None:
    with _reading(path):
        try:
            content = json.loads(path.read_bytes())
        except FileNotFoundError:
            return None
        _check_format(path, content.pop("format"))
        return Record(**content)
