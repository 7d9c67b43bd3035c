"""Figure B.2 of the paper, a generation at a time."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from benchmark_plugins._arrays import Flags, Floats
from benchmark_plugins.decs_it.repair import repair, rescale
from benchmark_plugins.decs_it.swapping import PositionSwapping
from benchmark_plugins.decs_it.variation import mutate_and_recombine

# A population whose fitness gains less than this share within `patience` generations has settled.
_PROGRESS = 1e-4


class DecsIt(Algorithm):  # type: ignore[misc]
    """Solves a `TrackingProblem`.

    The population is the array `X`: an `Individual` for each row would cost more than the search.
    """

    def __init__(
        self,
        sample: Callable[[np.random.Generator], Floats],
        crossover: float,
        scaling: float,
        swap_positions: PositionSwapping,
        patience: int | None,
    ) -> None:
        super().__init__()
        self._sample, self._swap_positions = sample, swap_positions
        self._crossover, self._scaling, self._patience = crossover, scaling, patience
        self._best_scores: tuple[float, ...] = (np.inf, np.inf, np.inf)
        self.restarts = 0

    def _initialize_advance(self, infills: None = None, **kwargs: Any) -> None:
        self.X = self._sample(self.random_state)
        rescale(self.X, self.problem.limits)
        repair(self.X, np.arange(len(self.X)), self.problem.limits)
        self._scores = self._evaluate(self.X)
        self._age, self._earlier_totals = 0, self._scores.sum(axis=1)

    def _advance(self, infills: None = None, **kwargs: Any) -> None:
        if self._has_settled():
            self.restarts += 1
            self._initialize_advance()
            return
        rng, limits = self.random_state, self.problem.limits
        candidates = mutate_and_recombine(self.X, self._scaling, self._crossover, rng)
        rescale(candidates, limits)
        repair(candidates, np.arange(len(candidates)), limits)
        swapped = self._swap_positions(candidates, rng)
        if limits.swaps_need_repair:
            repair(candidates, swapped, limits)
        scores = self._evaluate(candidates)
        wins = is_better(scores, self._scores)
        self.X[wins], self._scores[:, wins] = candidates[wins], scores[:, wins]

    def _has_settled(self) -> bool:
        self._age += 1
        if self._patience is None or self._age % self._patience:
            return False
        earlier, self._earlier_totals = self._earlier_totals, self._scores.sum(axis=1)
        return bool(np.allclose(self._earlier_totals, earlier, rtol=_PROGRESS, atol=0))

    def _evaluate(self, population: Floats) -> Floats:
        """Three rows: how many constraints each candidate violates, by how much, its fitness."""
        fitness, violations = self.problem.evaluate(population, return_values_of=["F", "G"])
        self.evaluator.n_eval += len(population)
        return np.array([(violations > 0).sum(axis=1), violations.sum(axis=1), fitness[:, 0]])

    def _set_optimum(self) -> None:
        best = np.lexsort(self._scores[::-1])[0]
        _, amount, fitness = scores = tuple(self._scores[:, best])
        if scores < self._best_scores:
            found = Individual(X=self.X[best].copy(), F=np.array([fitness]), G=np.array([amount]))
            self.opt, self._best_scores = Population.create(found), scores

    @property
    def diversity(self) -> float:
        """Footnote 7: the summed variance, over the population's size and the space's diagonal."""
        rules = self.problem.limits.rules
        diagonal = float(np.linalg.norm(np.maximum(rules["high"] - rules["low"], 0))) or 1.0
        return float(self.X.var(axis=0, ddof=1).sum()) / (len(self.X) * diagonal)


def is_better(scores: Floats, others: Floats) -> Flags:
    """The feasibility rules of figure 1: fewer violations, then smaller ones, then fitness."""
    (fewer, smaller, fitter), (as_many, as_large, _) = scores < others, scores == others
    better: Flags = fewer | (as_many & (smaller | (as_large & fitter)))
    return better
