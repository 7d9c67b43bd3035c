"""The classical relaxation of the p-median problem, for what does not split by sector.

It moves the assignment rows (4-1.2) and the turnover row (4-1.7) into the objective. What is left
splits by name, and needs no MILP.
"""

import numpy as np

from benchmark_plugins._arrays import Floats, Ints
from benchmark_plugins._clustering.heuristics import Heuristics
from benchmark_plugins._clustering.problem import UNASSIGNED, Problem
from benchmark_plugins._clustering.progress import Progress
from benchmark_plugins._clustering.sectors import Multipliers

_FIRST_SIGMA, _LAST_SIGMA, _STEPS_PER_SIGMA = 2.0, 1e-3, 30
_MOST_STEPS = 5000
_MOMENTUM = 0.7


def relax_by_name(progress: Progress, heuristics: Heuristics, gap: float) -> Multipliers:
    """Subgradient steps on θ and μ. Returns the multipliers of the best bound."""
    from benchmark_plugins._clustering.knapsacks import best_clusters

    problem, stocks = progress.problem, np.arange(progress.problem.n)
    limit, h = problem.max_turnover, problem.holdings
    # In this unit a name's trade counts as much as one assignment row.
    scale = float(problem.max_names) ** 0.5 if limit < np.inf else 0.0
    theta, mu = _second_greatest(problem), 0.0
    best, lowest, sigma, failures = Multipliers(0.0, mu, theta), np.inf, _FIRST_SIGMA, 0
    direction = np.zeros(problem.n + 1)
    for _ in range(_MOST_STEPS):
        if sigma < _LAST_SIGMA or progress.is_over(gap):
            break
        worth = best_clusters(problem, stocks, theta, mu)[0] + mu * h
        names = problem.best_names(worth)
        if names is None:
            progress.tighten(-np.inf)
            break
        bound = float(worth[names].sum() + theta.sum() + (mu * (limit - h.sum()) if mu else 0))
        progress.tighten(bound)
        failures = 0 if bound < lowest - 1e-6 * abs(bound) else failures + 1
        if bound < lowest:
            is_full = len(names) == problem.max_names
            lam = max(0.0, float(worth[names[-1]])) if is_full and problem.within_sectors else 0.0
            best, lowest = Multipliers(lam, mu, theta), bound

        _, w, taken = best_clusters(problem, names, theta, mu)
        spare = limit - h.sum() - (np.abs(w - h[names]) - h[names]).sum()
        subgradient = np.append(1 - taken, scale * spare if mu or spare < 0 else 0)
        is_optimal = np.abs(subgradient).max() < 1e-9
        if is_optimal or failures == _STEPS_PER_SIGMA or bound - progress.value < gap * abs(bound):
            heuristics.from_relaxation(_around(problem, names), mu)
            sigma, failures = sigma / 2, 0
        if is_optimal:
            break
        direction = subgradient + _MOMENTUM * direction
        length = max(direction @ direction, subgradient @ subgradient)
        step = sigma * min(bound - progress.value, 0.1 * progress.unit * problem.n) / length
        theta, mu = theta - step * direction[:-1], max(0.0, mu - step * scale * direction[-1])
    return best


def _second_greatest(problem: Problem) -> Floats:
    """A start for θ: each stock's similarity to its nearest neighbour, if it has one."""
    is_other = ~np.eye(problem.n, dtype=bool)
    nearest = problem.similarity.max(axis=1, where=is_other, initial=-np.inf)
    return np.where(nearest > -np.inf, nearest, 0.0)


def _around(problem: Problem, names: Ints) -> Ints:
    relaxed = np.full(problem.n, UNASSIGNED)
    relaxed[names] = names
    return relaxed
