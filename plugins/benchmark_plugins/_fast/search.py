"""A population of good selections, bred by tabu walks."""

import numpy as np

from benchmark_plugins._arrays import Floats, Ints
from benchmark_plugins._fast.dual.terms import Mixture
from benchmark_plugins._fast.effort import Effort
from benchmark_plugins._fast.problem import Problem
from benchmark_plugins._fast.starts import crossed, preferred, rounded
from benchmark_plugins._fast.walker import Selection, Walker

P = dict(pop=8, patience=30, out=8, stay=0.1, trials=30, pool=5000, gpool=240, poolk=0.5, loose=40, loosek=0.2,  sim=0.1, stale=100, rnd=0.3, hops=0, noise=1, mut=0)


class Search:
    """`guide` is the dual's fractional portfolio, where the dual is strong enough to follow."""

    def __init__(
        self,
        problem: Problem,
        rng: np.random.Generator,
        effort: Effort,
        guide: Mixture | None = None,
        kept: int = 1,
    ) -> None:
        self._problem, self._rng, self._effort = problem, rng, effort
        self._guide, self._kept = guide, kept
        self._population: list[Selection] = []
        self._n, self._size = len(problem.options.may_omit), problem.options.most_names
        self._whole: Walker | None = None
        self._stale = 0
        self.walks = self.restarts = 0

    def breed(self) -> list[Selection]:
        options, rng = self._problem.options, self._rng
        if self._stale > P["stale"]:
            self._population, self._stale, self.restarts = [], 0, self.restarts + 1
        if len(self._population) < P["pop"]:
            if self._guide is not None:
                return self.improve(rounded(options, self._guide, P["noise"] * rng.gumbel(size=self._n)))
            offered = rng.permutation(len(options.name))[: max(1, self._size // 4)]
            return self.improve(preferred(options, offered, offered * 0.0, self._size))
        parents = [self._population[i].taken for i in rng.permutation(len(self._population))[:2]]
        if rng.random() < P["mut"]:
            taken = parents[0]
            return self.improve(preferred(options, taken, rng.random(len(taken)), int(len(taken) * rng.uniform(*P["keep"]))))
        return self.improve(crossed(options, parents, rng), np.concatenate(parents))

    def improve(self, start: Selection, also=None, patience=None) -> list[Selection]:
        self.walks += 1
        found: list[Selection] = []
        while self._effort.remains():
            walker = self._walker(start, also)
            new = walker.walk(start, self._tenures, patience or P["patience"], self._kept, self._effort)
            if not new or not new[0].value < start.value * (1 - 1e-6):
                break
            found, start = new, new[0]
            if walker is self._whole or not P['hops'] or patience:
                break
        if found:
            self._admit(found[0])
        return found

    def _admit(self, newcomer: Selection) -> None:
        population = self._population
        self._stale += 1
        if not population or newcomer.value < population[0].value * (1 - 1e-6):
            self._stale = 0
        has = np.zeros(len(self._problem.options.name), dtype=bool)
        has[newcomer.taken] = True
        alike = [m for m in population if np.sum(~has[m.taken]) <= P["sim"] * self._size]
        if len(population) >= P["pop"]:
            if any(m.value <= newcomer.value * (1 + 1e-6) for m in alike):
                return
            if alike:
                population.remove(alike[-1])
        self._population = sorted([*population, newcomer], key=lambda m: m.value)[: P["pop"]]

    def _tenures(self, steps: int) -> Ints:
        longest_out = max(2, min(P["out"], (self._n - self._size) // 2))
        return self._rng.integers([1, 0, 0], [1 + longest_out, max(2, P["stay"] * self._size), 2**30], (steps, 3))

    def _walker(self, start: Selection, also) -> Walker:
        problem, options, rng, guide = self._problem, self._problem.options, self._rng, self._guide
        size = len(options.name)
        if guide is None and size <= P["pool"]:
            self._whole = self._whole or Walker(problem, np.ones(size, bool), options.may_omit, P["trials"])
            return self._whole
        offered, may_omit = np.zeros(size, dtype=bool), options.may_omit.copy()
        offered[start.taken] = True
        if also is not None:
            offered[also] = True
        score, more = rng.lognormal(0, P["rnd"], size), P["pool"]
        if guide is not None:
            score, more = score * guide.regret, max(P["gpool"], int(P["poolk"] * self._size))
            names = options.name[start.taken]
            surety = guide.regret_of_omitting[names] * rng.lognormal(0, P["rnd"], len(names))
            may_omit[names[np.argsort(surety)[max(P["loose"], int(P["loosek"] * self._size)):]]] = False
        score[offered] = np.inf
        offered[np.argsort(score)[:more]] = True
        return Walker(problem, offered, may_omit, P["trials"])
