"""The mandate's rules for single names, in a form that compiled code can take."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchmark_core import Instance
from benchmark_plugins._arrays import LEAST_AMOUNT, Floats
from benchmark_plugins._compiled import compiled_reordering

ZERO = 1e-9
"""A weight, a trade or a violation up to this size is none."""


RULES = np.dtype(
    [
        ("low", float),  # ε of (3), raised to what `max_trade` leaves of a holding
        ("high", float),  # ξ of (3), lowered to what `max_trade` can reach; 0 if it cannot be held
        ("held", float),  # before the trade
        ("min_trade", float),
        ("fixed", float),
        ("buy", float),
        ("sell", float),
    ]
)
Rules = NDArray[np.void]


class Limits(NamedTuple):
    """Arrays have an entry for each stock, then one for cash where it is allowed."""

    n_stocks: int
    min_names: int
    max_names: int
    has_costs: bool
    swaps_need_repair: bool
    """Trades cost, or names differ in the weights that they may have."""
    rules: Rules
    cut: Floats
    """A weight above it is nearer to ε than to 0. It is −∞ for what cannot be sold out."""


def limits_of(instance: Instance) -> Limits:
    mandate, costs, h = instance.mandate, instance.mandate.costs, instance.mandate.holdings
    n = instance.n_assets
    is_counted = mandate.min_names > 0 or any(row.min for row in mandate.sector_names)
    low = np.maximum(mandate.min_weight, LEAST_AMOUNT if is_counted else 0)
    low = np.maximum(low, np.where(h > 0, h - mandate.max_trade, mandate.min_trade))
    high = np.minimum(mandate.max_weight, h + mandate.max_trade)
    high = np.where(low <= high + ZERO, high, 0)

    rules = np.zeros(n + mandate.allow_cash, RULES)
    stocks, cash = rules[:n], rules[n:]
    stocks["low"], stocks["high"], cash["high"] = low, high, 1
    stocks["held"], stocks["min_trade"] = h, mandate.min_trade
    stocks["fixed"] = costs.fixed / mandate.budget
    stocks["buy"], stocks["sell"] = costs.buy, costs.sell

    cut = np.where(high > 0, np.maximum(low / 2, ZERO), np.inf)
    cut[(h > mandate.max_trade + ZERO) | ((h > 0) & (h < mandate.min_trade - ZERO))] = -np.inf
    cut = np.append(cut, [-np.inf] * len(cash))
    has_costs = "costs" in mandate.constraints
    differ = bool(np.ptp(low) or np.ptp(high) or mandate.min_trade.any())
    counts = (n, mandate.min_names, mandate.max_names)
    return Limits(*counts, has_costs, has_costs or differ, rules, cut)


@compiled_reordering
def cost_of_weight(weight: float, rule: np.void) -> float:
    trade: float = (weight if weight > 0 else 0.0) - rule["held"]
    rate: float = rule["buy"] if trade > 0 else -rule["sell"]
    return 0.0 if -ZERO <= trade <= ZERO else rule["fixed"] + rate * trade
