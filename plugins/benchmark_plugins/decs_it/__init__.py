"""Differential Evolution and Combinatorial Search for Index Tracking.

Krink, Mittnik and Paterlini (2009). The defaults are those of their section 5.
"""

from typing import Annotated

from annotated_types import Ge, Gt, Le

from benchmark_core import Instance, Run, solver
from benchmark_plugins.decs_it.initialisation import FirstPopulation, Initialisation
from benchmark_plugins.least_correlated import import_clustering

OBJECTIVES = ("rms", "tev", "mad", "beasley")


def warm_up() -> None:
    from benchmark_plugins.decs_it.compilation import compile_kernels

    compile_kernels()
    import_clustering()


@solver("decs-it", objectives=OBJECTIVES, warm_up=warm_up)
def decs_it(
    instance: Instance,
    run: Run,
    population: Annotated[int, Ge(4)] = 100,
    generations: Annotated[int, Ge(1)] | None = 10_000,
    crossover: Annotated[float, Ge(0), Le(1)] = 0.7,
    scaling: Annotated[float, Gt(0), Le(2)] = 0.3,
    initialisation: Initialisation = "top-weights",
    swap: Annotated[float, Ge(0), Le(1)] = 0.8,
    guided: Annotated[float, Ge(0), Le(1)] = 0.9,
    patience: Annotated[int, Ge(1)] | None = 100,
) -> None:
    """Differential evolution of the weights, with swaps of held names for others."""
    from benchmark_plugins.decs_it.algorithm import DecsIt
    from benchmark_plugins.decs_it.problem import TrackingProblem
    from benchmark_plugins.decs_it.search import search
    from benchmark_plugins.decs_it.swapping import PositionSwapping

    problem = TrackingProblem(instance)
    sample = FirstPopulation(instance, initialisation, population)
    swapping = PositionSwapping(instance, problem.limits, swap, guided)
    search(problem, DecsIt(sample, crossover, scaling, swapping, patience), run, generations)
