"""pymoo's GA on the problem of choosing names."""

from functools import lru_cache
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
_SETS_REMEMBERED = 50_000


class NamesProblem(Problem):  # type: ignore[misc]
    """F is the objective at the QP's weights; G is 1 for a set that has none. Submits each best."""

    def __init__(self, instance: Instance, run: Run) -> None:
        super().__init__(n_var=instance.n_assets, n_obj=1, n_ieq_constr=1, vtype=bool)
        self._instance, self._run = instance, run
        self._weighting = Weighting(instance)
        self._best = np.inf
        self._value = lru_cache(_SETS_REMEMBERED)(self._solve)

    def _evaluate(self, X: Flags, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        values = np.array([self._value(np.packbits(flags).tobytes()) for flags in X])
        out["F"], out["G"] = values, np.isinf(values).astype(np.float64)

    def _solve(self, packed: bytes) -> float:
        flags = np.unpackbits(np.frombuffer(packed, np.uint8))
        if not flags.any() or self._run.time_left == 0:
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
    patience: int | None,
) -> None:
    problem, done, restarts = NamesProblem(instance, run), 0, 0
    while True:
        algorithm = GA(
            pop_size=population,
            sampling=AllowedSets(instance, run),
            crossover=DealDifferences(crossover),
            mutation=ExchangeName(instance, mutation),
            eliminate_duplicates=DistinctSets(),
        )
        algorithm.mating.n_max_iterations = _ROUNDS_OF_MATING
        termination = GenerationsOrTime(generations and generations - done, run)
        algorithm.setup(problem, termination=termination, seed=run.rng)
        _evolve(algorithm, patience)
        done += algorithm.n_iter - 1
        run.record(generations=done, restarts=restarts)
        if done == generations or run.time_left == 0:
            return
        restarts += 1


def _evolve(algorithm: GA, patience: int | None) -> None:
    """Until the limit, until no new set is bred, or for `patience` generations without a gain."""
    best, idle = np.inf, 0
    while algorithm.has_next() and idle != patience:
        algorithm.next()
        value = algorithm.opt[0].F[0]
        best, idle = (value, 0) if value < best else (best, idle + 1)
