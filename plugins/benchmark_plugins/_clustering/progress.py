"""The best portfolio and the best bound of a search, and who hears of them."""

from collections.abc import Callable

import numpy as np

from benchmark_core import Instance, Run
from benchmark_plugins._arrays import Ints
from benchmark_plugins._clustering.problem import Problem


class Progress:
    def __init__(
        self, problem: Problem, time_left: Callable[[], float], seed: int = 0, threads: int = 1
    ) -> None:
        self.problem, self.time_left, self.seed, self.threads = problem, time_left, seed, threads
        self.best: Ints | None = None
        worst, ideal = problem.least_similarities().sum(), problem.similarity.trace()
        self.unit = float(ideal - worst) / problem.n or 1.0
        """The most that an average stock can lose by its assignment."""
        self.value = float(worst) - self.unit
        """The paper's LB. Without a portfolio it is below the value of any."""
        self.bound = float(ideal)
        """The paper's UB."""

    @property
    def gap(self) -> float:
        return (self.bound - self.value) / max(abs(self.value), 1e-12)

    @property
    def infeasible(self) -> bool:
        return self.best is None and self.bound < self.value + self.unit / 2

    def is_over(self, gap: float) -> bool:
        closed = self.best is not None and self.gap <= gap
        return closed or self.infeasible or self.time_left() <= 0

    def offer(self, assignment: Ints) -> bool:
        """Whether it is the best feasible portfolio so far."""
        value = self.problem.value(assignment)
        if value <= self.value + 1e-9 * self.unit or not self.problem.admits(assignment):
            return False
        self.best, self.value = assignment.copy(), value
        self._on_portfolio(assignment)
        return True

    def tighten(self, bound: float) -> None:
        """−inf says that no portfolio is feasible."""
        if bound < self.bound and (self.best is None or bound > -np.inf):
            self.bound = bound
            self._on_bound()

    def _on_portfolio(self, assignment: Ints) -> None:
        pass

    def _on_bound(self) -> None:
        pass


class RunProgress(Progress):
    """Tells a run. What holds only for a surrogate is recorded, and never claimed."""

    def __init__(self, problem: Problem, instance: Instance, run: Run) -> None:
        super().__init__(problem, lambda: run.time_left, run.seed, run.threads)
        self._run, self._is_surrogate = run, instance.objective.kind != "similarity"
        self._on_bound()

    def _on_portfolio(self, assignment: Ints) -> None:
        self._run.submit(self.problem.weights(assignment), assignment)
        self._record()

    def _on_bound(self) -> None:
        self._record()
        if self._is_surrogate:
            return
        if self.infeasible:
            self._run.infeasible()
        else:
            self._run.bound(self.bound)

    def _record(self) -> None:
        if self._is_surrogate:
            found = self.best is not None
            self._run.record(
                surrogate_value=self.value if found else None,
                surrogate_bound=None if self.infeasible else self.bound,
                surrogate_gap=max(0.0, self.gap) if found else None,
                surrogate_infeasible=self.infeasible,
            )
