from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from benchmark_plugins._arrays import Flags, Ints
from benchmark_plugins._fast.swaps.choice import new_choice
from benchmark_plugins._fast.swaps.pool import pool_of
from benchmark_plugins._fast.swaps.prices import BARRED, new_prices
from benchmark_plugins._fast.effort import Effort
from benchmark_plugins._fast.problem import Problem
from benchmark_plugins._fast.swaps.tableau import EMPTY, FREE, tableau_of
from benchmark_plugins._fast.swaps.trial import new_trial
from benchmark_plugins._fast.swaps.walk import INFEASIBLE, new_visits, walk

_SWAPS_PRICED_AT_A_TIME = 1_000_000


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
    """Walks among the options that are `offered`, and keeps the names that it may not omit."""

    def __init__(self, problem: Problem, offered: Flags, may_omit: Flags, most_trials: int) -> None:
        options = problem.options
        most_names = max(options.most_names, len(options.of_names_that_stay))
        self.places = len(options.amounts) + most_names + 2  # cash, and one to spare
        self.pool = pool_of(problem, offered, may_omit, self.places)
        self._trial = new_trial(self.places)
        self._prices = new_prices(len(self.pool.name))
        self._choice = new_choice(self.pool, self.places, most_trials)

    def walk(
        self,
        start: Selection,
        draws: Callable[[int], Ints],
        patience: int,
        kept: int,
        effort: Effort,
    ) -> list[Selection]:
        """The best selections visited, the best first, until `patience` steps bring no better."""
        pool, m = self.pool, self.pool.rows
        sides = np.full(m + len(start.taken), FREE) if start.sides is None else start.sides
        columns = m + np.searchsorted(pool.option[m:-1], start.taken)
        tableau = tableau_of(pool, columns, sides, self.places)
        visits = new_visits(kept, self.places)
        self._choice.frozen_until[:] = 0
        stride = max(1, _SWAPS_PRICED_AT_A_TIME // tableau.wide.size)
        step, end = 0, patience
        while step < end and (steps := effort.steps_allowed(min(stride, end - step))):
            work = (self._trial, self._prices, self._choice, visits, draws(steps))
            before, (step, drifted) = step, walk(pool, tableau, *work, step)
            step = max(step, before + 1)
            effort.steps += step - before
            end = visits.step[visits.value.argmin()] + patience
            if drifted:
                used = tableau.column != EMPTY
                columns, sides = tableau.column[used][m:], tableau.point.side[used]
                tableau = tableau_of(pool, columns, sides, self.places)
        found = []
        for v in np.argsort(visits.value)[: np.sum(visits.value < BARRED)]:
            used = visits.column[v] != EMPTY
            taken = pool.option[visits.column[v, used][m:]]
            found.append(Selection(taken, visits.side[v, used], float(visits.value[v])))
        return found
