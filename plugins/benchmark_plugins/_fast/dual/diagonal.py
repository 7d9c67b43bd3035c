"""Move curvature from the squares to the diagonal, where the dual bound can use it.

With Q the Hessian, any diagonal D that leaves Q − D positive definite will do, and a larger D
gives a stronger bound. There is none to spare when there are more names than periods.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.linalg import cho_solve
from scipy.linalg.lapack import dpotrf, dpotri

from benchmark_plugins._arrays import Floats
from benchmark_plugins._fast.problem import Problem

_MOST_NAMES = 1500
_LEAST_EIGENVALUE = 1e-7
_ROUNDING = 1e-15
_BARRIERS = (1.0, 0.3, 0.1, 0.03, 0.01, 0.003)


def with_spare_diagonal(problem: Problem, go_on: Callable[[], bool]) -> Problem:
    """The same objective, written with as large a diagonal as there is time to find."""
    squares = problem.squares
    n, periods = squares.vectors.shape
    if not 0 < n <= min(periods, _MOST_NAMES):
        return problem
    hessian = squares.vectors @ squares.vectors.T
    moving = np.flatnonzero(hessian.diagonal() > _LEAST_EIGENVALUE)  # not cash, or a constant price
    vectors, hessian = squares.vectors[moving], hessian[np.ix_(moving, moving)]
    least = np.linalg.eigvalsh(hessian)[0] if moving.size else 0
    if (
        least < _LEAST_EIGENVALUE
        or np.abs(np.delete(squares.vectors, moving, 0)).max(initial=0) > 1e-12
    ):
        return problem
    spare = _largest_diagonal(hessian, least, go_on)

    # |x·vectors − target|² = (x − fit)' Q (x − fit) + what the least-squares fit leaves.
    fit = cho_solve((np.linalg.cholesky(hessian), True), vectors @ squares.target)
    left = float(np.sum((fit @ vectors - squares.target) ** 2))
    root = np.zeros((n, len(moving)))
    root[moving] = np.linalg.cholesky(hessian - np.diag(spare))
    d, centre = squares.d.copy(), squares.centre.copy()
    own, own_centre = d[moving], centre[moving]
    d[moving] = own + spare
    centre[moving] = (own * own_centre + spare * fit) / d[moving]
    left += float((own * spare / d[moving]) @ (own_centre - fit) ** 2)
    left -= _ROUNDING * hessian.trace() * (1 + fit @ fit)
    target, constant = fit @ root[moving], squares.constant + left
    moved = replace(squares, vectors=root, target=target, d=d, centre=centre, constant=constant)
    return replace(problem, squares=moved)


def _largest_diagonal(hessian: Floats, least: float, go_on: Callable[[], bool]) -> Floats:
    """Maximise Σ D_i / scale + barrier · (log det (Q − D) + Σ log D_i), by Newton's method."""
    spare = np.full(len(hessian), least / 2)
    inverse = np.linalg.inv(hessian)
    scale = float(np.median(1 / inverse.diagonal()))
    for barrier in _BARRIERS:
        for _ in range(10):
            if not go_on():
                return spare
            half = dpotri(dpotrf(hessian - np.diag(spare), lower=True)[0], lower=True)[0]
            inverse = half + np.tril(half, -1).T
            gradient = 1 / (scale * barrier) - inverse.diagonal() + 1 / spare
            step = np.linalg.solve(inverse**2 + np.diag(spare**-2), gradient)
            decrement = np.sqrt(step @ gradient)
            length = 1.0
            while not _is_inside(hessian, spare + 1.1 * length * step) and length > 1e-9:
                length /= 2
            if length <= 1e-9:
                return spare
            spare = spare + length * step
            if decrement < 1:
                break
    return spare


def _is_inside(hessian: Floats, spare: Floats) -> bool:
    return bool(spare.min() > 0 and dpotrf(hessian - np.diag(spare), lower=True)[1] == 0)
