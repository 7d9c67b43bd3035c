"""For the baselines that rank names by some rule and then optimise only the weights."""

import numpy as np

from benchmark_core import Instance, Run, Unsupported
from benchmark_plugins._arrays import Ints
from benchmark_plugins._clusters import clusters_around
from benchmark_plugins._counts import first_allowed
from benchmark_plugins._mip.optimiser import Optimiser
from benchmark_plugins._mip.scip import solve_with_scip
from benchmark_plugins._weighting import Weighting

_HONOURED_BY_NEAREST_CLUSTERS = {"max_names", "min_names", "sector_names", "allow_cash"}


def submit_first_of(order: Ints, instance: Instance, run: Run) -> bool:
    """Submit a portfolio of the first names in `order`. False if they admit none."""
    if instance.objective.kind == "similarity" and (
        beyond := instance.mandate.constraints - _HONOURED_BY_NEAREST_CLUSTERS
    ):
        raise Unsupported(
            f"on similarity, this solver does not support {', '.join(sorted(beyond))}"
        )
    if instance.objective.within_sectors:
        _, leaders = np.unique(np.array(instance.sectors)[order], return_index=True)
        order = np.append(order[np.sort(leaders)], np.delete(order, leaders))
    names = first_allowed(instance, order)
    if len(names) == 0:
        return False
    if instance.objective.kind == "similarity":
        run.submit(*clusters_around(instance, names))
        return True
    if instance.objective.kind != "mad" and Weighting.suits(instance):
        found = Weighting(instance)(names)
        if found is not None:
            run.submit(found.weights)
            return True
    optimiser = Optimiser(instance, run, solve_with_scip, candidates=names)
    optimiser.solve()
    return optimiser.best is not None
