"""The heuristic for a fund's first portfolio, the exact model for each later one.

Scozzari et al. (2013), section 4.3.2: a limit on turnover makes the MIQP much easier.
The defaults are those of their section 4.2.
"""

from typing import Annotated

from annotated_types import Ge, Gt, Le

from benchmark_core import Instance, Run, solver
from benchmark_plugins.decs_it import OBJECTIVES, decs_it, warm_up
from benchmark_plugins.miqp_scip import miqp_scip


@solver("hybrid", objectives=OBJECTIVES, warm_up=warm_up)
def hybrid(
    instance: Instance,
    run: Run,
    population: Annotated[int, Ge(4)] = 200,
    generations: Annotated[int, Ge(1)] | None = 10_000,
    crossover: Annotated[float, Ge(0), Le(1)] = 0.8,
    scaling: Annotated[float, Gt(0), Le(2)] = 0.3,
    nodes: Annotated[int, Ge(1)] | None = None,
) -> None:
    """DECS-IT for a fund that starts from cash; the exact MIQP once there are holdings."""
    if instance.mandate.holdings.any():
        run.record(method="miqp-scip")
        miqp_scip(instance, run, nodes=nodes)
    else:
        run.record(method="decs-it")
        decs_it(instance, run, population, generations, crossover, scaling, initialisation="random")
