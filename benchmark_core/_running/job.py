"""What goes to a solver's process, and what comes back."""

from dataclasses import dataclass, field
from pathlib import Path

from benchmark_core._problem.arrays import Floats, Ints
from benchmark_core._problem.instance import Instance

SETUP_LIMIT = 600.0
"""Seconds for imports and warm-up, which are not on a run's clock."""


@dataclass(frozen=True)
class Limits:
    seconds: float
    memory_bytes: int
    threads: int


@dataclass(frozen=True)
class Program:
    """A pickled `Entrant`, and the plugin files to import before it is unpickled."""

    plugin_files: tuple[Path, ...]
    entrant: bytes


@dataclass(frozen=True)
class Job:
    program: Program
    instance: Instance
    seed: int
    limits: Limits


@dataclass(frozen=True, eq=False)
class Submission:
    time: float
    held: Ints
    weights: Floats
    assignment: Ints | None


@dataclass
class Transcript:
    """All that one run said and did. Nothing in it has been judged yet."""

    incumbents: list[Submission] = field(default_factory=list)
    last_rejected: Submission | None = None
    malformed: str | None = None
    bounds: list[tuple[float, float]] = field(default_factory=list)
    claimed_infeasible: bool = False
    recorded: dict[str, object] = field(default_factory=dict)
    late: bool = False
    failure: str | None = None
    """The status, if the solver did not simply return or run out of time."""
    message: str = ""
    killed: bool = False
    runtime: float | None = None
    cpu_time: float | None = None
    setup_time: float | None = None
    peak_memory_bytes: int = 0
    output: str = ""
