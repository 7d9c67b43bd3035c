"""The three ways to start of section 3.4."""

from typing import Literal

import numpy as np

from benchmark_core import Instance
from benchmark_plugins._arrays import Floats
from benchmark_plugins._counts import first_allowed
from benchmark_plugins.least_correlated import cluster_leaders_first

Initialisation = Literal["top-weights", "least-correlated", "random"]


class FirstPopulation:
    """Uniform weights on K names, a row a candidate; cash, where allowed, is the last column."""

    def __init__(self, instance: Instance, initialisation: Initialisation, size: int) -> None:
        self._instance, self._size = instance, size
        self._names = None
        if initialisation == "top-weights":
            self._names = first_allowed(
                instance, np.argsort(-instance.proxy_weights, kind="stable")
            )
        elif initialisation == "least-correlated":
            self._names = first_allowed(instance, cluster_leaders_first(instance))

    def __call__(self, rng: np.random.Generator) -> Floats:
        n, mandate = self._instance.n_assets, self._instance.mandate
        population = np.zeros((self._size, n + mandate.allow_cash))
        holdable = np.flatnonzero(mandate.max_weight > 0)
        for row in population:
            names = self._names
            if names is None:
                names = rng.permutation(holdable)[: mandate.max_names]
            row[names] = rng.random(len(names))
        population[:, n:] = rng.random((self._size, int(mandate.allow_cash)))
        if mandate.holdings.any():
            # Under a tight limit on trading, little else is feasible.
            population[0, :n] = mandate.holdings
            population[0, n:] = max(0, 1 - mandate.holdings.sum())
        return population
