from dataclasses import dataclass

import numpy as np

from benchmark_plugins._arrays import Flags, Ints
from benchmark_plugins._fast.effort import Effort
from benchmark_plugins._fast.problem import Problem
from benchmark_plugins._fast.swaps.candidates import new_candidates
from benchmark_plugins._fast.swaps.pool import pool_of
from benchmark_plugins._fast.swaps.prices import BARRED, new_prices
from benchmark_plugins._fast.swaps.tableau import EMPTY, FREE, tableau_of
from benchmark_plugins._fast.swaps.trial import new_trial
from benchmark_plugins._fast.swaps.walk import INFEASIBLE, new_visits, walk

_ENTRIES_BETWEEN_LOOKS_AT_THE_CLOCK = 1_500_000
_LONGEST_OUT, _LONGEST_IN = 7, 12


@dataclass(frozen=True, eq=False)
class Selection:
    """Options that are taken together."""

    taken: Ints
    value: float = np.inf

    @property
    def feasible(self) -> bool:
        return self.value < INFEASIBLE


class Walker:
    """Walks among the options that are `offered`, and keeps the names that it may not omit."""

    def __init__(
        self, problem: Problem, offered: Flags, may_omit: Flags, places_priced: int
    ) -> None:
        options, size = problem.options, problem.options.most_names
        most_names = max(size, len(options.of_names_that_stay))
        self._places = len(options.amounts) + most_names + 2  # cash, and one to spare
        self._pool = pool_of(problem, offered, may_omit)
        self._trial = new_trial(self._places)
        self._prices = new_prices(len(self._pool.name))
        self._candidates = new_candidates(self._pool, self._places, places_priced)
        longest_out = np.clip((len(may_omit) - size) // 2, 2, _LONGEST_OUT)
        self._ends_of_draws = np.array([longest_out, np.clip(0.3 * size, 2, _LONGEST_IN), 2**30])

    def walk(
        self, start: Selection, patience: int, kept: int, rng: np.random.Generator, effort: Effort
    ) -> list[Selection]:
        """The best selections visited, the best first, until `patience` steps bring no better."""
        pool, m = self._pool, self._pool.rows
        columns = m + np.searchsorted(pool.option[m:-1], start.taken)
        tableau = tableau_of(pool, columns, np.full(m + len(columns), FREE), self._places)
        visits = new_visits(kept, self._places)
        work = (self._trial, self._prices, self._candidates, visits)
        self._candidates.frozen_until[:] = 0
        stride = max(1, _ENTRIES_BETWEEN_LOOKS_AT_THE_CLOCK // tableau.wide.size)
        step, end = 0, patience
        while step < end and (steps := effort.steps_allowed(min(stride, end - step))):
            draws = ([1, 0, 0] + rng.random((steps, 3)) * self._ends_of_draws).astype(np.intp)
            reached, drifted = walk(pool, tableau, *work, draws, step)
            effort.steps += max(1, reached - step)
            step = max(reached, step + 1)
            end = visits.step[visits.value.argmin()] + patience
            if drifted:
                used = tableau.column != EMPTY
                columns, sides = tableau.column[used][m:], tableau.point.side[used]
                tableau = tableau_of(pool, columns, sides, self._places)
        order = np.argsort(visits.value)[: np.sum(visits.value < BARRED)]
        return [
            Selection(pool.option[columns[columns != EMPTY][m:]], float(value))
            for columns, value in zip(visits.column[order], visits.value[order], strict=True)
        ]
