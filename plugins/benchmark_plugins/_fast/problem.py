from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from benchmark_core import Instance
from benchmark_plugins._arrays import Flags, Floats, Ints
from benchmark_plugins._fast.options import Options, options_of


@dataclass(frozen=True, eq=False)
class Squares:
    """|x·vectors − target|² + Σ d (x − centre)² + constant, with a line of each for every name."""

    vectors: Floats
    target: Floats
    d: Floats
    centre: Floats
    constant: float
    unit: float
    """What a value of 1 is worth on the instance. A typical name's own square is 1."""

    def __call__(self, names: Ints, x: Floats) -> float:
        residual, active = x @ self.vectors[names] - self.target, -self.centre
        active[names] += x
        return float(residual @ residual + self.d @ active**2 + self.constant)

    @cached_property
    def ceiling(self) -> float:
        """Far above any portfolio's value, which is largest at a corner as it is convex."""
        from_cash = self.target @ self.target
        corners = ((self.vectors - self.target) ** 2).sum(axis=1) + self.d * (1 - 2 * self.centre)
        largest = corners.max(initial=from_cash) + self.d @ self.centre**2 + self.constant
        return 2 * float(largest) + 1


def squares_of(matrix: Floats, target: Floats, d: float, centre: Floats) -> Squares:
    norms = np.einsum("ti,ti->i", matrix, matrix) + d
    moving = norms[norms > 1e-12 * norms.max()]
    unit = float(np.median(moving)) if moving.size else 1.0
    constant, n = 0.0, matrix.shape[1]
    if len(matrix) > n + 1:  # no more than n periods are independent
        triangle = np.asarray(np.linalg.qr(np.column_stack([matrix, target]), mode="r"))
        matrix, target, constant = triangle[:n, :n], triangle[:n, n], triangle[n, n] ** 2
    vectors = np.divide(matrix.T, np.sqrt(unit), order="C")
    diagonal = np.full(n, d / unit)
    return Squares(vectors, target / np.sqrt(unit), diagonal, centre.copy(), constant / unit, unit)


@dataclass(frozen=True, eq=False)
class Problem:
    """Take options, and a weight within each, so that the rows hold and `squares` is least."""

    squares: Squares
    options: Options
    stock: Ints
    """The position of each name in the instance."""
    origin: Ints
    """The position of each option in the problem that this one was restricted from."""

    def spread(self, taken: Ints, x: Floats, stocks: int) -> Floats:
        """A weight for each of the instance's stocks, from those of the options taken."""
        weights = np.zeros(stocks + 1)
        weights[self.stock[self.options.name[taken]]] = x
        return weights[:stocks]

    def restricted(self, allowed: Flags, may_omit: Flags) -> "Problem":
        """With only the `allowed` options, and without the names that this leaves omitted."""
        options, squares, kept = self.options, self.squares, np.flatnonzero(allowed)
        stays = ~may_omit
        stays[options.name[kept]] = True
        return Problem(
            replace(
                squares,
                vectors=squares.vectors[stays],
                d=squares.d[stays],
                centre=squares.centre[stays],
                constant=squares.constant + float(squares.d @ (~stays * squares.centre**2)),
            ),
            Options(
                (np.cumsum(stays) - 1)[options.name[kept]],
                options.low[kept],
                options.high[kept],
                may_omit[stays],
                options.amounts.of_options(kept),
                options.counts.of_options(kept),
            ),
            self.stock[stays],
            kept,
        )


def problem_of(instance: Instance) -> Problem:
    quadratic, options = instance.quadratic, options_of(instance)
    squares = squares_of(quadratic.A, quadratic.b, quadratic.d, quadratic.w)
    return Problem(squares, options, np.arange(len(options.may_omit)), np.arange(len(options.name)))


def objective_value(instance: Instance, squares: Squares, value: float) -> float:
    """A value of `squares`, as the instance measures it."""
    value = max(0.0, value) * squares.unit
    return float(np.sqrt(value)) if instance.objective.kind == "rms" else value
