"""The first portfolio: from the dual where that is strong, and else from the holdings."""

import numpy as np

from benchmark_core import Instance
from benchmark_plugins._arrays import Floats
from benchmark_plugins._fast.dual.ascent import Ascent
from benchmark_plugins._fast.effort import Effort
from benchmark_plugins._fast.incumbent import Incumbent
from benchmark_plugins._fast.problem import Problem
from benchmark_plugins._fast.search import Guide, Search
from benchmark_plugins._fast.starts import nearest, rounded
from benchmark_plugins._fast.walker import Selection

_LEAST_DIAGONAL_OF_A_GUIDE = 0.05
_TOLERANCE_OF_A_GUIDE = 1e-2
_SHARE_OF_TIME_FOR_A_GUIDE = 0.4


def open_search(
    instance: Instance,
    problem: Problem,
    incumbent: Incumbent,
    rng: np.random.Generator,
    effort: Effort,
) -> tuple[Search, Ascent]:
    """A search that has made one descent, and the dual, climbed if it can guide the search."""
    ascent, guide = Ascent(problem), None
    start = start_from(problem, instance.mandate.holdings)
    if problem.squares.d.max(initial=0) >= _LEAST_DIAGONAL_OF_A_GUIDE:
        go_on = effort.share(_SHARE_OF_TIME_FOR_A_GUIDE)
        ascent.climb(_TOLERANCE_OF_A_GUIDE, incumbent.cutoff, go_on)
        if ascent.bound > 0:
            guide = Guide(ascent.mixture(), ascent.bound)
            start = rounded(problem.options, guide.mixture)
    search = Search(problem, rng, effort, guide)
    if ascent.bound < incumbent.cutoff:
        offer(incumbent, search.improve(start, patience=2))
    return search, ascent


def start_from(problem: Problem, weights: Floats) -> Selection:
    return nearest(problem.options, np.append(weights, 0)[problem.stock])


def offer(incumbent: Incumbent, found: list[Selection]) -> None:
    for selection in found:
        if selection.feasible and selection.value < incumbent.value * (1 - 1e-6):
            incumbent.offer(selection.taken)
