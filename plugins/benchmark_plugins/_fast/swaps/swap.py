"""Make a trial the tableau's state, at O(K n) for each pivot."""

from benchmark_plugins._arrays import Floats
from benchmark_plugins._compiled import inner
from benchmark_plugins._fast.swaps.pool import Pool
from benchmark_plugins._fast.swaps.tableau import AT_LOW, EMPTY, FREE, Tableau
from benchmark_plugins._fast.swaps.trial import Trial, pivot_line


@inner
def make_swap(
    pool: Pool, tableau: Tableau, trial: Trial, leaving: int, spare: int, j: int
) -> float:
    """Returns how far rounding has drifted: two ways to column j's curvature differ by this."""
    old, new, square, wide = tableau.point, trial.point, tableau.square, tableau.wide
    places, drift = len(old.x), 0.0
    if j < len(pool.name) - 1:
        _add_line(pool, tableau, spare, j)
        drift = abs(wide[spare, j] - tableau.curvature[j]) / (1 + abs(wide[spare, j]))
        tableau.column[spare] = j
    for k in range(places):
        square[k, spare] = square[spare, k]
        change = new.gradient[k] if old.side[k] == FREE else new.x[k] - old.x[k]
        if change != 0:
            _subtract(tableau.gradient, -change, wide[k])
        old.x[k], old.low[k], old.high[k] = new.x[k], new.low[k], new.high[k]
        old.side[k], old.gradient[k] = new.side[k], new.gradient[k]
    tableau.value[0] = trial.value[0]

    for p in range(trial.pivots[0]):
        line, place, sign = trial.line[p], trial.place[p], trial.sign[p]
        inverse, pivot = 1 / line[place], wide[place]
        for k in range(places):
            if tableau.column[k] != EMPTY:
                pivot_line(square[k], k, line, place, sign)
                if k != place:
                    _subtract(wide[k], line[k] * inverse, pivot)
        for c in range(len(pivot)):
            tableau.curvature[c] -= pivot[c] * pivot[c] * inverse
            pivot[c] *= sign * inverse

    if leaving != spare:
        _empty(tableau, leaving)
    if tableau.column[spare] == EMPTY:
        _empty(tableau, spare)
    return drift


@inner
def _add_line(pool: Pool, tableau: Tableau, place: int, j: int) -> None:
    products, line = pool.products[_cache_products(pool, j)], tableau.wide[place]
    for c in range(len(line)):
        line[c] = products[c]
    for k in range(len(tableau.column)):
        if tableau.point.side[k] == FREE:
            _subtract(line, products[tableau.column[k]], tableau.wide[k])


@inner
def _cache_products(pool: Pool, j: int) -> int:
    place = j % len(pool.cached)
    line = pool.products[place]
    if pool.cached[place] != j:
        pool.cached[place] = j
        for c in range(len(line)):
            line[c] = 0.0
        for c in range(pool.first[pool.name[j]], pool.first[pool.name[j] + 1]):
            line[c] = pool.d[j]
        for t in range(len(pool.columns)):
            _subtract(line, -pool.columns[t, j], pool.columns[t])
    return place


@inner
def _empty(tableau: Tableau, place: int) -> None:
    point = tableau.point
    tableau.column[place], point.side[place] = EMPTY, AT_LOW
    point.x[place] = point.low[place] = point.high[place] = point.gradient[place] = 0.0
    for k in range(len(point.x)):
        tableau.square[k, place] = tableau.square[place, k] = 0.0
    for c in range(tableau.wide.shape[1]):
        tableau.wide[place, c] = 0.0


@inner
def _subtract(line: Floats, factor: float, other: Floats) -> None:
    for c in range(len(line)):
        line[c] -= factor * other[c]
