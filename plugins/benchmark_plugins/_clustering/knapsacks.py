"""What each name is worth once the assignment rows are relaxed too, compiled."""

import numpy as np

from benchmark_plugins._arrays import Floats, Ints
from benchmark_plugins._clustering.problem import Problem
from benchmark_plugins._compiled import compiled_as_written

_ROUNDING = 1e-13


@compiled_as_written
def _shift(
    x: Floats, profit: Floats, sizes: Floats, cut: float, amount: float, least_rate: float
) -> float:
    """Add `amount` of size to x, or remove it if negative, at the best profit for each unit.

    No size counts for more than `cut`. Returns what is left once no rate is above `least_rate`.
    """
    sign, left = (1.0, amount) if amount > 0 else (-1.0, -amount)
    while left > _ROUNDING:
        best, rate = -1, least_rate
        for i in range(len(x)):
            size = min(sizes[i], cut)
            if (x[i] < 1 if sign > 0 else x[i] > 0) and size > 0 and sign * profit[i] > rate * size:
                best, rate = i, sign * profit[i] / size
        if best < 0:
            return left
        size, room = min(sizes[best], cut), 1 - x[best] if sign > 0 else x[best]
        if room * size > left:
            x[best] += sign * left / size
            break
        x[best], left = max(sign, 0.0), left - room * size
    return 0.0


@compiled_as_written
def best_clusters(
    p: Problem, names: Ints, theta: Floats, mu: float
) -> tuple[Floats, Floats, Floats]:
    """For each name j, max Σ_i (ρ_ij − θ_i) x_ij − μ |w_j − w⁰_j| under (4-1.5), x fractional.

    Returns those maxima, the weights of the clusters, and Σ_j x_ij for each stock.
    """
    n, sizes = len(theta), p.sizes
    worth, weights, taken = np.empty(len(names)), np.empty(len(names)), np.zeros(n)
    x, profit = np.empty(n), np.empty(n)
    for place in range(len(names)):
        j = names[place]
        low, high, h, w = p.min_weight[j], p.max_weight[j], p.holdings[j], sizes[j]
        for i in range(n):
            # As if weight always added turnover, which is so from the holding upwards.
            profit[i] = -np.inf if i == j else p.similarity[j, i] - theta[i] - mu * sizes[i]
            x[i] = profit[i] > 0
            w += x[i] * sizes[i]

        missing = 0.0
        if max(low, sizes[j]) > high:
            missing = 1.0
        elif w > high:
            _shift(x, profit, sizes, np.inf, high - w, -np.inf)
        elif h <= low and w < low:
            # A stock is whole, so no more of it helps than the name lacks on its own.
            missing = _shift(x, profit, sizes, low - sizes[j], low - w, -np.inf)
        elif w < h:
            if w < low:
                missing, w = _shift(x, profit, sizes, np.inf, low - w, -np.inf), low
            _shift(x, profit, sizes, np.inf, min(h, high) - w, -2 * mu)

        x[j], value, w = 1, 0.0, 0.0
        for i in range(n):
            if x[i] > 0:
                value += x[i] * (p.similarity[j, i] - theta[i])
                w += x[i] * sizes[i]
                taken[i] += x[i]
        worth[place], weights[place] = -np.inf if missing else value - mu * abs(w - h), w
    return worth, weights, taken
