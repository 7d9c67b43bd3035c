"""The best weights for a choice of options: a small QP, solved precisely."""

from collections.abc import Iterator

import numpy as np

from benchmark_plugins._arrays import Flags, Floats, Ints
from benchmark_plugins._fast.options import Options
from benchmark_plugins._fast.problem import Problem
from benchmark_plugins._qp import solve_qp


def best_weights(problem: Problem, taken: Ints) -> Floats | None:
    """A weight for each option taken; None if they cannot meet the rows."""
    options, squares = problem.options, problem.squares
    if not counts_hold(options, taken):
        return None
    names, low, high = options.name[taken], options.low[taken], options.high[taken]
    free = low < high
    x = np.where(free, 0, low)
    vectors, d = squares.vectors[names[free]], squares.d[names[free]]
    hessian = vectors @ vectors.T + np.diag(d)
    linear = vectors @ (x @ squares.vectors[names] - squares.target)
    linear -= d * squares.centre[names[free]]
    for slopes, lower, upper in row_limits(options, taken, x, free):
        if not free.any():
            return x
        limits = np.append(low[free], lower), np.append(high[free], upper)
        if (found := solve_qp(hessian, linear, slopes, *limits)) is not None:
            x[free] = found
            return x
    return None


def row_limits(
    options: Options, taken: Ints, fixed: Floats, free: Flags
) -> Iterator[tuple[Floats, Floats, Floats]]:
    """The rows on the free weights: exact, and then with most of the referee's tolerance."""
    rows = options.amounts
    slopes = rows.slope[taken]
    used = fixed @ slopes + rows.intercept[taken].sum(axis=0)
    moves = slopes[free].any(axis=0)
    slack = 0.999 * rows.tolerance
    if (moves | ((rows.lower - slack <= used) & (used <= rows.upper + slack))).all():
        for give in (0 * slack, 0.5 * slack, slack):
            lower, upper = rows.lower - used - give, rows.upper - used + give
            yield slopes[free][:, moves].T, lower[moves], upper[moves]


def counts_hold(options: Options, taken: Ints) -> bool:
    counts = options.counts.intercept[taken].sum(axis=0)
    present = np.count_nonzero(~options.may_omit[options.name[taken]])
    within = (options.counts.lower <= counts) & (counts <= options.counts.upper)
    return bool(within.all() and present == np.count_nonzero(~options.may_omit))
