"""The variables x and their rows, which the whole model and a sector's subproblem share."""

import numpy as np

from benchmark_plugins._arrays import Flags, Floats, Ints
from benchmark_plugins._clustering.problem import UNASSIGNED, Problem
from benchmark_plugins._mip.model import Model


class Assignment:
    """Adds x for the stocks of `block`, whose y are `held`. x_jj is y_j.

    `pairs[i, j]` says whether j may represent i, both counted within the block. With `at_most`, a
    stock may stay without a representative. `whole` makes x binary: where weights do not matter,
    binary y are enough.
    """

    def __init__(
        self,
        model: Model,
        problem: Problem,
        block: Ints,
        held: Ints,
        pairs: Flags | None = None,
        *,
        whole: bool,
        at_most: bool = False,
    ) -> None:
        own = np.eye(len(block), dtype=bool)
        self.block = block
        self.pairs: Flags = own | (True if pairs is None else pairs)
        others = self.pairs & ~own
        # Where `pairs` is false, x only fills the matrix: its coefficients are all 0.
        self.x: Ints = np.tile(held, (len(block), 1))
        y = self.x[others]
        self.x[others] = model.add_variables(len(y), binary=whole)
        model.add_rows([(self.x, self.pairs)], 0 if at_most else 1, 1)  # (4-1.2) or (SL.3)
        model.add_rows([(self.x[others], 1), (y, -1)], upper=0)  # (4-1.4)

        sizes = problem.sizes[block]
        self.weights = (self.x.T, self.pairs.T * sizes)
        """The term of (4-1.6)."""
        # The left of (4-1.5). A stock is whole, so no more of it helps than the name lacks.
        lack = problem.min_weight[block] - sizes
        light = np.flatnonzero(lack > 0)
        share = np.minimum(1, sizes / lack[light, None]) * others.T[light]
        model.add_rows([(self.x.T[light], share), (held[light], -1)], lower=0)

    def reward(self, model: Model, profit: Floats) -> None:
        model.cost[self.x[self.pairs]] -= profit[self.pairs]

    def read(self, point: Floats) -> Ints:
        """The representatives of the block's stocks."""
        x = point[self.x] * self.pairs
        return np.where(x.sum(axis=1) > 0.5, self.block[x.argmax(axis=1)], UNASSIGNED)

    def write(self, point: Floats, representatives: Ints) -> None:
        chosen = representatives[:, None] == self.block
        point[self.x[self.pairs]] = chosen[self.pairs]
