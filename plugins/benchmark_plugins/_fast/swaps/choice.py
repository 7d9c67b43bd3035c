"""The best allowed swap: confirm the candidates by trials, in order of price."""

from benchmark_plugins._compiled import inner
from benchmark_plugins._fast.swaps.candidates import (
    MOST_TRIALS,
    PER_COUNT,
    Candidates,
    note_cheapest,
    price_all,
    price_place,
)
from benchmark_plugins._fast.swaps.pool import Pool
from benchmark_plugins._fast.swaps.prices import BARRED, Prices, cheapest
from benchmark_plugins._fast.swaps.tableau import Tableau
from benchmark_plugins._fast.swaps.trial import SOLVED, Trial, try_swap

_WILDCARDS = 2


@inner
def choose_swap(
    pool: Pool,
    tableau: Tableau,
    trial: Trial,
    prices: Prices,
    candidates: Candidates,
    spare: int,
    step: int,
    luck: int,
) -> tuple[int, int]:
    """The place that leaves (`spare` for none; −1 if no swap is possible) and the new column.

    The trial is left holding that swap.
    """
    price_all(pool, tableau, prices, candidates, spare, step)
    best_place = best_column = -1
    best, is_current, now = BARRED / 2, False, tableau.value[0]
    wildcards = _WILDCARDS
    for attempt in range(MOST_TRIALS):
        place = cheapest(candidates.least)
        j = candidates.column[place]
        if candidates.least[place] >= best or attempt + wildcards >= MOST_TRIALS:
            if wildcards == 0:
                break
            wildcards -= 1
            place, j = _wildcard(pool, tableau, candidates, luck, wildcards, step)
            if j < 0:
                continue
        breach = candidates.breach[pool.kind[tableau.column[place]], pool.kind[j]]
        status = try_swap(pool, tableau, trial, place, spare, j, now + best - breach)
        change = trial.value[0] - now + breach
        # A swap that changes nothing, such as of a weight of 0, would only use up steps.
        is_current = status == SOLVED and change < best and abs(change) > 1e-9 * abs(now)
        if is_current:
            best, best_place, best_column = change, place, j
        if wildcards == _WILDCARDS and candidates.least[place] < best - 1e-7 * abs(best):
            if candidates.line[place] == 0:
                candidates.line[place] = attempt + 1
                price_place(pool, tableau, prices, candidates, place)
            candidates.of_swap[candidates.line[place], j] = BARRED
            note_cheapest(candidates, place)
        elif j == candidates.column[place]:
            candidates.least[place] = BARRED
    if best_place >= 0 and not is_current:
        try_swap(pool, tableau, trial, best_place, spare, best_column, BARRED)
    return best_place, best_column


@inner
def _wildcard(
    pool: Pool, tableau: Tableau, candidates: Candidates, luck: int, turn: int, step: int
) -> tuple[int, int]:
    """A random place, with another option of its name or with its cheapest swap; else column −1.

    A price is too high where the swap would free a weight or a row from its limit.
    """
    places = len(tableau.column) - pool.rows
    place = pool.rows + luck % places
    j = tableau.column[place]
    if turn == 0:
        return place, candidates.column[place] if candidates.least[place] < PER_COUNT / 2 else -1
    first, last = pool.first[pool.name[j]], pool.first[pool.name[j] + 1]
    other = first + luck // places % (last - first)
    return place, -1 if other == j or candidates.frozen_until[pool.name[j]] > step else other
