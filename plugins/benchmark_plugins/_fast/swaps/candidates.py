"""The swaps that a step may make, and for each place the cheapest of them."""

from typing import NamedTuple

import numpy as np

from benchmark_plugins._arrays import Floats, Ints
from benchmark_plugins._compiled import inner
from benchmark_plugins._fast.swaps.pool import Pool
from benchmark_plugins._fast.swaps.prices import (
    BARRED,
    Prices,
    cheapest,
    price_additions,
    price_swaps,
)
from benchmark_plugins._fast.swaps.tableau import EMPTY, Tableau

PER_COUNT = 1e9
"""The price of a name too many or too few, above that of any row."""
MOST_TRIALS = 20
_TURNS = 8


class Candidates(NamedTuple):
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
    exit_price: Floats
    """By place: what dropping it costs; −BARRED to price it always, BARRED if it must stay."""
    places_priced: int
    with_intercepts: bool


def new_candidates(pool: Pool, places: int, places_priced: int) -> Candidates:
    kinds = len(pool.counts)
    return Candidates(
        np.zeros(len(pool.first), dtype=np.intp),
        np.zeros(len(pool.most)),
        np.zeros((kinds, kinds)),
        np.zeros((kinds, len(pool.name))),
        np.zeros(places),
        np.zeros(places, dtype=np.intp),
        np.zeros((MOST_TRIALS + 1, len(pool.name))),
        np.zeros(places, dtype=np.intp),
        np.zeros(places),
        places_priced,
        bool(pool.intercept.any()),
    )


@inner
def count_violation(pool: Pool, tableau: Tableau, candidates: Candidates) -> float:
    """By how many names the counts miss their limits. Updates `counted`."""
    for r in range(len(candidates.counted)):
        candidates.counted[r] = 0.0
        for j in tableau.column:
            candidates.counted[r] += pool.counts[pool.kind[j], r]
    return _violation(pool, candidates, 0, 0)


@inner
def _violation(pool: Pool, candidates: Candidates, leaving: int, entering: int) -> float:
    total = 0.0
    for r in range(len(candidates.counted)):
        count = candidates.counted[r] - pool.counts[leaving, r] + pool.counts[entering, r]
        total += max(0.0, count - pool.most[r], pool.fewest[r] - count)
    return total


@inner
def price_all(
    pool: Pool, tableau: Tableau, prices: Prices, candidates: Candidates, spare: int, step: int
) -> None:
    _price_entries(pool, tableau, prices, candidates, step)
    _price_exits(pool, tableau, prices, candidates, spare, step)
    # The best swap nearly always drops a name that is cheap to drop. The others take turns.
    priced = 0
    for _ in range(len(tableau.column)):
        place = cheapest(candidates.exit_price)
        if candidates.exit_price[place] == BARRED:
            break
        priced += 1 if candidates.exit_price[place] > -BARRED else 0
        candidates.exit_price[place] = BARRED
        if priced <= candidates.places_priced or (place + step) % _TURNS == 0:
            price_place(pool, tableau, prices, candidates, place)
            note_cheapest(candidates, place)


@inner
def _price_entries(
    pool: Pool, tableau: Tableau, prices: Prices, candidates: Candidates, step: int
) -> None:
    size, kinds = len(pool.name), len(pool.counts)
    price_additions(pool, tableau, prices, candidates.with_intercepts)
    present = _violation(pool, candidates, 0, 0)
    for a in range(kinds):
        for b in range(kinds):
            candidates.breach[a, b] = PER_COUNT * (_violation(pool, candidates, a, b) - present)
        surcharge, breach = candidates.surcharge[a], candidates.breach[a]
        for j in range(size - 1):
            is_frozen = candidates.frozen_until[pool.name[j]] > step
            surcharge[j] = BARRED if is_frozen else prices.charge[j] + breach[pool.kind[j]]
        surcharge[size - 1] = breach[pool.kind[size - 1]]
        for j in tableau.column:
            for other in range(pool.first[pool.name[j]], pool.first[pool.name[j] + 1]):
                surcharge[other] = surcharge[other] if j == EMPTY else BARRED


@inner
def _price_exits(
    pool: Pool, tableau: Tableau, prices: Prices, candidates: Candidates, spare: int, step: int
) -> None:
    empty_places = 0
    for j in tableau.column:
        empty_places += j == EMPTY
    for place in range(len(tableau.column)):
        j = tableau.column[place]
        candidates.least[place] = candidates.exit_price[place] = BARRED
        candidates.line[place] = 0
        name = pool.name[j]
        has_choice = pool.may_omit[j] or pool.first[name + 1] - pool.first[name] > 1
        if place == spare and empty_places > 1:
            candidates.exit_price[place] = -BARRED
        elif j != EMPTY and has_choice and candidates.frozen_until[name] <= step:
            candidates.exit_price[place] = -BARRED
            if pool.may_omit[j] and candidates.places_priced < len(tableau.column):
                out = candidates.exit_price[place : place + 1]
                price_swaps(pool, tableau, prices, place, prices.charge, out, len(pool.name) - 1)


@inner
def price_place(
    pool: Pool, tableau: Tableau, prices: Prices, candidates: Candidates, place: int
) -> None:
    j, line = tableau.column[place], candidates.of_swap[candidates.line[place]]
    if pool.may_omit[j]:
        price_swaps(pool, tableau, prices, place, candidates.surcharge[pool.kind[j]], line, 0)
    else:
        for other in range(len(line)):
            line[other] = BARRED
    first, last = pool.first[pool.name[j]], pool.first[pool.name[j] + 1]
    if last - first > 1:
        price_swaps(pool, tableau, prices, place, prices.charge, line[first:last], first)
    line[j] = BARRED


@inner
def note_cheapest(candidates: Candidates, place: int) -> None:
    line = candidates.of_swap[candidates.line[place]]
    candidates.column[place] = cheapest(line)
    candidates.least[place] = line[candidates.column[place]]
