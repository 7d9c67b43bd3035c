from collections.abc import Callable

import numpy as np

from benchmark_plugins._arrays import Floats, Ints
from benchmark_plugins._fast.problem import Problem
from benchmark_plugins._fast.weights import best_weights

_GAP = 2e-5
"""A portfolio that no other beats by this much is optimal."""
_NEGLIGIBLE = 1e-13


class Incumbent:
    """The best portfolio so far. `submit` hears of each, as a weight for every stock."""

    def __init__(
        self,
        problem: Problem,
        stocks: int,
        submit: Callable[[Floats], None],
        to_beat: float = np.inf,
    ) -> None:
        self._problem, self._stocks, self._submit = problem, stocks, submit
        self.value = to_beat
        self.weights: Floats | None = None

    @property
    def exists(self) -> bool:
        return self.value < np.inf

    @property
    def cutoff(self) -> float:
        """A bound that reaches this proves optimality or, with no portfolio, infeasibility."""
        if self.exists:
            return self.value * (1 - _GAP) - _NEGLIGIBLE
        return self._problem.squares.ceiling

    def offer(self, taken: Ints) -> None:
        """Try these options with their best weights."""
        x = best_weights(self._problem, taken)
        if x is None:
            return
        value = self._problem.squares(self._problem.options.name[taken], x)
        if value < self.value:
            self.value, self.weights = value, self._problem.spread(taken, x, self._stocks)
            self._submit(self.weights)
