"""The sets of names that could hold a better portfolio, by a relaxation that keeps only K."""

from math import comb

import numpy as np

from benchmark_plugins._arrays import Flags
from benchmark_plugins._fast.problem import Problem
from benchmark_plugins._fast.proof.subsets import Stack, new_view, next_sets

_BUDGET_WEIGHT = 1e3
_RIDGE = 1e-9
"""Keeps pivots positive. As |x|² ≤ 1, it adds no more than this to a portfolio's value."""
_ROUNDING = 1e-9
_MOST_ENTRIES = 20_000_000
_MOST_SETS_WITHOUT_BOUNDS = 10**13
_MOST_NAMES_WITH_BOUNDS = 120
_WORST_CONDITION = 1e9
_WORK_AT_A_TIME = 10_000_000


def can_list(problem: Problem) -> bool:
    n, size = int(problem.options.may_omit.sum()), _open_places(problem)
    if not 2 <= size < n or size * n * n > _MOST_ENTRIES:
        return False
    has_bounds = n <= min(_MOST_NAMES_WITH_BOUNDS, len(problem.squares.target))
    return has_bounds or comb(n, size) <= _MOST_SETS_WITHOUT_BOUNDS


def _open_places(problem: Problem) -> int:
    options = problem.options
    return options.most_names - options.count(options.of_names_that_stay)


class Listing:
    def __init__(self, problem: Problem) -> None:
        squares, options, size = problem.squares, problem.options, _open_places(problem)
        hessian = squares.vectors @ squares.vectors.T + np.diag(squares.d + _RIDGE)
        pull = squares.vectors @ squares.target + squares.d * squares.centre
        value = squares.target @ squares.target + squares.d @ squares.centre**2 + squares.constant
        budget = options.amounts
        if np.unique(budget.slope[:, 0]).size == 1 and not budget.intercept[:, 0].any():
            total = budget.upper[0] / budget.slope[0, 0]
            hessian, pull = hessian + _BUDGET_WEIGHT, pull + _BUDGET_WEIGHT * total
            value += _BUDGET_WEIGHT * total**2

        self._stays, stays, names = ~options.may_omit, ~options.may_omit, options.may_omit
        root = np.linalg.cholesky(hessian[stays][:, stays])
        half = np.linalg.solve(root, np.column_stack([hessian[stays][:, names], pull[stays]]))
        hessian = hessian[names][:, names] - half[:, :-1].T @ half[:, :-1]
        pull, value = pull[names] - half[:, -1] @ half[:, :-1], value - half[:, -1] @ half[:, -1]

        n, levels = len(pull), size - 1
        leaving = new_view(1, np.zeros((1, 1)), np.zeros(1), 0)
        has_inverse = False
        if size > 2 and n <= len(squares.target):
            eigenvalues = np.linalg.eigvalsh(hessian)
            has_inverse = bool(eigenvalues[-1] < _WORST_CONDITION * eigenvalues[0])
        if has_inverse:
            weights = np.linalg.solve(hessian, pull)
            leaving = new_view(levels, np.linalg.inv(hessian), weights, value - pull @ weights)
        self._stack = Stack(
            np.zeros(1, dtype=np.intp),
            np.full(levels, n),
            np.tile(np.flatnonzero(names), (levels, 1)),
            np.zeros(size, dtype=np.intp),
            new_view(levels, hessian, pull, value),
            leaving,
            has_inverse,
            np.zeros(n),
        )
        self._found, self._values = np.zeros((n, size), dtype=np.intp), np.zeros(n)

    @property
    def is_complete(self) -> bool:
        return bool(self._stack.depth[0] < 0)

    def more(self, cutoff: float) -> list[tuple[float, Flags]]:
        """Some milliseconds' worth of sets, each with a bound on the portfolios within it."""
        margin = _RIDGE + _ROUNDING
        count = next_sets(self._stack, cutoff + margin, _WORK_AT_A_TIME, self._found, self._values)
        sets = []
        for value, found in zip(self._values[:count], self._found, strict=False):
            names = self._stays.copy()
            names[found] = True
            sets.append((float(value) - margin, names))
        return sets
