from typing import Any

import numpy as np

OPTIMALITY_GAP = 1e-4
FALSE_BOUND_MARGIN = 1e-3
"""The referee's slack can be worth 0.01 % of a value, so a bound must be beaten by more."""


def relative(difference: Any, base: Any) -> Any:
    """difference / |base|, for numbers or columns, with a floor on the denominator."""
    return difference / np.maximum(np.abs(base), 1e-12)


def own_gap(ofv: float | None, bound: float | None) -> float | None:
    return None if ofv is None or bound is None else float(relative(abs(ofv - bound), ofv))
