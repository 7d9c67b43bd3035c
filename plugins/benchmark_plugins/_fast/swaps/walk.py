"""Tabu search: take the best swap among names that have not moved lately, better or worse."""

from typing import NamedTuple

import numpy as np

from benchmark_plugins._arrays import Floats, Ints
from benchmark_plugins._compiled import compiled, inner
from benchmark_plugins._fast.swaps.candidates import Candidates, count_violation
from benchmark_plugins._fast.swaps.choice import choose_swap
from benchmark_plugins._fast.swaps.pool import ROW_WEIGHT, Pool
from benchmark_plugins._fast.swaps.prices import BARRED, Prices
from benchmark_plugins._fast.swaps.swap import make_swap
from benchmark_plugins._fast.swaps.tableau import EMPTY, FREE, Tableau
from benchmark_plugins._fast.swaps.trial import SOLVED, Trial, try_swap

INFEASIBLE = 1e3
"""Added to the value of a portfolio that breaks a row."""
_MOST_DRIFT = 1e-6
_STEPS_BETWEEN_CHECKS = 8


class Visits(NamedTuple):
    """The best portfolios of a walk, in no order."""

    value: Floats
    step: Ints
    column: Ints


def new_visits(count: int, places: int) -> Visits:
    column = np.zeros((count, places), dtype=np.intp)
    return Visits(np.full(count, BARRED), np.zeros(count, dtype=np.intp), column)


@compiled
def walk(
    pool: Pool,
    tableau: Tableau,
    trial: Trial,
    prices: Prices,
    candidates: Candidates,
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
            leaving, j = choose_swap(pool, tableau, trial, prices, candidates, spare, step, luck)
            step += 1
            if leaving < 0:
                continue
            candidates.frozen_until[pool.name[tableau.column[leaving]]] = step + out
            candidates.frozen_until[pool.name[j]] = step + stay
        else:
            is_settled = try_swap(pool, tableau, trial, spare, spare, j, BARRED) == SOLVED
        drift = make_swap(pool, tableau, trial, leaving, spare, j)
        if is_settled:
            # The search would seek out any error in its favour, so a record is worked out anew.
            is_record = tableau.value[0] < visits.value[_worst(visits)]
            if is_record or step % _STEPS_BETWEEN_CHECKS == 0:
                drift = max(drift, _correct_value(pool, tableau))
            _visit(pool, tableau, candidates, visits, step)
        if drift > _MOST_DRIFT:
            return step, True
    return step, False


@inner
def _spare_place(tableau: Tableau) -> int:
    place = len(tableau.column) - 1
    while tableau.column[place] != EMPTY:
        place -= 1
    return place


@inner
def _correct_value(pool: Pool, tableau: Tableau) -> float:
    """Returns the error that it had, in the measure of `_MOST_DRIFT`."""
    x, column, value = tableau.point.x, tableau.column, pool.constant
    for k in range(len(x)):
        value += pool.d[column[k]] * x[k] * (x[k] - 2 * pool.centre[column[k]])
    for t in range(len(pool.target)):
        residual, line = -pool.target[t], pool.columns[t]
        for k in range(len(x)):
            residual += line[column[k]] * x[k]
        value += residual * residual
    error, tableau.value[0] = abs(value - tableau.value[0]), value
    return float(1e-2 * error / (value + 1e-7))


@inner
def _worst(visits: Visits) -> int:
    worst = 0
    for v in range(len(visits.value)):
        worst = v if visits.value[v] > visits.value[worst] else worst
    return worst


@inner
def _visit(pool: Pool, tableau: Tableau, candidates: Candidates, visits: Visits, step: int) -> None:
    point, value, penalty = tableau.point, tableau.value[0], 0.0
    for r in range(pool.rows):
        penalty += (point.gradient[r] / ROW_WEIGHT) ** 2 * (point.side[r] != FREE)
    broken = count_violation(pool, tableau, candidates)
    if broken or penalty > 1e-3 * value + 1e-9:
        value += INFEASIBLE * (1 + 1e6 * broken)
    for v in range(len(visits.value)):
        if abs(visits.value[v] - value) <= 1e-6 * abs(value):
            return
    worst = _worst(visits)
    if value < visits.value[worst]:
        visits.value[worst], visits.step[worst] = value, step
        for k in range(len(point.x)):
            visits.column[worst, k] = tableau.column[k]
