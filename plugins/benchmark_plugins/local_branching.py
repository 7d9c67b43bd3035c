"""The local branching heuristic of Gnägi and Strub (2018): Algorithm 2."""

from typing import Annotated

from annotated_types import Ge

from benchmark_core import Instance, Run, solver
from benchmark_plugins._improvement import Improvement, SubproblemBackend, warm_up
from benchmark_plugins._mip.tracking import OBJECTIVES


@solver("local-branching", objectives=OBJECTIVES, warm_up=warm_up)
def local_branching(
    instance: Instance,
    run: Run,
    q: Annotated[int, Ge(1)] = 50,
    patience: Annotated[int, Ge(1)] = 10,
    backend: SubproblemBackend = "auto",
    nodes: Annotated[int, Ge(1)] | None = 100,
    iterations: Annotated[int, Ge(1)] | None = None,
) -> None:
    """From `construction`, exchanges a few names at a time by a MIP on promising names."""
    best = Improvement(instance, run, backend, nodes)
    failures, delta = 0, 1  # line 2
    for _ in best.iterations(iterations):
        names = best.with_promising(best.names, q)  # lines 4 to 8
        weights = best.solve(names, forced=names[:0], centre=best.names, delta=delta)  # M-LBH
        if best.accept(weights):  # lines 10 to 12
            failures, delta = 0, 1
        else:  # lines 14 to 17
            failures += 1
            if failures == patience:
                failures, delta = 0, delta + 1
