"""What goes to a solver's process, and what comes back."""

from dataclasses import dataclass, field
from pathlib import Path

from benchmark_core._problem.arrays import Floats, Ints

SETUP_LIMIT = 1800.0
"""Seconds for imports and warm-up, which are not on a run's clock and may compile."""


def too_slow_to_set_up() -> str:
    return f"imports and warm-up took more than {SETUP_LIMIT:g} s"


@dataclass(frozen=True)
class Limits:
    seconds: float
    memory_bytes: int
    threads: int


@dataclass(frozen=True)
class Program:
    """A pickled `Entrant`, and what must be known before it is unpickled."""

    entrant: bytes
    plugin_files: tuple[tuple[str, Path], ...]
    """Each with the name of its module."""
    source_hashes: tuple[tuple[str, str], ...]
    """The module of each of its solvers, with the hash that it had when the sweep began."""
    warm_ups: tuple[str, ...]
    """The names of those of its solvers that have a warm-up."""


@dataclass(frozen=True)
class Opening:
    """A keeper's first instructions."""

    program: Program
    threads: int
    prepare: bool
    fork: bool


@dataclass(frozen=True)
class Job:
    program: Program
    instance: bytes
    """The solver's view of it, pickled."""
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
