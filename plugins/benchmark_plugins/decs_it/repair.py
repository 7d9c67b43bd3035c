"""Rescaling, and repair to the nearest weights that meet constraints (1) to (4) (section 3.3)."""

import numpy as np

from benchmark_plugins._arrays import Floats, Ints
from benchmark_plugins._compiled import compiled_reordering
from benchmark_plugins.decs_it.limits import ZERO, Limits, cost_of_weight

_BUDGET_TOLERANCE = 1e-13
_MOST_STEPS = 60


def rescale(candidates: Floats, limits: Limits) -> None:
    """Constraint (1): the weights, with what it costs to reach them, sum to 1."""
    totals = candidates.sum(axis=1)
    budgets = 1 - _costs(candidates, limits) if limits.has_costs else 1.0
    candidates *= np.where(totals > ZERO, budgets / np.maximum(totals, ZERO), 1)[:, None]


def _costs(candidates: Floats, limits: Limits) -> Floats:
    costs = np.zeros(len(candidates))
    _add_costs(candidates, limits, costs)
    return costs


@compiled_reordering
def _add_costs(candidates: Floats, limits: Limits, costs: Floats) -> None:
    rules = limits.rules
    for row in range(len(candidates)):
        for i in range(len(rules)):
            costs[row] += cost_of_weight(candidates[row, i], rules[i])


def repair(candidates: Floats, rows: Ints, limits: Limits) -> None:
    """What cannot be repaired in `rows` is left for the feasibility rules."""
    n = candidates.shape[1]
    names, counts = np.empty((len(rows), n), np.intp), np.empty(len(rows), np.intp)
    _choose_names(candidates, rows, limits, names, counts)
    _spend_budget(candidates, rows, limits, names, counts, np.empty((3, n)))


@compiled_reordering
def _choose_names(
    candidates: Floats, rows: Ints, limits: Limits, chosen: Ints, counts: Ints
) -> None:
    """Constraint (4): the heaviest names, enough and few enough to take up the budget."""
    rules, cut = limits.rules, limits.cut
    cash = len(cut) - limits.n_stocks
    fewest, most = limits.min_names + cash, limits.max_names + cash
    for place in range(len(rows)):
        x, names, count = candidates[rows[place]], chosen[place], 0
        for i in range(len(x)):
            names[count] = i
            count += x[i] > cut[i]
        floor = ceiling = 0.0
        for k in range(count):
            floor, ceiling = floor + rules[names[k]]["low"], ceiling + rules[names[k]]["high"]

        while count > most or floor > 1 + ZERO:
            lightest, weight = -1, np.inf
            for k in range(count):
                if x[names[k]] < weight and cut[names[k]] > 0:
                    lightest, weight = k, x[names[k]]
            if lightest < 0:
                break
            rule = rules[names[lightest]]
            floor, ceiling, count = floor - rule["low"], ceiling - rule["high"], count - 1
            names[lightest] = names[count]

        while count < most and (count < fewest or ceiling < 1 - ZERO):
            heaviest, weight = -1, -np.inf
            for i in range(len(x)):
                if weight < x[i] <= cut[i] < np.inf:
                    heaviest, weight = i, x[i]
            if heaviest < 0:
                break
            x[heaviest] = max(rules[heaviest]["low"], 2 * ZERO)
            names[count], count, ceiling = heaviest, count + 1, ceiling + rules[heaviest]["high"]
        counts[place] = count


@compiled_reordering
def _spend_budget(
    candidates: Floats, rows: Ints, limits: Limits, chosen: Ints, counts: Ints, scratch: Floats
) -> None:
    """Project on (1) and (3): clip(wanted + shift), with the shift from Newton's method."""
    rules, wanted, low, high = limits.rules, scratch[0], scratch[1], scratch[2]
    after_selling_all = 1.0
    for i in range(len(rules)):
        after_selling_all -= cost_of_weight(0.0, rules[i])
    for place in range(len(rows)):
        x, names, budget = candidates[rows[place]], chosen[place], after_selling_all
        reach = 1.0
        for k in range(counts[place]):
            wanted[k], rule = x[names[k]], rules[names[k]]
            low[k], high[k] = _nearest_range(wanted[k], rule)
            budget += cost_of_weight(0.0, rule)
            reach = max(reach, 1 + abs(wanted[k]))
        for i in range(len(x)):
            x[i] = 0.0
        shift, below, above = 0.0, -reach, reach
        for _ in range(_MOST_STEPS):
            left, n_free = budget, 0
            for k in range(counts[place]):
                x[names[k]] = weight = min(max(wanted[k] + shift, low[k]), high[k])
                left -= weight
                n_free += weight == wanted[k] + shift
                if limits.has_costs:
                    left -= cost_of_weight(weight, rules[names[k]])
            if abs(left) <= _BUDGET_TOLERANCE:
                break
            below, above = (shift, above) if left > 0 else (below, shift)
            step = shift + left / n_free if n_free else np.inf
            shift = step if below < step < above else (below + above) / 2


@compiled_reordering
def _nearest_range(weight: float, rule: np.void) -> tuple[float, float]:
    """Constraint (3). A least trade splits it in three: leave alone, sell, buy."""
    low, high, held = rule["low"], rule["high"], rule["held"]
    # Or the search would only come near to leaving a holding alone, and still pay the fee.
    least = max(rule["min_trade"], rule["fixed"])
    nearest, distance = (low, high), np.inf
    if least > 0 and held > 0:
        for first, last in ((held, held), (low, held - least), (held + least, high)):
            first, last = max(first, low), min(last, high)
            if first <= last + ZERO and max(first - weight, weight - last) < distance:
                nearest, distance = (first, last), max(first - weight, weight - last)
    return nearest
