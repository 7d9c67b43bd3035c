from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from benchmark_reports._types import Floats

RESAMPLES = 2000
FEWEST_FOR_INTERVAL = 3
RUNTIME_SHIFT = 1.0


class Estimate(NamedTuple):
    value: float
    low: float = np.nan
    high: float = np.nan


def bootstrap(values: Floats, statistic: Callable[..., Floats]) -> Estimate:
    """The statistic of the values that are not NaN, with its 95 % percentile interval."""
    values = values[~np.isnan(values)]
    if len(values) == 0:
        return Estimate(np.nan)
    if len(values) < FEWEST_FOR_INTERVAL:
        return Estimate(float(statistic(values)))
    # Sorted and seeded, so that the same values give the same interval in any report.
    draws = np.random.default_rng(0).choice(np.sort(values), (RESAMPLES, len(values)))
    low, high = np.quantile(statistic(draws, axis=1), [0.025, 0.975])
    return Estimate(float(statistic(values)), float(low), float(high))


def shifted_geometric_mean(values: Floats, shift: float = RUNTIME_SHIFT) -> float:
    """exp(mean(log(value + shift))) − shift. The shift keeps tiny times from deciding it."""
    return float(shift * np.expm1(np.log1p(values / shift).mean()))
