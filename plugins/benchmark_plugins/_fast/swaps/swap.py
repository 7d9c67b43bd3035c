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
        _add_line(pool, tableau, trial, spare, j)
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
        for k in range(places):
            if tableau.column[k] != EMPTY:
                pivot_line(square[k], k, trial.line[p], trial.place[p], trial.sign[p])
    for p in range(0, trial.pivots[0], 2):
        _pivot_wide(tableau, trial, p, min(p + 1, trial.pivots[0] - 1))

    if leaving != spare:
        _empty(tableau, leaving)
    if tableau.column[spare] == EMPTY:
        _empty(tableau, spare)
    return drift


@inner
def _pivot_wide(tableau: Tableau, trial: Trial, p: int, q: int) -> None:
    """Pivot p and then q, unless that is p too, in one pass, as memory is what takes the time."""
    wide, a, b = tableau.wide, trial.place[p], trial.place[q]
    first, second = trial.line[p], trial.line[q]
    by_a, by_b = 1 / first[a], (q != p) / second[b]
    _pivot_own_line(tableau, a, by_a, trial.sign[p])
    # Line a is now sign · by_a times what it was. Line b is needed as it is before its pivot.
    if a != b:
        _subtract(wide[b], first[b] * trial.sign[p], wide[a])
    line_a, line_b = wide[a], wide[b]
    for k in range(len(first)):
        if k != a and k != b and tableau.column[k] != EMPTY:
            line, of_a, of_b = wide[k], first[k] * trial.sign[p], second[k] * by_b
            for c in range(len(line)):
                line[c] -= of_a * line_a[c] + of_b * line_b[c]
    if q != p:
        if a != b:
            _subtract(line_a, second[a] * by_b, line_b)
        _pivot_own_line(tableau, b, by_b, trial.sign[q])


@inner
def _pivot_own_line(tableau: Tableau, place: int, inverse: float, sign: float) -> None:
    line = tableau.wide[place]
    for c in range(len(line)):
        tableau.curvature[c] -= line[c] * line[c] * inverse
        line[c] *= sign * inverse


@inner
def _add_line(pool: Pool, tableau: Tableau, trial: Trial, place: int, j: int) -> None:
    products, line = pool.products[_cache_products(pool, j)], tableau.wide[place]
    factors = trial.inside  # which the trial no longer needs
    for k in range(len(factors)):
        factors[k] = -products[tableau.column[k]] * (tableau.point.side[k] == FREE)
    _add_lines(line, factors[:place], tableau.wide[:place])
    _add_lines(line, factors[place + 1 :], tableau.wide[place + 1 :])
    _subtract(line, -1.0, products)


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
        _add_lines(line, pool.columns[:, j], pool.columns)
    return place


@inner
def _add_lines(line: Floats, factors: Floats, lines: Floats) -> None:
    whole = len(factors) - len(factors) % 4
    for k in range(0, whole, 4):
        f, g, h, i = factors[k], factors[k + 1], factors[k + 2], factors[k + 3]
        w, x, y, z = lines[k], lines[k + 1], lines[k + 2], lines[k + 3]
        for c in range(len(line) if f or g or h or i else 0):
            line[c] += f * w[c] + g * x[c] + h * y[c] + i * z[c]
    for k in range(whole, len(factors)):
        _subtract(line, -factors[k], lines[k])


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
