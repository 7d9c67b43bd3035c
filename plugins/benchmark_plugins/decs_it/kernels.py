"""What the compiled operators share.

They are plain loops over arrays made outside: numba takes seconds to compile numpy's functions.
"""

import numpy as np

from benchmark_plugins._arrays import Floats, Ints
from benchmark_plugins._compiled import compiled_reordering


class Positions:
    """Each candidate's weights above zero: the first `counts[row]` of `names[row]`."""

    def __init__(self, population: Floats) -> None:
        self.population = population
        self.names = np.empty(population.shape, np.intp)
        self.counts = np.empty(len(population), np.intp)
        _list_positions(population, self.names, self.counts)

    def combine(self, series: Floats) -> Floats:
        """population @ series, at a cost of K and not n for each candidate and period."""
        combined = np.zeros((len(self.counts), series.shape[1]))
        _add_series(self.population, self.names, self.counts, series, combined)
        return combined


@compiled_reordering
def _list_positions(population: Floats, names: Ints, counts: Ints) -> None:
    for row in range(len(population)):
        count = 0
        for i in range(population.shape[1]):
            names[row, count] = i
            count += population[row, i] > 0
        counts[row] = count


@compiled_reordering
def _add_series(
    population: Floats, names: Ints, counts: Ints, series: Floats, combined: Floats
) -> None:
    for row in range(len(population)):
        for k in range(counts[row]):
            i = names[row, k]
            weight = population[row, i]
            for t in range(series.shape[1]):
                combined[row, t] += weight * series[i, t]
