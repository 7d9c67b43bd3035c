"""The best allowed swap: price them all, then confirm them in order of price."""

from typing import NamedTuple

import numpy as np

from benchmark_plugins._arrays import Floats, Ints
from benchmark_plugins._compiled import inner
from benchmark_plugins._fast.swaps.pool import Pool
from benchmark_plugins._fast.swaps.prices import BARRED, Prices, cheapest, price_additions, price_swaps
from benchmark_plugins._fast.swaps.tableau import EMPTY, Tableau
from benchmark_plugins._fast.swaps.trial import SOLVED, Trial, try_swap

_PER_COUNT = 1e9
"""The price of a name too many or too few, above that of any row."""
_WILDCARDS = 2


class Choice(NamedTuple):
    frozen_until: Ints
    """By name: the first step in which it may move again."""
    counted: Floats
    breach: Floats
    """Kinds by kinds: the price of what swapping the one for the other does to the counts."""
    surcharge: Floats
    """Kinds by columns: the charge of adding the column when a name of the kind leaves."""
    least: Floats
    column: Ints
    """With `least`, by place: its cheapest swap that has not been tried."""
    of_swap: Floats
    """The prices of a place's swaps. Line 0 is for any place; one that is tried gets its own."""
    line: Ints
    with_intercepts: bool
    most_trials: int


def new_choice(pool: Pool, places: int, most_trials: int) -> Choice:
    kinds = len(pool.counts)
    return Choice(
        np.zeros(len(pool.first), dtype=np.intp),
        np.zeros(len(pool.most)),
        np.zeros((kinds, kinds)),
        np.zeros((kinds, len(pool.name))),
        np.zeros(places),
        np.zeros(places, dtype=np.intp),
        np.zeros((most_trials + 1, len(pool.name))),
        np.zeros(places, dtype=np.intp),
        bool(pool.intercept.any()),
        most_trials,
    )


@inner
def count_violation(pool: Pool, tableau: Tableau, choice: Choice) -> float:
    """By how many names the counts miss their limits. Updates `counted`."""
    for r in range(len(choice.counted)):
        choice.counted[r] = 0.0
        for j in tableau.column:
            choice.counted[r] += pool.counts[pool.kind[j], r]
    return _violation(pool, choice, 0, 0)


@inner
def _violation(pool: Pool, choice: Choice, leaving: int, entering: int) -> float:
    total = 0.0
    for r in range(len(choice.counted)):
        count = choice.counted[r] - pool.counts[leaving, r] + pool.counts[entering, r]
        total += max(0.0, count - pool.most[r], pool.fewest[r] - count)
    return total


@inner
def choose_swap(
    pool: Pool,
    tableau: Tableau,
    trial: Trial,
    prices: Prices,
    choice: Choice,
    spare: int,
    step: int,
    luck: int,
) -> tuple[int, int]:
    """The place that leaves (`spare` for none; −1 if no swap is possible) and the new column.

    The trial is left holding that swap.
    """
    _price_all(pool, tableau, prices, choice, spare, step)
    best_place = best_column = -1
    best, is_current, now = BARRED / 2, False, tableau.value[0]
    wildcards = _WILDCARDS
    for attempt in range(choice.most_trials):
        place = cheapest(choice.least)
        j = choice.column[place]
        if choice.least[place] >= best or attempt + wildcards >= choice.most_trials:
            if wildcards == 0:
                break
            wildcards -= 1
            place, j = _wildcard(pool, tableau, choice, luck, wildcards, step)
            if j < 0:
                continue
        breach = choice.breach[pool.kind[tableau.column[place]], pool.kind[j]]
        status = try_swap(pool, tableau, trial, place, spare, j, now + best - breach)
        change = trial.value[0] - now + breach
        # A swap that changes nothing, such as of a weight of 0, would only use up steps.
        is_current = status == SOLVED and change < best and abs(change) > 1e-9 * abs(now)
        if is_current:
            best, best_place, best_column = change, place, j
        if wildcards == _WILDCARDS and choice.least[place] < best - 1e-7 * abs(best):
            if choice.line[place] == 0:
                choice.line[place] = attempt + 1
                _price_place(pool, tableau, prices, choice, place, spare)
            choice.of_swap[choice.line[place], j] = BARRED
            _note_cheapest(choice, place)
        elif j == choice.column[place]:
            choice.least[place] = BARRED
    if best_place >= 0 and not is_current:
        try_swap(pool, tableau, trial, best_place, spare, best_column, BARRED)
    return best_place, best_column


