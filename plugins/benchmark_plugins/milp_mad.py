"""M-L of Gnägi and Strub (2018): the mean absolute deviation, as a linear model."""

from typing import Annotated, Literal

from annotated_types import Ge

from benchmark_core import Instance, Run, solver
from benchmark_plugins._mip.backends import BACKENDS, load_libraries
from benchmark_plugins._mip.construction import construct
from benchmark_plugins._mip.optimiser import Optimiser
from benchmark_plugins._mip.tracking import OBJECTIVES

_SHARE_OF_TIME_FOR_START = 0.3


@solver("milp-mad", objectives=OBJECTIVES, warm_up=load_libraries)
def milp_mad(
    instance: Instance,
    run: Run,
    backend: Literal["cbc", "highs", "scip"] = "highs",
    start: bool = True,
    nodes: Annotated[int, Ge(1)] | None = None,
) -> None:
    """The exact linear model of `mad` with every constraint; a surrogate on other objectives."""
    first = None
    if start:
        seconds = _SHARE_OF_TIME_FOR_START * run.time_left
        first = construct(instance, seconds, threads=run.threads, submit=run.submit).weights
    Optimiser(instance, run, BACKENDS[backend], kind="mad", node_limit=nodes, best=first).solve()
