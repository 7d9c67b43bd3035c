import time
from collections.abc import Callable

from benchmark_core import Instance, Unsupported
from benchmark_plugins._fast.dual.ascent import Ascent
from benchmark_plugins._fast.dual.diagonal import with_spare_diagonal
from benchmark_plugins._fast.effort import Effort
from benchmark_plugins._fast.problem import Problem, objective_value, problem_of

SQUARES = frozenset({"rms", "tev"})
_TOLERANCE = 1e-4
_SHARE_OF_TIME_FOR_THE_DIAGONAL = 0.5


def bound_of(instance: Instance, time_limit: float) -> float:
    if instance.objective.kind not in SQUARES:
        raise Unsupported(
            f"the dual bound does not support the objective {instance.objective.kind}"
        )
    deadline = time.perf_counter() + time_limit
    problem = problem_of(instance)
    cutoff = problem.squares.ceiling
    bound = climbed(Ascent(problem), cutoff, lambda: deadline - time.perf_counter())
    return float("inf") if bound >= cutoff else objective_value(instance, problem.squares, bound)


def climbed(ascent: Ascent, cutoff: float, time_left: Callable[[], float]) -> float:
    """The bound at the top of the dual, with what diagonal the squares can spare."""
    effort = Effort(time_left)
    problem: Problem = ascent.dual.problem
    stronger = with_spare_diagonal(problem, effort.share(_SHARE_OF_TIME_FOR_THE_DIAGONAL))
    so_far = ascent.bound
    if stronger is not problem:
        ascent = Ascent(stronger)
    ascent.climb(_TOLERANCE, cutoff, effort.has_time)
    return max(so_far, ascent.bound)
