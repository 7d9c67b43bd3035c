"""What every back end takes and returns."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from benchmark_plugins._arrays import Flags, Floats
from benchmark_plugins._mip.model import Model

_SHARE_OF_TIME = 0.97


@dataclass(frozen=True, eq=False)
class Search:
    time_left: Callable[[], float]
    seed: int = 0
    threads: int = 1
    gap: float = 2e-5
    node_limit: int | None = None
    start: Floats | None = None
    """A feasible point."""
    on_incumbent: Callable[[Floats], Floats | None] = lambda point: None
    """Hears of each new best point, and may return a better one."""
    on_bound: Callable[[float], None] = lambda bound: None
    heuristic: Callable[[Floats, Flags], Floats | None] | None = None
    """From a node's relaxation, and the variables fixed at 1 there, to a feasible point."""
    own_heuristics: bool = True
    cutoff: float = math.inf
    """Only lower values are wanted: bounds and proofs then speak of those alone."""

    def seconds(self) -> float:
        """The limit to give a solver, so that what it returns still arrives in time."""
        return max(0.0, _SHARE_OF_TIME * self.time_left() - 0.02)


@dataclass(frozen=True, eq=False)
class Outcome:
    point: Floats | None
    bound: float
    finished: bool
    """The gap was closed or, without a point, the model was proven infeasible."""


class Backend(Protocol):
    def __call__(self, model: Model, search: Search, /) -> Outcome: ...
