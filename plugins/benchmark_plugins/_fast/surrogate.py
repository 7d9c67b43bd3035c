"""`mad` and `beasley` are no sums of squares. Near a portfolio, one stands in for them."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from benchmark_core import Instance
from benchmark_plugins._arrays import Floats, Ints
from benchmark_plugins._fast.problem import Problem, Squares, squares_of
from benchmark_plugins._fast.weights import best_weights, row_limits

_MOST_ROUNDS = 20
_LEAST_GAIN = 1e-7
_LEAST_LAMBDA = 0.02


def squares_near(instance: Instance, values: Floats | None, columns: Ints, floor: float) -> Squares:
    """A model on `columns` with the objective's gradient where the fund has these `values`.

    A period counts as if it deviated by at least `floor` times the mean; a larger floor gives a
    model that is less exact here and holds further away.
    """
    prices, index = instance.relative_prices[:, columns], instance.index / instance.index[-1]
    values = index if values is None or values.min() <= 0 else values
    objective = instance.objective
    if objective.kind == "mad":
        matrix, deviation, target, power = prices, values - index, index, 1.0
    else:  # Gauss and Newton: the deviation is nearly deviation + matrix · x
        matrix = np.diff(prices / values[:, None], axis=0)
        deviation, power = np.diff(np.log(values / index)), objective.power
        target = -deviation
    typical = float(np.abs(deviation).mean())
    if typical > 1e-12:
        size = np.maximum(np.abs(deviation), floor * typical) / np.abs(deviation).max()
        curvature = np.maximum(size ** (power - 2), 1e-6)
        gradient = curvature * deviation
        if objective.kind == "beasley":
            reward = (1 - objective.lam) / max(objective.lam, _LEAST_LAMBDA)
            gradient -= reward * np.abs(deviation).max() * np.sum(size**power) ** (1 - 1 / power)
        curvature *= max(1, power - 1)
        root = np.sqrt(curvature)
        matrix, target = root[:, None] * matrix, root * (target + deviation - gradient / curvature)
    return squares_of(matrix, target, 0.0, np.zeros(len(columns)))


def refined(instance: Instance, problem: Problem, taken: Ints, x: Floats) -> Floats:
    """From the weights x of these options, go down the true objective."""
    allowed = np.zeros(len(problem.options.name), dtype=bool)
    allowed[taken] = True
    small, order = problem.restricted(allowed, problem.options.may_omit), np.argsort(taken)
    everything = np.arange(len(taken))

    def value_of(weights: Floats) -> float:
        return instance.value(small.spread(everything, weights, instance.n_assets))

    x = x[order]
    if instance.objective.kind == "mad":
        x = min((x, *_least_deviation(instance, small)), key=value_of)
        return x[np.argsort(order)]
    value = value_of(x)
    for _ in range(_MOST_ROUNDS):
        values = instance.relative_prices[:, small.stock] @ x
        model = replace(small, squares=squares_near(instance, values, small.stock, 1e-3))
        if (aim := best_weights(model, everything)) is None:
            break
        steps = (x + length * (aim - x) for length in (1, 0.5, 0.1, 0.01))
        better = next((step for step in steps if value_of(step) < value), x)
        x, before, value = better, value, value_of(better)
        if not before - value > _LEAST_GAIN * abs(value):
            break
    return x[np.argsort(order)]


def _least_deviation(instance: Instance, problem: Problem) -> list[Floats]:
    """The LP of `mad`, with one option for each name: its solution, if it has one."""
    options, prices = problem.options, instance.relative_prices[:, problem.stock]
    periods, n = prices.shape
    apart, index = sparse.eye_array(periods), instance.index / instance.index[-1]
    deviations = sparse.csr_array(sparse.hstack([sparse.csr_array(prices), apart, -apart]))
    zeros, ones = np.zeros(2 * periods), np.ones(2 * periods)
    bounds = Bounds(np.append(options.low, zeros), np.append(options.high, np.inf * ones))
    for slopes, lower, upper in row_limits(options, np.arange(n), np.zeros(n), np.ones(n, bool)):
        rows = LinearConstraint(np.pad(slopes, ((0, 0), (0, 2 * periods))), lower, upper)
        constraints = [rows, LinearConstraint(deviations, index, index)]
        x = milp(np.append(np.zeros(n), ones), constraints=constraints, bounds=bounds).x
        if x is not None:
            return [np.clip(x[:n], options.low, options.high)]
    return []