@inner
def _wildcard(
    pool: Pool, tableau: Tableau, choice: Choice, luck: int, turn: int, step: int
) -> tuple[int, int]:
    """A random place, with another option of its name or with its cheapest swap; else column −1.

    A price is too high where the swap would free a weight or a row from its limit.
    """
    places = len(tableau.column) - pool.rows
    place = pool.rows + luck % places
    j = tableau.column[place]
    if turn == 0:
        return place, choice.column[place] if choice.least[place] < _PER_COUNT / 2 else -1
    first, last = pool.first[pool.name[j]], pool.first[pool.name[j] + 1]
    other = first + luck // places % (last - first)
    return place, -1 if other == j or choice.frozen_until[pool.name[j]] > step else other


@inner
def _price_all(
    pool: Pool, tableau: Tableau, prices: Prices, choice: Choice, spare: int, step: int
) -> None:
    size, kinds = len(pool.name), len(pool.counts)
    price_additions(pool, tableau, prices, choice.with_intercepts)
    present = _violation(pool, choice, 0, 0)
    for a in range(kinds):
        for b in range(kinds):
            choice.breach[a, b] = _PER_COUNT * (_violation(pool, choice, a, b) - present)
        surcharge, breach = choice.surcharge[a], choice.breach[a]
        for j in range(size - 1):
            is_frozen = choice.frozen_until[pool.name[j]] > step
            surcharge[j] = BARRED if is_frozen else prices.charge[j] + breach[pool.kind[j]]
        surcharge[size - 1] = breach[pool.kind[size - 1]]
        for j in tableau.column:
            for other in range(pool.first[pool.name[j]], pool.first[pool.name[j] + 1]):
                surcharge[other] = surcharge[other] if j == EMPTY else BARRED

    empty_places = 0
    for j in tableau.column:
        empty_places += j == EMPTY
    for place, j in enumerate(tableau.column):
        choice.least[place], choice.line[place] = BARRED, 0
        if j == EMPTY:
            may_move = place == spare and empty_places > 1
        else:
            name = pool.name[j]
            has_choice = pool.may_omit[j] or pool.first[name + 1] - pool.first[name] > 1
            may_move = has_choice and choice.frozen_until[name] <= step
        if may_move:
            _price_place(pool, tableau, prices, choice, place, spare)
            _note_cheapest(choice, place)


@inner
def _price_place(
    pool: Pool, tableau: Tableau, prices: Prices, choice: Choice, place: int, spare: int
) -> None:
    j, line = tableau.column[place], choice.of_swap[choice.line[place]]
    if place == spare:  # a trial may have left its column there
        for k in range(len(tableau.column)):
            tableau.square[spare, k] = 0.0
    if pool.may_omit[j]:
        price_swaps(pool, tableau, prices, place, choice.surcharge[pool.kind[j]], line, 0)
    else:
        for other in range(len(line)):
            line[other] = BARRED
    first, last = pool.first[pool.name[j]], pool.first[pool.name[j] + 1]
    if last - first > 1:
        price_swaps(pool, tableau, prices, place, prices.charge, line[first:last], first)
    line[j] = BARRED


@inner
def _note_cheapest(choice: Choice, place: int) -> None:
    line = choice.of_swap[choice.line[place]]
    choice.column[place] = cheapest(line)
    choice.least[place] = line[choice.column[place]]
