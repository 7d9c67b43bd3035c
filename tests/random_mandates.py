"""Seeded small markets and mandates, awkward ones among them."""

from dataclasses import replace

import numpy as np

from cases import random_case

MARKETS = ("plain", "duplicated stock", "constant price", "more names than periods")


def random_market(seed, kind, n=5):
    case = random_case(seed, n, rows=4 if kind == "more names than periods" else 25)
    prices = case.prices.copy()
    if kind == "duplicated stock":
        prices["C"] = 2 * prices["A"]
    if kind == "constant price":
        prices["B"] = 50.0
    return replace(case, prices=prices)


def random_mandate(seed, names):
    """Each rule is in force about one time in three. Some mandates are infeasible."""
    rng = np.random.default_rng(seed)

    def between(low, high):
        return round(float(rng.uniform(low, high)), 4)

    def by_name(low, high):
        return {"default": between(low, high), str(rng.choice(names)): between(low, high)}

    most = int(rng.integers(2, len(names) + 1))
    held = rng.choice(names, 3, replace=False).tolist()
    costs = {"fixed": between(0, 3e4), "buy": between(0, 0.02), "sell": between(0, 0.02)}
    rules = {
        "min_names": int(rng.integers(1, most + 1)),
        "min_weight": by_name(0.01, 0.3),
        "max_weight": by_name(1.05 / most, 0.7),
        "ucits": {"threshold": between(0.15, 0.3), "limit": between(0.5, 0.8)},
        "max_turnover": between(0.05, 0.9),
        "min_trade": by_name(0.01, 0.2),
        "max_trade": by_name(0.2, 0.7),
        "costs": costs | ({"limit": between(0.002, 0.03)} if rng.random() < 0.6 else {}),
        "cash_flow": between(-2e6, 2e6),
        "allow_cash": True,
        "min_excess_return": between(-0.002, 0.004),
        "sector_names": {str(rng.choice(["Energy", "Banks"])): sorted(rng.integers(0, 3, 2).tolist())},
        "linear": [
            {"sector": "Energy", "min": between(0.1, 0.4), "max": between(0.4, 0.6)},
            {"coefficients": {"B": between(0.5, 2), "C": between(-2, 0)}, "max": between(0, 0.3)},
        ],
    }
    mandate = {"max_names": most} | {key: rule for key, rule in rules.items() if rng.random() < 0.35}
    if rng.random() < 0.6:
        weights = np.floor(1e4 * rng.dirichlet([2, 2, 2])) / 1e4
        mandate["holdings"] = dict(zip(held, weights.tolist(), strict=True))
    else:
        mandate.pop("max_turnover", None)
    if mandate.get("allow_cash") and rng.random() < 0.5:
        mandate["cash_rate"] = 0.001
    return mandate
