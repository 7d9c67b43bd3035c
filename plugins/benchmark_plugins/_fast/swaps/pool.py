"""The options among which one walk moves, as the columns of a least-squares problem.

A row of the mandate becomes one more, heavily weighted, residual: its value less a slack that has
the row's limits. So weights and slacks alike have only a range, and no choice of options is
without a value. An infeasible one has a large value, and the search leaves it.
"""

from typing import NamedTuple

import numpy as np

from benchmark_plugins._arrays import Flags, Floats, Ints
from benchmark_plugins._fast.problem import Problem

ROW_WEIGHT = 1e3
ROWS_WITH_INTERCEPTS = 3
_CACHED_LINES = 900


class Pool(NamedTuple):
    """The first columns are the slacks. The last is empty: to take it is to take nothing."""

    columns: Floats
    target: Floats
    option: Ints
    """The position in the problem; −1 for a slack and the empty column."""
    name: Ints
    """Numbered within the pool. Each slack, and the empty column, is a name of its own."""
    first: Ints
    may_omit: Flags
    low: Floats
    high: Floats
    d: Floats
    centre: Floats
    intercept: Floats
    """A line for each row that can have one, and zeros for those that the mandate lacks."""
    constant: float
    rows: int
    kind: Ints
    """Names of one kind count alike, by the lines of `counts`."""
    counts: Floats
    fewest: Floats
    most: Floats
    products: Floats
    """A cache of lines of the Hessian: column j's is in place j modulo the length."""
    cached: Ints


def pool_of(problem: Problem, offered: Flags, may_omit: Flags) -> Pool:
    squares, options = problem.squares, problem.options
    rows, m, periods = options.amounts, len(options.amounts), len(squares.target)
    chosen = np.flatnonzero(offered)
    name, size = options.name[chosen], m + len(chosen) + 1

    def padded(values: np.ndarray, slacks: object = 0, empty: object = 0) -> np.ndarray:
        column = np.empty((size, *values.shape[1:]), values.dtype)
        column[:m], column[m:-1], column[-1] = slacks, values, empty
        return column

    columns = np.zeros((periods + m, size))
    columns[:periods, m:-1] = squares.vectors[name].T
    columns[periods:, m:-1] = ROW_WEIGHT * rows.slope[chosen].T
    columns[periods:, :m] = -ROW_WEIGHT * np.eye(m)
    intercept = np.zeros((ROWS_WITH_INTERCEPTS, size))
    intercept[:m, m:-1] = rows.intercept[chosen, :ROWS_WITH_INTERCEPTS].T
    labels = padded(name, np.arange(-m, 0), len(may_omit))
    _, first, numbered = np.unique(labels, return_index=True, return_inverse=True)
    counted = padded(options.counts.intercept[chosen])
    signature = counted @ np.sqrt(2 + np.pi * np.arange(counted.shape[1]))
    _, example, kind = np.unique(signature.round(9), return_index=True, return_inverse=True)
    lines = min(size, _CACHED_LINES)
    return Pool(
        columns,
        np.append(squares.target, np.zeros(m)),
        padded(chosen, -1, -1),
        numbered,
        np.append(first, size),
        padded(may_omit[name], False, True),
        padded(options.low[chosen], rows.lower),
        padded(options.high[chosen], rows.upper),
        padded(squares.d[name]),
        padded(squares.centre[name]),
        intercept,
        float(squares.constant + squares.d @ squares.centre**2),
        m,
        kind,
        counted[example],
        options.counts.lower,
        options.counts.upper,
        np.empty((lines, size)),
        np.full(lines, -1),
    )
