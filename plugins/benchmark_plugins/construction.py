"""The construction heuristic of Gnägi and Strub (2018), section 4.1."""

from typing import Annotated

from annotated_types import Ge

from benchmark_core import Instance, Run, solver
from benchmark_plugins._mip.backends import BackendName, load_libraries
from benchmark_plugins._mip.construction import GAP, construct
from benchmark_plugins._mip.tracking import OBJECTIVES


@solver("construction", objectives=OBJECTIVES, deterministic=True, warm_up=load_libraries)
def construction(
    instance: Instance,
    run: Run,
    backend: BackendName = "highs",
    gap: Annotated[float, Ge(0)] = GAP,
) -> None:
    """A feasible portfolio near the index's weights, or a proof that there is none."""
    result = construct(
        instance, run.time_left, backend=backend, gap=gap, threads=run.threads, submit=run.submit
    )
    if result.infeasible:
        run.infeasible()
