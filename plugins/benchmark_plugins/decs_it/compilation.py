"""Compiles each kernel, or loads it from numba's cache, by calling it with a search's types."""

import numpy as np

from benchmark_plugins.decs_it import problem, repair, search, swapping, variation  # noqa: F401
from benchmark_plugins.decs_it.kernels import Positions
from benchmark_plugins.decs_it.limits import RULES, Limits


def compile_kernels() -> None:
    floats, ints, row = np.ones((4, 1)), np.zeros((4, 1), np.intp), np.zeros(0, np.intp)
    limits = Limits(1, 0, 1, True, True, np.zeros(1, RULES), np.zeros(1))
    variation.mutate_and_recombine(floats, 1, 1, np.random.default_rng(0))
    repair.rescale(floats, limits)
    repair.repair(floats, row, limits)
    Positions(floats).combine(floats)
    floats, ints = floats[:0], ints[:0]
    swapping.fill_slopes(floats, ints, floats, floats)
    swapping.fill_pairs(ints, ints, floats, floats, row, floats, floats)
    problem.fill_violations(floats, floats, ints, row, row, limits, np.ones(4))
