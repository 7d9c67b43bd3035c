import numpy as np

from benchmark_plugins._arrays import Ints
from benchmark_plugins._fast.options import Options
from benchmark_plugins._fast.walker import Selection

_SIZE = 8
_SAME_VALUE = 1e-6


class Population:
    """The best selections so far. Of those that are nearly alike, the best stands for all."""

    def __init__(self, options: Options) -> None:
        self._members: list[Selection] = []
        self._alike_up_to = min(options.most_names // 10, 4)
        self.stale = 0
        """The selections considered since the last one that was the best."""

    @property
    def is_full(self) -> bool:
        return len(self._members) == _SIZE

    @property
    def best_value(self) -> float:
        """Of a feasible selection."""
        return next((member.value for member in self._members if member.feasible), np.inf)

    def parents(self, rng: np.random.Generator) -> list[Ints]:
        return [self._members[i].taken for i in rng.permutation(_SIZE)[:2]]

    def consider(self, newcomer: Selection) -> None:
        members, to_beat = self._members, newcomer.value * (1 + _SAME_VALUE)
        self.stale = 0 if not members or to_beat < members[0].value else self.stale + 1
        if self.is_full:
            taken = set(newcomer.taken.tolist())
            alike = [m for m in members if len(set(m.taken.tolist()) - taken) <= self._alike_up_to]
            if alike and alike[0].value <= to_beat:
                return
            if alike:
                members.remove(alike[-1])
        self._members = sorted([*members, newcomer], key=lambda member: member.value)[:_SIZE]
