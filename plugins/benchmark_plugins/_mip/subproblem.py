"""A subproblem of the matheuristics as a MIP: M-LBH and M-IGH of Gnägi and Strub (2018)."""

import time
from collections.abc import Callable

import numpy as np

from benchmark_core import Instance
from benchmark_plugins._arrays import Floats
from benchmark_plugins._mip.polish import Polisher
from benchmark_plugins._mip.search import Backend, Search
from benchmark_plugins._mip.tracking import TrackingModel
from benchmark_plugins._subproblem import Subproblem

_GAP = 1e-4  # Gurobi's default, which the paper keeps


def solve_as_mip(
    backend: Backend, instance: Instance, subproblem: Subproblem, submit: Callable[[Floats], None]
) -> Floats | None:
    deadline, kind = time.perf_counter() + subproblem.seconds, instance.objective.kind
    model, cutoff = _restricted(instance, subproblem), np.inf
    if model.is_exact and np.isfinite(subproblem.cutoff):
        value = subproblem.cutoff**2 if kind == "rms" else subproblem.cutoff
        model.set_scale(value)
        cutoff = model.scale * value
    polish, found = Polisher(model), []

    def keep(point: Floats) -> Floats | None:
        polished = polish(point)
        if polished is None:
            return None
        found.append(model.weights(polished))
        submit(found[-1])
        return polished if model.value(polished) < model.value(point) * (1 - 1e-9) else None

    search = Search(
        time_left=lambda: max(0.0, deadline - time.perf_counter()),
        seed=subproblem.seed,
        threads=subproblem.threads,
        gap=_GAP,
        node_limit=subproblem.nodes,
        cutoff=cutoff,
        on_incumbent=keep,
    )
    outcome = backend(model, search)
    if outcome.point is not None:
        keep(outcome.point)
    best = min(found, key=instance.value, default=None)
    return best if best is not None and instance.value(best) < subproblem.cutoff else None


def _restricted(instance: Instance, subproblem: Subproblem) -> TrackingModel:
    model = TrackingModel(instance, subproblem.allowed)
    forced = model.held[np.isin(model.names, subproblem.forced)]
    model.add_rows([(forced, 1)], lower=1)  # (29)
    in_centre, size = np.isin(model.names, subproblem.centre), len(subproblem.centre)
    kept, added = model.held[in_centre], model.held[~in_centre]
    model.add_row([(kept, -1)], upper=subproblem.most_each_way - size)  # (43)
    model.add_row([(added, 1)], upper=subproblem.most_each_way)  # (44), (45)
    least, most = subproblem.distance
    if least > 0 or most < 2 * subproblem.most_each_way:
        model.add_row([(added, 1), (kept, -1)], least - size, most - size)
    return model
