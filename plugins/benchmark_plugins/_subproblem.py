"""What local branching and iterated greedy ask of a back end, in the problem's own terms."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from benchmark_core import Instance
from benchmark_plugins._arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Subproblem:
    """The instance, with its whole mandate, on the portfolios whose names meet these limits."""

    allowed: Ints
    """No other name may be held; a holding that is not among them is sold."""
    forced: Ints
    """These count as held, even at a weight of 0 where the mandate allows that."""
    centre: Ints
    distance: tuple[int, int]
    """The least and the most names added to `centre` plus names removed from it."""
    most_each_way: int
    """At most this many are added, and at most this many removed."""
    seconds: float
    cutoff: float = np.inf
    """Only a portfolio with a lower `instance.value` is wanted."""
    nodes: int | None = None
    """A limit on the effort which, unlike `seconds`, gives the same answer every time."""
    seed: int = 0
    threads: int = 1


class SubproblemSolver(Protocol):
    def __call__(
        self, instance: Instance, subproblem: Subproblem, submit: Callable[[Floats], None], /
    ) -> Floats | None:
        """The best weights found below the cutoff, if any. `submit` hears of each on the way."""
