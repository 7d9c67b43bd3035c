"""A node's relaxation as a small dense QP in the continuous variables alone."""

from typing import Any

import daqp
import numpy as np

from benchmark_plugins._arrays import Flags, Floats
from benchmark_plugins._mip.model import Model

_RIDGE = 1e-7  # DAQP needs a definite matrix, and trades have no squares
_PLAY = 1e-9  # between equal limits, lest DAQP keep them as an equality at later nodes
_SHARE_OF_DIAGONAL = 0.95
_INFINITY = 1e30
_INFEASIBLE, _EQUALITY = -1, 5  # DAQP's codes


class Relaxation:
    """In each row, the binaries that are still free take the values that suit that row best.

    So nodes differ only in their limits, and each starts from the active set of the last.
    """

    def __init__(self, model: Model, low: Floats, high: Floats) -> None:
        """`low` and `high` are the limits of the binaries at the root."""
        self._model, self._matrix = model, model.matrix()
        switches = self._matrix[:, model.binary]
        self._plus, self._minus = switches.maximum(0), switches.minimum(0)
        self._constants = np.zeros(len(model.binary))
        self._choose_variables(~model.binary)
        # Much is fixed from the start, such as the trades in a holding that must go.
        free = self._free.copy()
        lower, upper = (limits[: free.sum()] for limits in self._limits(low, high))
        is_fixed = np.abs(upper - lower) <= 3 * _PLAY
        fixed = np.flatnonzero(free)[is_fixed]
        self._constants[fixed], free[fixed] = (lower + upper)[is_fixed] / 2, False
        self._choose_variables(free)

        hessian, linear = model.quadratic_in(free, self._constants)
        self._add_split_penalty(hessian, linear)
        scale = float(hessian.diagonal().max(initial=0)) or 1.0
        self._hessian, self._linear = hessian / scale + _RIDGE * np.eye(len(linear)), linear / scale
        self._rows = np.ascontiguousarray(self._matrix[self._several][:, free].toarray())
        self._workspace: Any = None
        is_equality = (model.row_lower == model.row_upper) & (np.diff(switches.indptr) == 0)
        self._equalities = len(linear) + np.flatnonzero(is_equality[self._several])

    def _add_split_penalty(self, hessian: Floats, linear: Floats) -> None:
        """up² + down² − (whole − origin)², which is 0 unless a name is both bought and sold.

        A relaxation would do that to burn cash. The squares' diagonal keeps the sum convex.
        """
        splits, squares, place = self._model.splits, self._model.squares, self._free.cumsum() - 1
        assert splits is not None and squares is not None
        is_open = self._free[splits.whole] & self._free[splits.up] & self._free[splits.down]
        self._up, self._down = splits.up[is_open], splits.down[is_open]
        self._penalty = _SHARE_OF_DIAGONAL * squares.d
        whole = place[splits.whole[is_open]]
        parts = place[np.append(self._up, self._down)]
        hessian[parts, parts] += self._penalty
        hessian[whole, whole] -= self._penalty
        linear[whole] += self._penalty * splits.origin[is_open]

    def value(self, point: Floats) -> float:
        overlap = float(point[self._up] @ point[self._down])
        return self._model.value(point) + 2 * self._penalty * overlap

    def _choose_variables(self, free: Flags) -> None:
        self._free, rows = free, self._matrix[:, free]
        length = np.diff(rows.indptr)
        self._empty, self._single, self._several = (
            np.flatnonzero(chosen) for chosen in (length == 0, length == 1, length > 1)
        )
        bounds = rows[self._single]
        self._bounded, self._factor = bounds.indices, bounds.data
        self._constant_part = self._matrix @ self._constants

    def solve(self, low: Floats, high: Floats) -> Floats | None:
        """The best point with the binaries within these limits; they stand at `low` in it."""
        lower, upper = self._limits(low, high)
        if (lower > upper).any():
            return None
        point = self._constants.copy()
        point[self._model.binary] = low
        if self._free.any():
            values = self._solve(lower[:-1], upper[:-1])
            if values is None:
                return None
            point[self._free] = values
        return point

    def _solve(self, lower: Floats, upper: Floats) -> Floats | None:
        equalities = self._equalities
        lower[equalities] = upper[equalities] = (lower + upper)[equalities] / 2
        if self._workspace is not None:
            self._workspace.update(bupper=upper, blower=lower)
            values, _, flag, _ = self._workspace.solve()
        if self._workspace is None or flag < _INFEASIBLE:  # rounding errors have piled up
            self._workspace = daqp.Model()
            self._workspace.settings = {"primal_tol": _PLAY}
            sense = np.zeros(len(lower), np.intc)
            sense[equalities] = _EQUALITY
            flag, _ = self._workspace.setup(
                self._hessian, self._linear, self._rows, upper, lower, sense
            )
            if flag < 0:
                self._workspace = None
                return None
            values, _, flag, _ = self._workspace.solve()
        return np.asarray(values) if flag > 0 else None

    def _limits(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Of the free variables, the rows with several of them, and 0 for those with none."""
        model = self._model
        row_lower = model.row_lower - self._constant_part - self._plus @ high - self._minus @ low
        row_upper = model.row_upper - self._constant_part - self._plus @ low - self._minus @ high
        lower, upper = model.lower[self._free], model.upper[self._free]
        ends = row_lower[self._single] / self._factor, row_upper[self._single] / self._factor
        np.maximum.at(lower, self._bounded, np.minimum(*ends))
        np.minimum.at(upper, self._bounded, np.maximum(*ends))
        lower = np.r_[lower, row_lower[self._several], row_lower[self._empty].max(initial=0)]
        upper = np.r_[upper, row_upper[self._several], row_upper[self._empty].min(initial=0)]
        return np.maximum(lower - _PLAY, -_INFINITY), np.minimum(upper + _PLAY, _INFINITY)
