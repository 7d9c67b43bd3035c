"""Rounds a continuous relaxation to a portfolio, as QP-based MIQP solvers do at their nodes."""

from collections.abc import Callable

import numpy as np

from benchmark_core import Instance
from benchmark_plugins._arrays import Floats, Ints
from benchmark_plugins._counts import first_allowed
from benchmark_plugins._weighting import Weighting

_SHARE_KEPT = 0.9
_MOST_EXTRA_NAMES = 150


class Dive:
    def __init__(self, instance: Instance, time_left: Callable[[], float]) -> None:
        self._instance = instance
        self._time_left = time_left
        self._weighting = Weighting(instance)
        self._seen: set[bytes] = set()

    def __call__(self, relaxed: Floats, kept: Ints) -> Floats | None:
        """Drop the lightest names but those in `kept`, solve the QP again, and so on to K."""
        most = self._instance.mandate.max_names
        bonus = np.zeros(len(relaxed))
        bonus[kept] = 1
        order = np.argsort(-relaxed - bonus, kind="stable")
        names = order[: min(np.count_nonzero(relaxed + bonus > 1e-6), most + _MOST_EXTRA_NAMES)]
        if not self._is_new(np.append(np.sort(names), -1)):
            return None
        while len(names) > most and self._time_left() > 0:
            solved = self._weighting.long_only(names)
            if solved is None:
                break
            score = solved[0] + bonus[names]
            size = min(int(_SHARE_KEPT * len(names)), np.count_nonzero(score > 1e-9))
            names = names[np.argsort(-score, kind="stable")[: max(most, size)]]
        others = order[~np.isin(order, names)]
        allowed = first_allowed(self._instance, np.append(names, others))
        # Names that the relaxation did not want are added only if the mandate needs them.
        for chosen in (allowed[np.isin(allowed, names)], allowed):
            if len(chosen) and self._is_new(np.sort(chosen)) and (found := self._weighting(chosen)):
                return found.weights
        return None

    def _is_new(self, names: Ints) -> bool:
        is_new = names.tobytes() not in self._seen
        self._seen.add(names.tobytes())
        return is_new
