"""Mutation and recombination: the operator Rand/1/Exp of section 3.1, as in figure B.2."""

import numpy as np

from benchmark_plugins._arrays import Floats, Ints
from benchmark_plugins._compiled import compiled_reordering


def mutate_and_recombine(
    population: Floats, scaling: float, crossover: float, rng: np.random.Generator
) -> Floats:
    """One candidate for each member."""
    (size, n), candidates = population.shape, np.empty_like(population)
    copied = rng.integers(n, size=(size, round(n * (1 - crossover))))
    _fill(candidates, population, three_others(size, rng), float(scaling), copied)
    return candidates


def three_others(size: int, rng: np.random.Generator) -> Ints:
    """For each member of a population, a column of three more: all four differ."""
    a, b, c = offsets = 1 + (rng.random((3, size)) * (size - np.arange(1, 4)[:, None])).astype(
        np.intp
    )
    b += b >= a
    c += c >= np.minimum(a, b)
    c += c >= np.maximum(a, b)
    others: Ints = (np.arange(size) + offsets) % size
    return others


@compiled_reordering
def _fill(
    candidates: Floats, population: Floats, others: Ints, scaling: float, copied: Ints
) -> None:
    for i in range(len(population)):
        first, second, base = others[0, i], others[1, i], others[2, i]
        for j in range(population.shape[1]):
            difference = population[first, j] - population[second, j]
            candidates[i, j] = population[base, j] + scaling * difference
        for k in range(copied.shape[1]):
            candidates[i, copied[i, k]] = population[i, copied[i, k]]
