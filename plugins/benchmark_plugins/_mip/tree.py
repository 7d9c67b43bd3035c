"""A back end for small quadratic models: branch and bound with a QP, by DAQP, at each node.

That is how Gurobi treats the subproblems of the matheuristics, and what no free MIP solver
does. It looks for good points, and claims no bound or proof.
"""

import heapq
from itertools import count

import numpy as np
from numpy.typing import ArrayLike

from benchmark_plugins._arrays import Flags, Floats, Ints
from benchmark_plugins._mip.branching import Branching
from benchmark_plugins._mip.model import Model
from benchmark_plugins._mip.relaxation import Relaxation
from benchmark_plugins._mip.search import Outcome, Search


def solve_with_daqp(model: Model, search: Search) -> Outcome:
    return Outcome(_Tree(model, search).best_point(), -np.inf, finished=False)


class _Tree:
    def __init__(self, model: Model, search: Search) -> None:
        self._model, self._search = model, search
        self._branching = Branching(model)
        low, high = model.lower[model.binary], model.upper[model.binary]
        is_open = self._branching.propagate(low, high)
        self._relaxation = Relaxation(model, low, high)
        self._best: Floats | None = None
        self._cutoff, self._nodes, self._order = search.cutoff, 0, count()
        self._open: list[tuple[float, int, Flags]] = []
        if is_open:
            self._put_off(-np.inf, low, high)

    def best_point(self) -> Floats | None:
        """Dive from the open node with the lowest bound. A dive that has begun is finished."""
        limit = self._search.node_limit or np.inf
        while self._open and self._nodes < limit and self._search.time_left() > 0:
            bound, _, limits = heapq.heappop(self._open)
            if bound >= self._cutoff:
                break
            self._dive(*limits.astype(np.float64))
        return self._best

    def _dive(self, low: Floats, high: Floats) -> None:
        point = self._solve(low, high)
        while point is not None and self._search.time_left() > 0:
            if (bound := self._relaxation.value(point)) >= self._cutoff:
                return
            z, branch_on, is_rounded = self._branching.choose(point, low, high)
            if len(branch_on) == 0:
                point[self._model.binary] = z
                self._cutoff = bound * (1 - self._search.gap)
                self._best = point
                self._search.on_incumbent(point)
                return
            if is_rounded:  # try the leaf at once, and leave the rest to the tree
                for value in (1, 0):
                    self._put_off(bound, *_fixed(low, high, branch_on, value))
                low, high = z, z.copy()
                point = self._solve(low, high)
            else:
                point, low, high = self._step(bound, low, high, z, branch_on)

    def _step(
        self, bound: float, low: Floats, high: Floats, z: Floats, branch_on: Ints
    ) -> tuple[Floats | None, Floats, Floats]:
        """Fix as many of `branch_on` at `z` as is feasible or, failing that, turn the first."""
        while len(branch_on):
            child = _fixed(low, high, branch_on, z[branch_on])
            if (point := self._solve(*child)) is not None:
                for j in branch_on:
                    self._put_off(bound, *_fixed(low, high, j, 1 - z[j]))
                    low[j] = high[j] = z[j]
                return point, *child
            first, branch_on = branch_on[0], branch_on[: len(branch_on) // 2]
        child = _fixed(low, high, first, 1 - z[first])
        return self._solve(*child), *child

    def _put_off(self, bound: float, low: Floats, high: Floats) -> None:
        limits = np.array([low, high], dtype=bool)
        heapq.heappush(self._open, (bound, next(self._order), limits))

    def _solve(self, low: Floats, high: Floats) -> Floats | None:
        self._nodes += 1
        return self._relaxation.solve(low, high) if self._branching.propagate(low, high) else None


def _fixed(low: Floats, high: Floats, binaries: Ints, values: ArrayLike) -> tuple[Floats, Floats]:
    low, high = low.copy(), high.copy()
    low[binaries] = high[binaries] = values
    return low, high
