"""One run that was asked for: what identifies it, and how it is carried out."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property
from typing import Any

import cloudpickle

from benchmark_core._plugins.entrant import Entrant, params_of, solvers_within
from benchmark_core._plugins.fingerprint import fingerprint
from benchmark_core._plugins.registry import Registry
from benchmark_core._problem.identity import digest
from benchmark_core._problem.instance import Instance, solver_view
from benchmark_core._results.columns import instance_columns
from benchmark_core._results.record import Record
from benchmark_core._results.run_identity import run_id_of, work_id_of
from benchmark_core._running.job import Job, Limits, Program, Transcript
from benchmark_core._running.judgement import judge
from benchmark_core._running.launcher import Launcher
from benchmark_core._running.machine import machine, versions


class Contestant:
    """An entrant, with what is worked out once for all of its runs."""

    def __init__(self, entrant: Entrant, registry: Registry) -> None:
        self.solver = entrant._solver
        files = tuple(path for path in registry.files if str(path) not in registry.broken)
        self.program = Program(files, cloudpickle.dumps(entrant))
        self.columns = {
            "solver": self.solver.name,
            "params": params_of(entrant),
            "solver_spec": str(entrant),
            "solver_version": self.solver.version,
            "code_hash": digest([fingerprint(solver) for solver in solvers_within(entrant)]),
        }


@dataclass(frozen=True, eq=False)
class Task:
    suite: str
    instance: Instance
    contestant: Contestant
    seed: int
    limits: Limits
    memory_limit_is_chosen: bool

    @cached_property
    def work_id(self) -> str:
        # The default memory limit moves with --jobs, which must not stand in the way of resuming.
        memory = self.limits.memory_bytes if self.memory_limit_is_chosen else None
        return work_id_of(self._work_columns(), memory)

    @cached_property
    def run_id(self) -> str:
        return run_id_of(self.suite, self.instance.name, self.work_id)

    def _work_columns(self) -> dict[str, Any]:
        return self.contestant.columns | {
            "instance_id": self.instance.instance_id,
            "seed": self.seed,
            "time_limit": self.limits.seconds,
            "threads": self.limits.threads,
        }

    @property
    def labels(self) -> dict[str, Any]:
        return {"run_id": self.run_id, "suite": self.suite, "instance": self.instance.name}

    def carry_out(self, launcher: Launcher, registry: Registry) -> Record:
        # A copy, so that the returns and factors that it caches are freed with the run.
        instance, limits = replace(self.instance), self.limits
        if reason := self.contestant.solver.reason_to_decline(instance):
            transcript = Transcript(failure="unsupported", message=reason)
        else:
            job = Job(self.contestant.program, solver_view(instance), self.seed, limits)
            transcript = launcher.run(job)
        record = judge(instance, transcript, registry)
        record.row |= self.labels | self._work_columns() | instance_columns(instance)
        record.row |= {
            "work_id": self.work_id,
            "memory_limit_mb": limits.memory_bytes / 2**20,
            "machine": machine(),
            "versions": versions(),
            "finished_at": datetime.now(UTC).isoformat(timespec="seconds"),
        }
        return record
