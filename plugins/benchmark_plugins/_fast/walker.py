from dataclasses import dataclass

import numpy as np

from benchmark_plugins._arrays import Flags, Floats, Ints
from benchmark_plugins._fast.choice import new_choice
from benchmark_plugins._fast.pool import pool_of
from benchmark_plugins._fast.prices import BARRED, new_prices
from benchmark_plugins._fast.problem import Problem
from benchmark_plugins._fast.tableau import EMPTY, FREE, tableau_of
from benchmark_plugins._fast.trial import new_trial
from benchmark_plugins._fast.walk import INFEASIBLE, new_visits, walk


@dataclass(frozen=True, eq=False)
class Selection:
    """Options that are taken together."""

    taken: Ints
    sides: Ints | None = None
    """Which slacks, and then which weights, are at a limit. It only saves pivots."""
    value: float = np.inf

    @property
    def feasible(self) -> bool:
        return self.value < INFEASIBLE


class Walker:
    """Walks among the options of some of a problem's names."""

    def __init__(self, problem: Problem, names: Flags, most_trials: int) -> None:
        options = problem.options
        most_names = int(min(options.counts.upper[0], names.sum()))
        self.places = len(options.amounts) + max(most_names, np.sum(~options.may_omit)) + 2
        self.pool = pool_of(problem, names, self.places)
        self._trial = new_trial(self.places)
        self._prices = new_prices(self.places, len(self.pool.name))
        self._choice = new_choice(self.pool, self.places, most_trials)

    def _columns(self, taken: Ints) -> Ints:
        return self.pool.rows + np.searchsorted(self.pool.option[self.pool.rows : -1], taken)

    def walk(
        self, start: Selection, tenures: Ints, patience: int, kept: int = 1, barred=None
    ) -> tuple[list[Selection], int]:
        """The best selections that were visited, the best first, and the number of steps."""
        pool, m = self.pool, self.pool.rows
        sides = np.full(m + len(start.taken), FREE) if start.sides is None else start.sides
        tableau = tableau_of(pool, self._columns(start.taken), sides, self.places)
        visits = new_visits(kept, self.places)
        self._choice.frozen_until[:] = 0
        if barred is not None:
            self._choice.frozen_until[pool.name[self._columns(barred[0])]] = barred[1]
        state = (pool, tableau, self._trial, self._prices, self._choice, visits)
        steps = walk(*state, tenures, patience)
        found = []
        for v in np.argsort(visits.value)[: np.sum(visits.value < BARRED)]:
            used = visits.column[v] != EMPTY
            taken = pool.option[visits.column[v, used][m:]]
            found.append(Selection(taken, visits.side[v, used], float(visits.value[v])))
        return found, steps
