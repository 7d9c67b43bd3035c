"""The Lagrangian function, which splits into one subproblem (L) or (SL) for each sector."""

from dataclasses import dataclass, replace

import numpy as np

from benchmark_plugins._arrays import Flags, Floats, Ints
from benchmark_plugins._clustering.assignment import Assignment
from benchmark_plugins._clustering.problem import UNASSIGNED, Problem
from benchmark_plugins._mip.model import Model
from benchmark_plugins._mip.search import Backend, Search


@dataclass(frozen=True, eq=False)
class Multipliers:
    lam: float
    """λ, of the number of names."""
    mu: float
    """μ, of the turnover."""
    theta: Floats | None
    """θ, of the assignment rows. None in the Lagrangian method, which keeps them."""


class Sector:
    """A block of stocks, and the solutions of its subproblem that are known."""

    def __init__(self, problem: Problem, block: Ints) -> None:
        self._problem, self.block = problem, block
        self._rho = problem.similarity[np.ix_(block, block)]
        self.solutions = np.empty((0, len(block)), dtype=np.intp)
        self.figures = np.empty((0, 3))
        """Σρx, q_k and p_k of each solution."""

    def remember(self, solution: Ints) -> None:
        if (self.solutions == solution).all(axis=1).any():
            return
        assigned = solution != UNASSIGNED
        similarity = self._problem.similarity[self.block[assigned], solution[assigned]].sum()
        figures = similarity, np.sum(solution == self.block), self._trades(solution).sum()
        self.solutions = np.vstack([self.solutions, solution])
        self.figures = np.vstack([self.figures, figures])

    def best_known(self, at: Multipliers) -> tuple[int, float]:
        """A solution and its (L.1) or (SL.1), which is at most the subproblem's maximum."""
        values = self.figures @ (1, -at.lam, -at.mu)
        if at.theta is not None:
            values += (self.solutions == UNASSIGNED) @ at.theta[self.block]
        return int(values.argmax()), float(values.max())

    def pairs(self, at: Multipliers) -> Flags:
        """In (SL), a pair without profit is of no use, unless for its weight."""
        if at.theta is None or self._problem.needs_members:
            return np.ones(self._rho.shape, dtype=bool)
        return self._rho > at.theta[self.block, None]

    def solve(self, at: Multipliers, backend: Backend, search: Search) -> float:
        """An upper bound on O_k, also when the search stops early; −inf if it is infeasible."""
        problem, block, model = self._problem, self.block, Model()
        y = model.add_variables(len(block), binary=True)
        whole, at_most = problem.weights_matter, at.theta is not None
        x = Assignment(model, problem, block, y, self.pairs(at), whole=whole, at_most=at_most)
        theta = np.zeros(len(block)) if at.theta is None else at.theta[block]
        x.reward(model, self._rho - theta[:, None])  # (L.1), (SL.1)
        model.cost[y] += at.lam
        self._limit_names(model, y)
        if (problem.max_weight[block] < 1).any():
            high = np.minimum(problem.max_weight[block], 1)
            model.add_rows([x.weights, (y, -high)], upper=0)  # (4-1.5)
        z = self._add_trades(model, x, y, at.mu)

        start = None
        if len(self.solutions):
            solution = self.solutions[self.best_known(at)[0]]
            start = np.zeros(len(model.cost))
            x.write(start, solution)
            start[z] = self._trades(solution)[: len(z)] * len(block)
            # So that the gap is relative to the sector's size, whatever the multipliers.
            model.constant = -len(block) - model.value(start)
        # The LP often settles it, in a fraction of the time that a back end spends on its root.
        binary, bound = model.binary, np.inf
        for model.binary in (np.zeros_like(binary), binary):
            outcome = backend(model, replace(search, start=start if model.binary.any() else None))
            if outcome.point is None and outcome.finished and start is None:
                return -np.inf
            if outcome.point is not None and _is_whole(outcome.point[binary]):
                self.remember(x.read(outcome.point))
            bound = min(bound, model.constant - outcome.bound + float(theta.sum()))
            known = self.best_known(at)[1] if len(self.solutions) else -np.inf
            if bound - known <= search.gap * len(block):
                break
        return max(bound, known)

    def _limit_names(self, model: Model, y: Ints) -> None:
        """(L.3), and no more names than the other sectors leave."""
        problem, sector = self._problem, self._problem.sector[self.block]
        here = np.unique(sector)
        for k in here:
            model.add_row([(y[sector == k], 1)], problem.fewest[k], problem.most[k])
        least = problem.min_names - np.delete(problem.most, here).sum()
        most = problem.max_names - np.delete(problem.fewest, here).sum()
        model.add_row([(y, 1)], least, most)

    def _add_trades(self, model: Model, x: Assignment, y: Ints, mu: float) -> Ints:
        """(L.4), with z in units that keep it well above a solver's tolerance."""
        unit, h = len(self.block), self._problem.holdings[self.block]
        z = model.add_variables(unit if mu else 0, upper=np.inf)
        if mu:
            variables, sizes = x.weights
            model.cost[z] = mu / unit
            model.add_rows([(z, 1), (variables, unit * sizes)], lower=unit * h)
            # z ≥ w − w⁰, and for a name that is not held z ≥ w⁰.
            model.add_rows([(z, 1), (variables, -unit * sizes), (y, 2 * unit * h)], lower=unit * h)
        return z

    def _trades(self, solution: Ints) -> Floats:
        problem, assigned = self._problem, solution != UNASSIGNED
        w = np.bincount(solution[assigned], problem.sizes[self.block[assigned]], problem.n)
        return np.asarray(np.abs(w - problem.holdings)[self.block])


def _is_whole(values: Floats) -> bool:
    return bool(np.abs(values - values.round()).max() < 1e-5)


class Lagrangian:
    """L(λ, μ, θ) = Σ_k O_k + λ q + μ γ / α."""

    def __init__(self, problem: Problem, backend: Backend, search: Search) -> None:
        self.problem, self._backend, self._search = problem, backend, search
        self.sectors = [Sector(problem, block) for block in problem.blocks]

    def remember(self, assignment: Ints) -> None:
        for sector in self.sectors:
            sector.remember(assignment[sector.block])

    def bound(self, at: Multipliers) -> float:
        """Solve every subproblem. −inf if one is infeasible, and inf if time runs out."""
        total = self._constant(at)
        for sector in self.sectors:
            if self._search.seconds() == 0:
                return np.inf
            bound = sector.solve(at, self._backend, self._search)
            if bound == -np.inf:
                return bound
            total += bound
        return total

    def estimate(self, at: Multipliers) -> float:
        """L over the known solutions alone. It is at most L, and so no bound."""
        return self._constant(at) + sum(sector.best_known(at)[1] for sector in self.sectors)

    def solution(self, at: Multipliers) -> tuple[Ints, int, float]:
        """The best known assignment, its Σ q_k and its Σ p_k."""
        assignment, figures = np.empty(self.problem.n, dtype=np.intp), np.zeros(3)
        for sector in self.sectors:
            best, _ = sector.best_known(at)
            assignment[sector.block] = sector.solutions[best]
            figures += sector.figures[best]
        return assignment, int(figures[1]), float(figures[2])

    def _constant(self, at: Multipliers) -> float:
        q = self.problem.max_names if at.lam > 0 else self.problem.min_names
        return at.lam * q + (at.mu * self.problem.max_turnover if at.mu else 0.0)
