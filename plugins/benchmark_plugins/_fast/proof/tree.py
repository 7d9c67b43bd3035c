"""Branch on the names' options, with the dual as the bound of each node."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from benchmark_plugins._arrays import Flags, Floats, Ints
from benchmark_plugins._fast.dual.ascent import Ascent
from benchmark_plugins._fast.dual.terms import Mixture
from benchmark_plugins._fast.incumbent import Incumbent
from benchmark_plugins._fast.options import Options
from benchmark_plugins._fast.problem import Problem
from benchmark_plugins._fast.starts import rounded

_SHARE_OF_GAP_WORTH_CLIMBING = 0.3
_REHEAT = 2


@dataclass(order=True)
class _Node:
    bound: float
    choices: np.ndarray = field(compare=False)
    """Packed bits: the options that are allowed, then the names that may be omitted."""
    point: Floats | None = field(default=None, compare=False)
    temperature: float | None = field(default=None, compare=False)


class Tree:
    def __init__(self, problem: Problem, incumbent: Incumbent) -> None:
        self._problem, self._incumbent = problem, incumbent
        self._open: list[_Node] = []
        self._undecided = np.inf
        """The least bound of a leaf that could not be closed, for rounding or tolerance."""
        self.nodes = self.work = 0
        """`work` counts nodes and Newton steps alike."""

    def add(self, names: Flags, bound: float) -> None:
        """Search the portfolios that hold only these names."""
        options = self._problem.options
        heapq.heappush(self._open, _Node(bound, _packed(names[options.name], options.may_omit)))

    @property
    def is_complete(self) -> bool:
        return not self._open or self._open[0].bound >= self._incumbent.cutoff

    @property
    def bound(self) -> float:
        least = self._open[0].bound if self._open else np.inf
        return min(least, self._undecided, self._incumbent.cutoff)

    def expand(self, go_on: Callable[[], bool]) -> None:
        """Take the node of least bound. While there is no portfolio, dive from it."""
        children = self._children(heapq.heappop(self._open), go_on)
        while children and not self._incumbent.exists and go_on():
            for child in children[1:]:
                heapq.heappush(self._open, child)
            children = self._children(children[0], go_on)
        for child in children:
            heapq.heappush(self._open, child)

    def _children(self, node: _Node, go_on: Callable[[], bool]) -> list[_Node]:
        self.nodes, self.work = self.nodes + 1, self.work + 2
        whole, incumbent = self._problem.options, self._incumbent
        flags = np.unpackbits(node.choices, count=len(whole.name) + len(whole.may_omit)).view(bool)
        allowed, may_omit = np.split(flags, [len(whole.name)])
        problem = self._problem.restricted(allowed, may_omit)
        options, choices = problem.options, np.diff(problem.options.first)
        is_leaf = bool((choices + options.may_omit == 1).all())
        if is_leaf:  # and even then only the dual closes it, so no bound rests on the QP solver
            incumbent.offer(problem.origin)

        ascent = Ascent(problem, node.point, node.temperature)
        while ascent.bound < incumbent.cutoff and go_on() and not ascent.is_within(1e-6):
            ascent.cool(incumbent.cutoff, go_on)
            if not is_leaf and self._should_branch(ascent):
                break
        bound, self.work = max(node.bound, ascent.bound), self.work + ascent.steps
        if bound >= incumbent.cutoff:
            return []
        if not go_on():
            return [_Node(bound, node.choices, ascent.point, ascent.temperature)]
        if is_leaf:
            self._undecided = min(self._undecided, bound)
            return []

        mixture = ascent.mixture()
        if not incumbent.exists or mixture.share[mixture.share < 0.5].sum() < 1:
            incumbent.offer(problem.origin[rounded(options, mixture).taken])
        # Reduced-cost fixing: to take a choice adds its regret to the dual's value.
        room = (incumbent.cutoff - ascent.dual.safe_bound(ascent.point)) * (1 + 1e-9)
        can_take = ascent.dual.mixture.regret < room
        can_omit = ascent.dual.mixture.regret_of_omitting < room
        names = np.searchsorted(self._problem.stock, problem.stock)
        children = []
        for taking, omitting in _branches(options, mixture, can_take, can_omit):
            allowed[problem.origin], may_omit[names] = taking, omitting
            choice = _packed(allowed, may_omit)
            children.append(_Node(bound, choice, ascent.point, ascent.temperature * _REHEAT))
        return children

    def _should_branch(self, ascent: Ascent) -> bool:
        incumbent = self._incumbent
        if not incumbent.exists:
            return ascent.is_within(0.05)
        gap = incumbent.cutoff - ascent.bound
        return ascent.reach - ascent.bound < _SHARE_OF_GAP_WORTH_CLIMBING * gap


def _packed(allowed: Flags, may_omit: Flags) -> np.ndarray:
    return np.packbits(np.append(allowed, may_omit))


def _branches(
    options: Options, mixture: Mixture, can_take: Flags, can_omit: Flags
) -> list[tuple[Flags, Flags]]:
    """Split the choices of the name whose weight is most in doubt. The likelier part is first."""

    def by_name(values: Floats | Flags) -> Floats:
        return np.bincount(options.name, values, len(can_omit)).astype(np.float64)

    is_open = by_name(can_take) + can_omit > 1
    if not is_open.any():
        return [(can_take, can_omit)]
    share, x = mixture.share, mixture.x
    held, mean = by_name(share), by_name(share * x)
    spread = by_name(share * x * x) - mean**2
    mixed = 1 - (1 - held) ** 2 - by_name(share**2)
    name = int(np.where(is_open, spread + (0.3 * mixed + 1e-3) * mean**2, -np.inf).argmax())

    own: Ints = np.flatnonzero((options.name == name) & can_take)
    others, stays = can_take.copy(), can_omit.copy()
    others[own], stays[name] = False, False
    if can_omit[name]:
        branches = [(can_take, stays), (others, can_omit)]
        return branches if held[name] >= 0.5 else branches[::-1]
    likeliest, without = own[share[own].argmax()], can_take.copy()
    others[likeliest], without[likeliest] = True, False
    return [(others, can_omit), (without, can_omit)]
