"""A population of good selections, bred by tabu walks."""

from dataclasses import dataclass

import numpy as np

from benchmark_plugins._arrays import Flags, Ints
from benchmark_plugins._fast.dual.terms import Mixture
from benchmark_plugins._fast.effort import Effort
from benchmark_plugins._fast.population import Population
from benchmark_plugins._fast.problem import Problem
from benchmark_plugins._fast.starts import crossed, preferred, rounded
from benchmark_plugins._fast.walker import Selection, Walker

_PATIENCE, _PATIENCE_WITH_A_GUIDE = (100, 400), (10, 60)
_PLACES_PRICED, _PLACES_PRICED_WITH_A_GUIDE = 6, 25
_OPTIONS_IN_THE_CORE = 240
_NAMES_IN_DOUBT = 50
_MOST_STALE_WALKS = 100
_GAPS_OF_FULL_AND_NO_TRUST = (0.08, 0.22)


@dataclass(frozen=True)
class Guide:
    """The dual's fractional portfolio, and its bound."""

    mixture: Mixture
    bound: float


class Search:
    """Each walk returns its `kept` best selections, the best first."""

    def __init__(
        self,
        problem: Problem,
        rng: np.random.Generator,
        effort: Effort,
        guide: Guide | None = None,
        kept: int = 1,
    ) -> None:
        self._problem, self._rng, self._effort = problem, rng, effort
        self._guide, self._kept = guide, kept
        self._population = Population(problem.options)
        self._whole: Walker | None = None
        self.walks = self.restarts = 0

    def breed(self) -> list[Selection]:
        """Walk from a new start while the population has room, and else from two parents."""
        options, rng = self._problem.options, self._rng
        if self._population.stale > _MOST_STALE_WALKS:
            self._population, self.restarts = Population(options), self.restarts + 1
        if self._population.is_full:
            parents = self._population.parents(rng)
            return self.improve(crossed(options, parents, rng), np.concatenate(parents))
        if guide := self._mixture_to_follow():
            noise = rng.uniform(0.2, 1 + self.restarts) * rng.gumbel(size=len(options.may_omit))
            return self.improve(rounded(options, guide, noise))
        offered = rng.permutation(len(options.name))[: 1 + options.most_names // 4]
        return self.improve(preferred(options, offered, np.zeros(len(offered)), len(offered)))

    def improve(
        self, start: Selection, also: Ints | None = None, patience: int | None = None
    ) -> list[Selection]:
        """One walk, which is sure to have the options `also` to choose from."""
        self.walks += 1
        options, guide = self._problem.options, self._mixture_to_follow()
        if guide is None:
            everything = np.ones(len(options.name), dtype=bool)
            walker = self._whole = self._whole or Walker(
                self._problem, everything, options.may_omit, _PLACES_PRICED
            )
        else:
            core = self._core(guide, start.taken, start.taken if also is None else also)
            walker = Walker(self._problem, *core, _PLACES_PRICED_WITH_A_GUIDE)
        usual = self._rng.integers(*(_PATIENCE if guide is None else _PATIENCE_WITH_A_GUIDE))
        found = walker.walk(start, patience or int(usual), self._kept, self._rng, self._effort)
        if found:
            self._population.consider(found[0])
        return found

    def _mixture_to_follow(self) -> Mixture | None:
        """The further the dual's bound is from the best portfolio, the less often it leads."""
        if self._guide is None:
            return None
        best = self._population.best_value
        gap = 1 - self._guide.bound / best if 0 < best < np.inf else 0
        chance = np.interp(gap, _GAPS_OF_FULL_AND_NO_TRUST, (1, 0))
        return self._guide.mixture if self._rng.random() < chance else None

    def _core(self, guide: Mixture, taken: Ints, also: Ints) -> tuple[Flags, Flags]:
        """The options that the dual likes best, and the names that it is not sure of.

        The core's size does not depend on the market's, so neither does the time of a step.
        """
        options, rng = self._problem.options, self._rng
        blur = rng.uniform(0.2, 0.6 + 0.5 * min(self.restarts, 3))
        regret = guide.regret * rng.lognormal(0, blur, len(options.name))
        offered = np.zeros(len(options.name), dtype=bool)
        offered[taken] = offered[also] = True
        regret[offered] = np.inf
        offered[np.argsort(regret)[: max(_OPTIONS_IN_THE_CORE, len(taken) // 2)]] = True

        may_omit, names = options.may_omit.copy(), options.name[taken]
        if self._population.best_value < np.inf and rng.random() < 0.75:
            surety = guide.regret_of_omitting[names] * rng.lognormal(0, blur, len(names))
            may_omit[names[np.argsort(surety)[max(_NAMES_IN_DOUBT, len(names) // 4) :]]] = False
        return offered, may_omit
