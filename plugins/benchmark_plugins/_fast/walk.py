"""Tabu search: take the best swap among names that have not moved lately, better or worse."""

from typing import NamedTuple

import numpy as np

from benchmark_plugins._arrays import Floats, Ints
from benchmark_plugins._compiled import compiled, inner
from benchmark_plugins._fast.choice import Choice, choose_swap, count_violation
from benchmark_plugins._fast.pool import ROW_WEIGHT, Pool
from benchmark_plugins._fast.prices import BARRED, Prices
from benchmark_plugins._fast.swap import make_swap
from benchmark_plugins._fast.tableau import EMPTY, FREE, Tableau
from benchmark_plugins._fast.trial import SOLVED, Trial, try_swap

INFEASIBLE = 1e3
"""Added to the value of a portfolio that breaks a row."""
_MOST_DRIFT = 1e-6


class Visits(NamedTuple):
    """The best portfolios of a walk, in no order."""

    value: Floats
    column: Ints
    side: Ints


def new_visits(count: int, places: int) -> Visits:
    column, side = np.zeros((2, count, places), dtype=np.intp)
    return Visits(np.full(count, BARRED), column, side)


@compiled
def walk(
    pool: Pool,
    tableau: Tableau,
    trial: Trial,
    prices: Prices,
    choice: Choice,
    visits: Visits,
    tenures: Ints,
    patience: int,
) -> int:
    """Step until `patience` steps bring no better portfolio; return the number of steps.

    Step s keeps the name that leaves out for tenures[s, 0] steps, and the other in for [s, 1].
    """
    nothing = len(pool.name) - 1
    for _ in range(len(tableau.column)):
        spare = _spare_place(tableau)
        status = try_swap(pool, tableau, trial, spare, spare, nothing, BARRED)
        make_swap(pool, tableau, trial, spare, spare, nothing)
        if status == SOLVED:
            break
    best, last_gain = _visit(pool, tableau, choice, visits), 0

    for step in range(len(tenures)):
        spare = _spare_place(tableau)
        leaving, j = choose_swap(pool, tableau, trial, prices, choice, spare, step)
        if leaving >= 0:
            choice.frozen_until[pool.name[tableau.column[leaving]]] = step + 1 + tenures[step, 0]
            choice.frozen_until[pool.name[j]] = step + 1 + tenures[step, 1]
            if make_swap(pool, tableau, trial, leaving, spare, j) > _MOST_DRIFT:
                _visit(pool, tableau, choice, visits)
                return step + 1
            value = _visit(pool, tableau, choice, visits)
            if value < best - 1e-9 * abs(best):
                best, last_gain = value, step
        if step - last_gain >= patience:
            return step + 1
    return len(tenures)


@inner
def _spare_place(tableau: Tableau) -> int:
    place = len(tableau.column) - 1
    while tableau.column[place] != EMPTY:
        place -= 1
    return place


@inner
def _visit(pool: Pool, tableau: Tableau, choice: Choice, visits: Visits) -> float:
    point, value, penalty = tableau.point, tableau.value[0], 0.0
    for r in range(pool.rows):
        penalty += (point.gradient[r] / ROW_WEIGHT) ** 2 * (point.side[r] != FREE)
    broken = count_violation(pool, tableau, choice)
    if broken or penalty > 1e-3 * value + 1e-9:
        value += INFEASIBLE * (1 + 1e6 * broken)
    worst = 0
    for v in range(len(visits.value)):
        if abs(visits.value[v] - value) <= 1e-8 * abs(value):
            return float(value)
        worst = v if visits.value[v] > visits.value[worst] else worst
    if value < visits.value[worst]:
        visits.value[worst] = value
        for k in range(len(point.x)):
            visits.column[worst, k], visits.side[worst, k] = tableau.column[k], point.side[k]
    return float(value)
