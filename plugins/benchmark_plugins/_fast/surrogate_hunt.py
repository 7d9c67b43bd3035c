"""`tabu` on `mad` and `beasley`: search a model, confirm on the objective, and model again."""

from dataclasses import replace

import numpy as np

from benchmark_core import Instance, Run
from benchmark_plugins._arrays import Floats
from benchmark_plugins._fast.effort import Effort
from benchmark_plugins._fast.fallback import constructed
from benchmark_plugins._fast.opening import start_from
from benchmark_plugins._fast.problem import Problem, problem_of
from benchmark_plugins._fast.search import Search
from benchmark_plugins._fast.surrogate import refined, squares_near
from benchmark_plugins._fast.walker import Selection
from benchmark_plugins._fast.weights import best_weights

_KEPT_OF_EACH_WALK = 8
_WALKS_PER_MODEL = 25
_FLOORS = (0.3, 3.0)
_FIRST_REFINEMENTS = 5


class _Confirmation:
    """Keeps the portfolio that is best by the true objective."""

    def __init__(self, instance: Instance, run: Run) -> None:
        self._instance, self._run = instance, run
        self._value = np.inf
        self._refined: set[bytes] = set()
        self._gains: list[float] = []
        self.best: Selection | None = None
        self.values: Floats | None = None
        """Of the best portfolio, in each row of the window."""

    def confirm(self, model: Problem, found: list[Selection]) -> None:
        instance = self._instance
        for taken in (np.sort(selection.taken) for selection in found if selection.feasible):
            if taken.tobytes() in self._refined or self._run.time_left == 0:
                continue
            if (x := best_weights(model, taken)) is None:
                continue
            rough = instance.value(model.spread(taken, x, instance.n_assets))
            # Refining is dear, so it is for those that a gain as large as the latest would serve.
            recent = self._gains[-20:]
            if len(recent) >= _FIRST_REFINEMENTS and not rough - 1.5 * max(recent) < self._value:
                continue
            self._refined.add(taken.tobytes())
            x = refined(instance, model, taken, x)
            weights = model.spread(taken, x, instance.n_assets)
            if not np.isfinite(value := instance.value(weights)):
                continue
            self._gains.append(rough - value)
            if value < self._value:
                self._run.submit(weights)
                self._value, self.best = value, Selection(taken)
                self.values = instance.relative_prices[:, model.options.name[taken]] @ x


def hunt_by_surrogate(instance: Instance, run: Run, effort: Effort) -> None:
    problem, confirmation = problem_of(instance), _Confirmation(instance, run)
    start, has_fallen_back = start_from(problem, instance.mandate.holdings), False
    while effort.remains():
        floor = float(np.exp(run.rng.uniform(*np.log(_FLOORS))))
        squares = squares_near(instance, confirmation.values, problem.stock, floor)
        model = replace(problem, squares=squares)
        search = Search(model, run.rng, effort, kept=_KEPT_OF_EACH_WALK)
        is_first = confirmation.best is None
        if is_first:  # on thousands of names, a whole walk can outlast the run
            confirmation.confirm(model, search.improve(start, patience=2)[:1])
        confirmation.confirm(model, search.improve(confirmation.best or start))
        while effort.remains() and search.walks < _WALKS_PER_MODEL:
            if is_first and confirmation.best is not None:
                break
            confirmation.confirm(model, search.breed())
        if confirmation.best is None and not has_fallen_back:
            has_fallen_back, (is_infeasible, weights) = True, constructed(instance, run)
            if is_infeasible:
                return
            start = start if weights is None else start_from(problem, weights)
