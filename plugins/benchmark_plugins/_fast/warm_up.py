"""Compile the kernels, or load them from the cache, by solving a tiny problem."""

import numpy as np

from benchmark_plugins._fast.dual.ascent import Ascent
from benchmark_plugins._fast.effort import Effort
from benchmark_plugins._fast.options import Options, Rows, count_row
from benchmark_plugins._fast.problem import Problem, squares_of
from benchmark_plugins._fast.proof import subproblem  # noqa: F401 (imports are off the clock too)
from benchmark_plugins._fast.proof.listing import Listing
from benchmark_plugins._fast.search import Search
from benchmark_plugins._fast.weights import best_weights


def _tiny_problem() -> Problem:
    names, ones = np.arange(4), np.ones(4)
    counts = count_row(ones, 0, 2)
    budget = Rows(np.ones((4, 1)), np.zeros((4, 1)), np.ones(1), np.ones(1), np.zeros(1))
    options = Options(names, 0 * ones, ones, ones > 0, budget, counts)
    return Problem(squares_of(np.eye(4), np.arange(4) / 6, 0.1, ones / 4), options, names, names)


def warm_up_bound() -> None:
    Ascent(_tiny_problem()).climb(1.0, np.inf, lambda: True)


def warm_up_search() -> None:
    warm_up_bound()
    problem = _tiny_problem()
    Search(problem, np.random.default_rng(0), Effort(lambda: 1.0, 2)).breed()
    best_weights(problem, np.arange(2))


def warm_up_proof() -> None:
    warm_up_search()
    Listing(_tiny_problem()).more(0.0)
