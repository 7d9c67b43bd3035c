"""The iterated greedy heuristic of Gnägi and Strub (2018): Algorithm 3."""

from typing import Annotated

import numpy as np
from annotated_types import Ge

from benchmark_core import Instance, Run, solver
from benchmark_plugins._improvement import Improvement, SubproblemBackend, warm_up
from benchmark_plugins._mip.mandate import cannot_be_sold
from benchmark_plugins._mip.tracking import OBJECTIVES


@solver("iterated-greedy", objectives=OBJECTIVES, warm_up=warm_up)
def iterated_greedy(
    instance: Instance,
    run: Run,
    q: Annotated[int, Ge(1)] = 50,
    d: Annotated[int, Ge(1)] = 2,
    backend: SubproblemBackend = "auto",
    nodes: Annotated[int, Ge(1)] | None = 40,
    iterations: Annotated[int, Ge(1)] | None = None,
) -> None:
    """From `construction`, removes names at random and adds the best ones back by a MIP."""
    best, k = Improvement(instance, run, backend, nodes), instance.mandate.max_names
    must_stay = np.flatnonzero(cannot_be_sold(instance))  # line 2
    for _ in best.iterations(iterations):
        p = run.rng.integers(1, d + 1)  # line 5
        removed = run.rng.permutation(np.setdiff1d(best.names, must_stay))[:p]  # lines 6 to 8
        kept = np.setdiff1d(best.names, removed)  # line 9
        names = best.with_promising(kept, q)  # lines 10 to 13
        while run.time_left > 0:  # line 14
            is_last = len(kept) >= k - 1
            weights = best.solve(names, forced=kept, centre=kept, delta=1, must_improve=is_last)
            best.accept(weights)  # lines 22 to 24
            if weights is None or is_last or not np.delete(weights, kept).any():
                break  # line 19
            kept = np.union1d(kept, np.flatnonzero(weights))  # line 17
