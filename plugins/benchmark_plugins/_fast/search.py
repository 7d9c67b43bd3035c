"""A population of good selections, bred by tabu walks."""

from collections.abc import Callable

import numpy as np

from benchmark_plugins._arrays import Flags, Floats, Ints
from benchmark_plugins._fast.problem import Problem
from benchmark_plugins._fast.starts import crossed, preferred
from benchmark_plugins._fast.walker import Selection, Walker

P = dict(pop=8, patience=200, out=15, stay=0.25, trials=30, pool=5000, poolk=3, sim=0.1, stale=100, rnd=0.3, hops=1)


class Search:
    def __init__(self, problem: Problem, rng: np.random.Generator, kept: int = 1) -> None:
        self.problem, self._rng, self._kept = problem, rng, kept
        self.population: list[Selection] = []
        self.guide: Callable[[], Selection] | None = None
        self.regret: Floats | None = None
        options = problem.options
        self._n = len(options.may_omit)
        self._size = int(min(options.counts.upper[0], self._n))
        self._pool_size = max(P["pool"], P["poolk"] * self._size)
        self._whole: Walker | None = None
        self._stale = 0
        self.walks = 0

    def breed(self, go_on: Callable[[int], bool]) -> list[Selection]:
        options, rng = self.problem.options, self._rng
        if self._stale > P["stale"]:
            self.population, self._stale = [], 0
        if len(self.population) < P["pop"]:
            if self.guide is not None:
                return self.improve(self.guide(), go_on)
            offered = rng.integers(len(options.name), size=max(1, self._size // 4))
            return self.improve(preferred(options, offered, offered * 0.0, self._size), go_on)
        parents = [self.population[i].taken for i in rng.permutation(len(self.population))[:2]]
        return self.improve(crossed(options, parents, rng), go_on, np.concatenate(parents))

    def improve(self, start, go_on, also=None, patience=None) -> list[Selection]:
        self.walks += 1
        found = []
        while True:
            walker = self._walker(start, also)
            new = walker.walk(start, self._tenures, patience or P["patience"], self._kept, go_on)
            if not new or not new[0].value < start.value * (1 - 1e-6):
                break
            found, start = new, new[0]
            if walker is self._whole or not go_on(0) or not P['hops']:
                break
        if found:
            self._admit(found[0])
        return found

    def _admit(self, newcomer: Selection) -> None:
        self._stale += 1
        if not self.population or newcomer.value < self.population[0].value * (1 - 1e-6):
            self._stale = 0
        has = np.zeros(len(self.problem.options.name), dtype=bool)
        has[newcomer.taken] = True
        near = [np.sum(~has[m.taken]) <= P["sim"] * self._size for m in self.population]
        if all(newcomer.value < m.value for m, close in zip(self.population, near) if close):
            others = [m for m, close in zip(self.population, near) if not close]
            self.population = sorted([*others, newcomer], key=lambda m: m.value)[: P["pop"]]
        elif len(self.population) < P["pop"]:
            self.population = sorted([*self.population, newcomer], key=lambda m: m.value)

    def _tenures(self, steps: int) -> Ints:
        longest_out = max(2, min(P["out"], (self._n - self._size) // 2))
        return self._rng.integers([1, 0], [1 + longest_out, max(2, P["stay"] * self._size)], (steps, 2))

    def _walker(self, start: Selection, also) -> Walker:
        if self._n <= self._pool_size:
            self._whole = self._whole or Walker(self.problem, np.ones(self._n, bool), P["trials"])
            return self._whole
        options, squares = self.problem.options, self.problem.squares
        score = self._rng.random(self._n) if self.regret is None else self.regret * self._rng.lognormal(0, P['rnd'], self._n)
        score[options.name[start.taken]] = -np.inf
        if also is not None:
            score[options.name[also]] = -np.inf
        names = np.zeros(self._n, dtype=bool)
        names[np.argpartition(score, self._pool_size)[: self._pool_size]] = True
        return Walker(self.problem, names | (score == -np.inf), P["trials"])
