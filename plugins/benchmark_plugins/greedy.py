"""Best extension by one (Mutunge and Haugland, 2018)."""

import numpy as np

from benchmark_core import Instance, Run, solver
from benchmark_plugins._arrays import Flags, Floats, Ints
from benchmark_plugins._basis import Basis
from benchmark_plugins._counts import first_allowed, may_enter
from benchmark_plugins._weighting import CONSTRAINTS, Weighted, Weighting

OBJECTIVES = ("rms", "tev", "mad", "beasley")
_SHARE_OF_TIME_FOR_NAMES = 0.8


@solver("greedy", objectives=OBJECTIVES, constraints=CONSTRAINTS, deterministic=True)
def greedy(instance: Instance, run: Run) -> None:
    """Adds the name that lowers the tracking error most, one at a time."""
    construct(instance, run, Weighting(instance))


def construct(instance: Instance, run: Run, weighting: Weighting) -> tuple[Ints, Weighted | None]:
    """The names chosen, and the best portfolio on the way to them, which is also submitted."""
    steps = _extensions(instance, run, weighting)
    # The mandate may need more names than help the error: fill up with the largest.
    full = steps[-1][0]
    if may_enter(instance, full).any():
        full = first_allowed(instance, np.append(full, np.argsort(-instance.proxy_weights)))
    best = None
    # A buy-in can make fewer names better. Values only rise going back, so they say when to stop.
    for names, value in [*steps, (full, -np.inf)][::-1]:
        if best is not None and (value >= best.value or run.time_left == 0):
            break
        found = weighting(names) if len(names) else None
        if found is not None and (best is None or found.value < best.value):
            best = found
            run.submit(best.weights)
    return full, best


def _extensions(instance: Instance, run: Run, weighting: Weighting) -> list[tuple[Ints, float]]:
    """The stocks held after each step, and their value when only short sales are barred."""
    n, quadratic = instance.n_assets, instance.quadratic
    alone = (
        np.sum((quadratic.A - quadratic.b[:, None]) ** 2, axis=0) - 2 * quadratic.d * quadratic.w
    )
    first = np.argmin(np.where(_may_enter(instance, np.array([], np.intp)), alone, np.inf))
    basis = Basis(instance, np.array([first]))
    steps = [(basis.names[basis.names < n], basis.value)]
    reserve = (1 - _SHARE_OF_TIME_FOR_NAMES) * run.time_left
    while run.time_left > reserve:
        prices = np.where(_may_enter(instance, steps[-1][0]), basis.extension_prices(), np.inf)
        best: tuple[int, Floats] | None = None
        to_beat = steps[-1][1] * (1 - 1e-9) - 1e-9 * abs(steps[0][1]) / n
        for name in np.argsort(prices, kind="stable"):
            if prices[name] >= to_beat or run.time_left <= reserve:
                break
            weights, value = basis.weights_with(int(name)), prices[name]
            if weights.min() < 0:  # the price counted on a short sale
                weights, value = weighting.long_only(np.append(basis.names, name)) or (
                    weights,
                    np.inf,
                )
            if value < to_beat:
                best, to_beat = (int(name), weights), value
        if best is None:
            break
        basis.add(best[0])
        for name in basis.names[best[1] <= 1e-12]:
            basis.drop(int(name))
        steps.append((basis.names[basis.names < n], to_beat))
    return steps


def _may_enter(instance: Instance, held: Ints) -> Flags:
    """Over the columns of the quadratic: cash takes no place among the names."""
    return np.append(may_enter(instance, held), np.ones(int(instance.mandate.allow_cash), bool))
