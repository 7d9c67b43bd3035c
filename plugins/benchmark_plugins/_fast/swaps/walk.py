"""Tabu search: take the best swap among names that have not moved lately, better or worse."""

from typing import NamedTuple

import numpy as np

from benchmark_plugins._arrays import Floats, Ints
from benchmark_plugins._compiled import compiled, inner
from benchmark_plugins._fast.swaps.choice import Choice, choose_swap, count_violation
from benchmark_plugins._fast.swaps.pool import ROW_WEIGHT, Pool
from benchmark_plugins._fast.swaps.prices import BARRED, Prices
from benchmark_plugins._fast.swaps.swap import make_swap
from benchmark_plugins._fast.swaps.tableau import EMPTY, FREE, Tableau
from benchmark_plugins._fast.swaps.trial import SOLVED, Trial, try_swap

INFEASIBLE = 1e3
"""Added to the value of a portfolio that breaks a row."""
_MOST_DRIFT = 1e-6


class Visits(NamedTuple):
    """The best portfolios of a walk, in no order."""

    value: Floats
    step: Ints
    column: Ints
    side: Ints


def new_visits(count: int, places: int) -> Visits:
    column, side = np.zeros((2, count, places), dtype=np.intp)
    return Visits(np.full(count, BARRED), np.zeros(count, dtype=np.intp), column, side)


@compiled
def walk(
    pool: Pool,
    tableau: Tableau,
    trial: Trial,
    prices: Prices,
    choice: Choice,
    visits: Visits,
    draws: Ints,
    first_step: int,
) -> tuple[int, bool]:
    """Take a step for each line of `draws`.

    A line says how long the one name stays out, how long the other stays in, and a random number.
    Returns the number of the next step, and whether rounding ended the walk early.
    """
    leaving = spare = _spare_place(tableau)
    j = len(pool.name) - 1
    step, is_settled = first_step, False
    for _ in range(len(tableau.column) + len(draws)):
        if is_settled:
            if step == first_step + len(draws):
                break
            spare = _spare_place(tableau)
            out, stay, luck = draws[step - first_step]
            leaving, j = choose_swap(pool, tableau, trial, prices, choice, spare, step, luck)
            step += 1
            if leaving < 0:
                continue
            choice.frozen_until[pool.name[tableau.column[leaving]]] = step + out
            choice.frozen_until[pool.name[j]] = step + stay
        else:
            is_settled = try_swap(pool, tableau, trial, spare, spare, j, BARRED) == SOLVED
        if make_swap(pool, tableau, trial, leaving, spare, j) > _MOST_DRIFT:
            return step, True
        if is_settled:
            _visit(pool, tableau, choice, visits, step)
    return step, False


@inner
def _spare_place(tableau: Tableau) -> int:
    place = len(tableau.column) - 1
    while tableau.column[place] != EMPTY:
        place -= 1
    return place


@inner
def _visit(pool: Pool, tableau: Tableau, choice: Choice, visits: Visits, step: int) -> None:
    point, value, penalty = tableau.point, tableau.value[0], 0.0
    for r in range(pool.rows):
        penalty += (point.gradient[r] / ROW_WEIGHT) ** 2 * (point.side[r] != FREE)
    broken = count_violation(pool, tableau, choice)
    if broken or penalty > 1e-3 * value + 1e-9:
        value += INFEASIBLE * (1 + 1e6 * broken)
    worst = 0
    for v in range(len(visits.value)):
        if abs(visits.value[v] - value) <= 1e-6 * abs(value):
            return
        worst = v if visits.value[v] > visits.value[worst] else worst
    if value < visits.value[worst]:
        visits.value[worst], visits.step[worst] = value, step
        for k in range(len(point.x)):
            visits.column[worst, k], visits.side[worst, k] = tableau.column[k], point.side[k]
