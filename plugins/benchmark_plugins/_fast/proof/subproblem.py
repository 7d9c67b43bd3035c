"""`branch-and-bound` as the back end of local branching and iterated greedy."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from benchmark_core import Instance
from benchmark_plugins._arrays import Floats
from benchmark_plugins._fast.effort import Effort
from benchmark_plugins._fast.incumbent import Incumbent
from benchmark_plugins._fast.options import count_row
from benchmark_plugins._fast.problem import Problem, problem_of
from benchmark_plugins._fast.proof.exact import ExactSearch
from benchmark_plugins._subproblem import Subproblem


def solve_exactly(
    instance: Instance, subproblem: Subproblem, submit: Callable[[Floats], None]
) -> Floats | None:
    deadline = time.perf_counter() + subproblem.seconds
    problem = _restricted(instance, subproblem)
    to_beat = subproblem.cutoff ** (2 if instance.objective.kind == "rms" else 1)
    incumbent = Incumbent(problem, instance.n_assets, submit, to_beat / problem.squares.unit)
    effort, rng = (
        Effort(lambda: deadline - time.perf_counter()),
        np.random.default_rng(subproblem.seed),
    )
    ExactSearch(instance, problem, incumbent, rng, effort).solve(subproblem.nodes, lambda _: None)
    return incumbent.weights


def _restricted(instance: Instance, subproblem: Subproblem) -> Problem:
    whole = problem_of(instance)
    may_omit = whole.options.may_omit.copy()
    may_omit[subproblem.forced] = False
    allowed = np.isin(whole.options.name, np.append(subproblem.allowed, instance.n_assets))
    problem = whole.restricted(allowed, may_omit)

    options, stock, size = problem.options, problem.stock, len(subproblem.centre)
    kept = np.isin(stock[options.name], subproblem.centre).astype(np.float64)
    added = options.counts.intercept[:, 0] - kept
    least, most = subproblem.distance
    counts = options.counts + count_row(kept, size - subproblem.most_each_way, size)
    counts += count_row(added, 0, subproblem.most_each_way)
    if least > 0 or most < 2 * subproblem.most_each_way:
        counts += count_row(added - kept, least - size, most - size)
    return replace(problem, options=replace(options, counts=counts))
