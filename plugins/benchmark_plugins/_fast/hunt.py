"""`tabu` on `rms` and `tev`: open, search, bound, and search on."""

from benchmark_core import Instance, Run
from benchmark_plugins._fast.dual.bound import climbed
from benchmark_plugins._fast.effort import Effort
from benchmark_plugins._fast.fallback import constructed
from benchmark_plugins._fast.incumbent import Incumbent
from benchmark_plugins._fast.opening import offer, open_search, start_from
from benchmark_plugins._fast.problem import objective_value, problem_of

_WALKS_BEFORE_BOUNDING = 20
_SHARE_OF_TIME_BEFORE_BOUNDING = 0.5
_SHARE_OF_TIME_FOR_THE_BOUND = 0.2


def hunt(instance: Instance, run: Run, effort: Effort) -> None:
    problem = problem_of(instance)
    incumbent = Incumbent(problem, instance.n_assets, run.submit)
    search, ascent = open_search(instance, problem, incumbent, run.rng, effort)
    bound = ascent.bound

    def is_open() -> bool:
        if incumbent.exists:
            run.bound(objective_value(instance, problem.squares, min(bound, incumbent.cutoff)))
        return bound < incumbent.cutoff

    is_early = effort.share(_SHARE_OF_TIME_BEFORE_BOUNDING)
    while is_open() and search.walks < _WALKS_BEFORE_BOUNDING and is_early() and effort.remains():
        offer(incumbent, search.breed())

    if is_open():
        reserve = (1 - _SHARE_OF_TIME_FOR_THE_BOUND) * run.time_left
        bound = climbed(ascent, incumbent.cutoff, lambda: run.time_left - reserve)
    if not incumbent.exists:
        if not is_open():
            run.infeasible()
            return
        is_infeasible, weights = constructed(instance, run)
        if is_infeasible:
            return
        if weights is not None:
            start = start_from(problem, weights)
            incumbent.offer(start.taken)
            offer(incumbent, search.improve(start))

    while is_open() and effort.remains():
        offer(incumbent, search.breed())
