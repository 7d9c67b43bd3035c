"""pymoo's GA on the problem of choosing names."""

from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem

from benchmark_core import Instance, Run
from benchmark_plugins._arrays import Flags
from benchmark_plugins._termination import GenerationsOrTime
from benchmark_plugins._weighting import Weighting
from benchmark_plugins.genetic.operators import (
    AllowedSets,
    DealDifferences,
    DistinctSets,
    ExchangeName,
)

# pymoo's 100 rounds would all be spent, in every generation, on a market with few sets.
_ROUNDS_OF_MATING = 5


class NamesProblem(Problem):  # type: ignore[misc]
    """F is the objective at the QP's weights; G is 1 for a set that has none. Submits each best."""

    def __init__(self, instance: Instance, run: Run) -> None:
        super().__init__(n_var=instance.n_assets, n_obj=1, n_ieq_constr=1, vtype=bool)
        self._instance, self._run = instance, run
        self._weighting = Weighting(instance)
        self._best = np.inf

    def _evaluate(self, X: Flags, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        values = np.array([self._value(flags) for flags in X])
        out["F"], out["G"] = values, np.isinf(values).astype(np.float64)

    def _value(self, flags: Flags) -> float:
        if not flags.any() or (self._run.time_left == 0 and self._best < np.inf):
            return np.inf
        found = self._weighting(np.flatnonzero(flags))
        value = np.inf if found is None else self._instance.value(found.weights)
        if found is not None and value < self._best:
            self._best = value
            self._run.submit(found.weights)
        return value


def search(
    instance: Instance,
    run: Run,
    population: int,
    generations: int | None,
    crossover: float,
    mutation: float,
) -> None:
    algorithm = GA(
        pop_size=population,
        sampling=AllowedSets(instance, run),
        crossover=DealDifferences(crossover),
        mutation=ExchangeName(instance, mutation),
        eliminate_duplicates=DistinctSets(),
    )
    algorithm.mating.n_max_iterations = _ROUNDS_OF_MATING
    termination = GenerationsOrTime(generations, run)
    algorithm.setup(NamesProblem(instance, run), termination=termination, seed=run.rng).run()
    run.record(generations=algorithm.n_iter - 1, evaluations=algorithm.evaluator.n_eval)
