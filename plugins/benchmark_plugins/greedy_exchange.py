"""Best exchange by one, from the greedy portfolio (Mutunge and Haugland, 2018)."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
from annotated_types import Ge

from benchmark_core import Instance, Run, solver
from benchmark_plugins._arrays import Ints
from benchmark_plugins._basis import Basis
from benchmark_plugins._weighting import CONSTRAINTS, Weighting
from benchmark_plugins.greedy import OBJECTIVES, construct

_MOVES_BETWEEN_FACTORISATIONS = 20


@solver("greedy-exchange", objectives=OBJECTIVES, constraints=CONSTRAINTS, deterministic=True)
def greedy_exchange(instance: Instance, run: Run, shortlist: Annotated[int, Ge(1)] = 200) -> None:
    """Starts as greedy, then makes the best exchange of one name until none helps."""
    weighting = Weighting(instance)
    names, best = construct(instance, run, weighting)
    names = names if best is None else best.names
    cash = np.arange(instance.n_assets, instance.quadratic.A.shape[1])
    basis = Basis(instance, np.append(cash, names))
    moves = 0
    while run.time_left > 0:
        current = best
        for tried, (price, neighbour) in enumerate(_neighbours(instance, basis, names)):
            to_beat = np.inf if best is None else best.value - 1e-9 * abs(best.value) - 1e-18
            if (
                price >= to_beat
                or run.time_left == 0
                or (tried >= shortlist and best is not current)
            ):
                break
            found = weighting(neighbour)
            if found is not None and found.value < to_beat:
                best = found
                run.submit(best.weights)
        if best is None or best is current:
            break
        for name in np.setdiff1d(best.names, names):
            basis.add(int(name))
        for name in np.setdiff1d(names, best.names):
            basis.drop(int(name))
        names, moves = best.names, moves + 1
        if moves % _MOVES_BETWEEN_FACTORISATIONS == 0:
            basis.refactorise(basis.names)
    run.record(exchanges=moves)


def _neighbours(instance: Instance, basis: Basis, names: Ints) -> Iterator[tuple[float, Ints]]:
    """The sets one move away, each with a lower bound on its value, lowest first."""
    n = instance.n_assets
    is_stock = basis.names < n
    leaving = basis.names[is_stock]
    # The last row adds a name without dropping one; the last column drops without adding.
    prices = np.full((len(names) + 1, n + 1), np.inf)
    prices[:-1, :-1] = basis.exchange_prices()[is_stock, :n]
    if len(names) < instance.mandate.max_names:
        prices[-1, :-1] = basis.extension_prices()[:n]
    if len(names) > 1:
        prices[:-1, -1] = basis.removal_prices()[is_stock]
    for move in np.argsort(prices, axis=None):
        out, entering = divmod(int(move), n + 1)
        kept = np.delete(leaving, out) if out < len(leaving) else leaving
        yield prices[out, entering], np.append(kept, entering) if entering < n else kept
