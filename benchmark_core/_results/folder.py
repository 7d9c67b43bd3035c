"""The results folder.

A finished run goes at once into a file of its own in `pending/`. At the end of a sweep those are
folded into the Parquet tables, and only then removed; readers fold them in memory. So a sweep
may be killed at any moment.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

import filelock

from benchmark_core._errors import InputError
from benchmark_core._files import replacing
from benchmark_core._problem.identity import digest
from benchmark_core._results import storage
from benchmark_core._results.record import Record
from benchmark_core._results.scoring import scored
from benchmark_core._results.tables import TABLE_NAMES, Tables, tables_of, with_records

_ORDER = ["suite", "instance", "solver_spec", "time_limit", "seed", "run_id"]


class ResultsFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._pending = path / "pending"

    @classmethod
    def existing(cls, path: Path) -> Self:
        folder = cls(path)
        if not (any(folder._pending.glob("*.json")) or folder._file("runs").exists()):
            raise InputError(f"{path}: holds no results; `bench sweep --out` writes them")
        return folder

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Create the folder and keep other sweeps out. A folder that is refused is not touched."""
        for name in TABLE_NAMES:
            if self._file(name).exists():
                storage.check_table_format(self._file(name))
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

    def log_of(self, run_id: str) -> Path:
        return self.path / "logs" / f"{run_id}.log"

    def save(self, record: Record) -> None:
        run_id = record.row["run_id"]
        if record.output:
            with replacing(self.log_of(run_id)) as scratch:
                scratch.write_text(record.output, encoding="utf-8")
        else:
            self.log_of(run_id).unlink(missing_ok=True)
        storage.write_record(record, self._pending / f"{run_id}.json")

    def archive(self, record: Record) -> None:
        """Keep a run that another is about to replace."""
        name = f"{record.row['run_id']}-{digest(record.facts())}.json"
        storage.write_record(record, self.path / "replaced" / name)

    def pending_runs(self) -> list[Record]:
        return _records_in(self._pending)

    def replaced_runs(self) -> list[Record]:
        return _records_in(self.path / "replaced")

    def stored_tables(self) -> Tables:
        """The Parquet files as they are: without the pending runs, and not scored again."""
        if not self._file("runs").exists():
            return tables_of([])
        return {name: storage.read_table(name, self._file(name)) for name in TABLE_NAMES[::-1]}

    def read(self) -> Tables:
        # Pending runs first: one that a sweep removes meanwhile is in the tables by then.
        records = self.pending_runs()
        tables = with_records(self.stored_tables(), records)
        runs = tables["runs"].sort_values(_ORDER, ignore_index=True)
        return tables | {"runs": scored(runs, tables["trace"])}

    def fold(self) -> Tables:
        """Bring the Parquet tables up to date."""
        files = list(self._pending.glob("*.json"))
        tables = self.read()
        for name in TABLE_NAMES:  # `runs` last: a run's details are there once it is listed
            storage.write_table(name, tables[name], self._file(name))
        for file in [*files, *self._pending.glob(".*.partial")]:
            file.unlink()
        if self._pending.is_dir() and not any(self._pending.iterdir()):
            self._pending.rmdir()
        return tables

    def _file(self, table: str) -> Path:
        return self.path / f"{table}.parquet"


def _records_in(folder: Path) -> list[Record]:
    return list(filter(None, map(storage.read_record, sorted(folder.glob("*.json")))))
