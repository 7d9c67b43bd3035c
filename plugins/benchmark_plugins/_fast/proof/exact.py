"""Branch and bound: the two exact searches and the tabu search take turns."""

from collections.abc import Callable

import numpy as np

from benchmark_core import Instance
from benchmark_plugins._fast.dual.diagonal import with_spare_diagonal
from benchmark_plugins._fast.effort import Effort
from benchmark_plugins._fast.incumbent import Incumbent
from benchmark_plugins._fast.opening import offer, open_search
from benchmark_plugins._fast.problem import Problem
from benchmark_plugins._fast.proof.listing import Listing, can_list
from benchmark_plugins._fast.proof.tree import Tree

# Turns go by work, counted in Newton steps, and not by time: so a limit on nodes repeats exactly.
_WORK_OF_A_LISTING_TURN = 25
_HEAD_START_OF_LISTING = 500
_TABU_STEPS_PER_WORK = 10
_SHARE_OF_TABU = 0.3
_SHARE_OF_TIME_FOR_THE_DIAGONAL = 0.2
_RISE_WORTH_A_REPORT = 1e-3


class ExactSearch:
    def __init__(
        self,
        instance: Instance,
        problem: Problem,
        incumbent: Incumbent,
        rng: np.random.Generator,
        effort: Effort,
    ) -> None:
        self._problem, self._incumbent, self._effort = problem, incumbent, effort
        self._search, self._root = open_search(instance, problem, incumbent, rng, effort)
        self._listing = Listing(problem) if can_list(problem) else None
        self._listed = Tree(problem, incumbent)
        self._turns_of_listing = 0
        self._tree: Tree | None = None

    @property
    def nodes(self) -> int:
        """A turn of the listing counts as one."""
        return self._turns_of_listing + self._listed.nodes + (self._tree.nodes if self._tree else 0)

    @property
    def bound(self) -> float:
        bounds = [min(self._root.bound, self._incumbent.cutoff)]
        if self._tree:
            bounds.append(self._tree.bound)
        if self._listing and self._listing.is_complete:
            bounds.append(self._listed.bound)
        return max(bounds)

    @property
    def is_complete(self) -> bool:
        is_listed = self._listing and self._listing.is_complete and self._listed.is_complete
        is_branched = self._tree and self._tree.is_complete
        return bool(is_listed or is_branched or self.bound >= self._incumbent.cutoff)

    def solve(self, most_nodes: int | None, report: Callable[[float], None]) -> None:
        """`report` hears of the bound as it rises."""
        reported = 0.0
        while not self.is_complete and self._effort.has_time():
            if most_nodes is not None and self.nodes >= most_nodes:
                break
            if self.bound > reported * (1 + _RISE_WORTH_A_REPORT):
                report(reported := self.bound)
            self._take_turn()
        report(self.bound)

    def _take_turn(self) -> None:
        search, effort = self._search, self._effort
        listed = _WORK_OF_A_LISTING_TURN * self._turns_of_listing + self._listed.work
        branched = self._tree.work if self._tree else 0
        walked = effort.steps / _TABU_STEPS_PER_WORK + 3 * (search.walks - 1)
        allowance = _SHARE_OF_TABU * (listed + branched) / (1 + search.restarts)
        is_listings_turn = self._incumbent.exists and listed < branched + _HEAD_START_OF_LISTING
        if walked < allowance or search.walks < 2:
            offer(self._incumbent, search.breed())
        elif self._listing and is_listings_turn:
            self._list(self._listing)
        else:
            self._tree = self._tree or self._planted()
            self._tree.expand(effort.has_time)

    def _list(self, listing: Listing) -> None:
        if self._listed.is_complete:
            self._turns_of_listing += 1
            for bound, names in listing.more(self._incumbent.cutoff):
                self._listed.add(names, bound)
        else:
            self._listed.expand(self._effort.has_time)

    def _planted(self) -> Tree:
        go_on = self._effort.share(_SHARE_OF_TIME_FOR_THE_DIAGONAL)
        tree = Tree(with_spare_diagonal(self._problem, go_on), self._incumbent)
        tree.add(np.ones(len(self._problem.stock), dtype=bool), self._root.bound)
        return tree
