"""The Hessian M of a pool, swept on the free weights B of the options that are taken.

Sweeping (Goodnight, 1979) leaves −M_BB⁻¹ among the free weights, M_BB⁻¹ M_BN between them and the
others, and the Schur complement among those. So when a weight at a limit moves by 1, the free
weights fall by its column, and the gradient of each other weight rises by it.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpstrf, dtrtri

from benchmark_plugins._arrays import Floats, Ints
from benchmark_plugins._fast.swaps.pool import Pool

AT_LOW, FREE, AT_HIGH = -1, 0, 1
EMPTY = -1
DEPENDENT = 1e-8
"""A weight with less curvature than this adds no direction to those that are free."""


class Point(NamedTuple):
    """By place: the weight, its limits, where it is between them, and half its gradient."""

    x: Floats
    low: Floats
    high: Floats
    side: Ints
    gradient: Floats


class Tableau(NamedTuple):
    """Each place holds a column of the pool, or is empty. The slacks have the first places."""

    column: Ints
    point: Point
    value: Floats
    square: Floats
    """Places by places."""
    wide: Floats
    """Places by the pool's columns, each of which is seen as a further weight at 0."""
    curvature: Floats
    gradient: Floats


def new_point(places: int) -> Point:
    x, low, high, gradient = np.zeros((4, places))
    return Point(x, low, high, np.full(places, AT_LOW), gradient)


def tableau_of(pool: Pool, taken: Ints, sides: Ints, places: int) -> Tableau:
    """For the slacks and then the columns `taken`. A free weight may be beyond its limits."""
    used = np.append(np.arange(pool.rows), taken)
    point, k = new_point(places), len(used)
    shift = np.zeros(places + len(pool.intercept))
    shift[: len(pool.intercept)] = pool.intercept[:, taken].sum(axis=1)
    point.low[:k], point.high[:k] = pool.low[used] - shift[:k], pool.high[used] - shift[:k]

    own, d = pool.columns[:, used], pool.d[used]
    wide = np.zeros((places, len(pool.name)))
    np.matmul(own.T, pool.columns, out=wide[:k])
    wide[:k] += d[:, None] * (pool.name[used, None] == pool.name)
    curvature = np.einsum("tj,tj->j", pool.columns, pool.columns) + pool.d
    wanted = np.flatnonzero((sides == FREE) & (point.low[:k] < point.high[:k]))
    free, inverse_root = _independent(wide[np.ix_(wanted, used[wanted])], wanted)
    point.side[:k] = np.where(sides == AT_HIGH, AT_HIGH, AT_LOW)
    point.side[free] = FREE
    bound = np.flatnonzero(point.side[:k] != FREE)

    half = inverse_root @ wide[free]
    curvature -= np.einsum("kj,kj->j", half, half)
    wide[bound] -= half[:, used[bound]].T @ half
    wide[free] = inverse_root.T @ half
    square = np.zeros((places, places))
    square[:k, :k] = wide[:k, used]
    square[np.ix_(bound, free)] = square[np.ix_(free, bound)].T
    square[np.ix_(free, free)] = -inverse_root.T @ inverse_root

    x, pull = point.x[:k], pool.d * pool.centre
    x[bound] = np.where(point.side[bound] == AT_HIGH, point.high[bound], point.low[bound])
    for _ in range(3):  # the heavy rows cost digits, which refinement wins back
        slope = (own @ x - pool.target) @ own + d * x - pull[used]
        x[free] -= (inverse_root @ slope[free]) @ inverse_root
    residual, by_name = own @ x - pool.target, np.zeros(len(pool.first))
    by_name[pool.name[used]] = x
    gradient = residual @ pool.columns + pool.d * by_name[pool.name] - pull
    gradient -= gradient[used[free]] @ wide[free]
    point.gradient[bound] = gradient[used[bound]]
    value = residual @ residual + (d * x - 2 * pull[used]) @ x + pool.constant
    column = np.append(used, np.full(places - k, EMPTY))
    return Tableau(column, point, np.array([value]), square, wide, curvature, gradient)


def _independent(hessian: Floats, places: Ints) -> tuple[Ints, Floats]:
    """As many places as can be free together, and the inverse of their Cholesky factor."""
    if len(places) == 0:
        return places, hessian
    factor, order, rank, _ = dpstrf(hessian, tol=DEPENDENT, lower=True)
    inverse = np.tril(dtrtri(factor[:rank, :rank], lower=True)[0]) if rank else np.zeros((0, 0))
    return places[order[:rank] - 1], inverse
