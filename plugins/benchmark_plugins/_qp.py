import daqp
import numpy as np

from benchmark_plugins._arrays import Floats

_EQUALITY = 5
_INFINITY = 1e30


def solve_qp(
    hessian: Floats, linear: Floats, rows: Floats, lower: Floats, upper: Floats
) -> Floats | None:
    """Minimise x'Hx + 2 linear'x. The limits are those of x, then those of `rows` · x."""
    if (lower > upper).any():
        return None
    scale = float(hessian.diagonal().max(initial=0)) or 1.0
    x, _, flag, _ = daqp.solve(
        np.ascontiguousarray(hessian / scale),
        linear / scale,
        np.array(rows, order="C"),
        np.minimum(upper, _INFINITY),
        np.maximum(lower, -_INFINITY),
        np.where(lower == upper, _EQUALITY, 0).astype(np.intc),
        primal_tol=1e-10,
    )
    return np.clip(x, lower[: len(x)], upper[: len(x)]) if flag > 0 else None
