"""Runs the algorithm, and reports to the run as it goes."""

import numpy as np

from benchmark_core import Run
from benchmark_plugins._termination import GenerationsOrTime
from benchmark_plugins.decs_it.algorithm import DecsIt
from benchmark_plugins.decs_it.problem import TrackingProblem

# Fine-tuning gains a little in most generations; refereeing each gain would slow the search.
_GAIN_WORTH_SUBMITTING = 1e-5


def search(problem: TrackingProblem, algorithm: DecsIt, run: Run, generations: int | None) -> None:
    algorithm.setup(problem, termination=GenerationsOrTime(generations, run), seed=run.rng)
    to_beat, diversities = np.inf, {}
    while algorithm.has_next():
        algorithm.next()
        generation, best, is_last = algorithm.n_iter - 1, algorithm.opt[0], not algorithm.has_next()
        if is_last or (best.G[0] == 0 and best.F[0] < to_beat):
            run.submit(best.X[: problem.limits.n_stocks])
            to_beat = best.F[0] - _GAIN_WORTH_SUBMITTING * abs(best.F[0])
        if is_last or generation.bit_count() == 1:
            diversities[generation] = algorithm.diversity
            run.record(
                generations=generation,
                restarts=algorithm.restarts,
                diversity=diversities[generation],
                diversity_by_generation=diversities,
            )
