"""Reads a model's binaries off its continuous variables, and picks those to branch on."""

import math
from typing import NamedTuple

import numpy as np

from benchmark_plugins._arrays import Floats, Ints
from benchmark_plugins._mip.model import Model

_TOLERANCE = 2e-8
_SHARE_AT_ONCE = 0.5


class Choice(NamedTuple):
    values: Floats
    """For each binary, the value to try first."""
    branch_on: Ints
    """Empty if the values make the point feasible."""
    is_rounded: bool = False
    """The values meet every count and link, and miss at most such rows as the fixed costs'."""


class Branching:
    """`low` and `high` are a node's limits on the binaries, which count from 0 here."""

    def __init__(self, model: Model) -> None:
        self._model, matrix = model, model.matrix()
        self._continuous, self._switches = matrix[:, ~model.binary], matrix[:, model.binary]
        has_continuous = np.diff(self._continuous.indptr) > 0
        # Links tie one binary to continuous variables.
        self._links = np.flatnonzero(has_continuous & (np.diff(self._switches.indptr) == 1))
        links = self._switches[self._links]
        self._linked, self._link_factor = links.indices, links.data
        # Counts are the rows of binaries alone, each side written as an upper limit.
        above = np.flatnonzero(~has_continuous & np.isfinite(model.row_upper))
        below = np.flatnonzero(~has_continuous & np.isfinite(model.row_lower))
        self._counts = self._switches[np.append(above, below)]
        self._length = np.diff(self._counts.indptr)
        self._row = np.repeat(np.arange(len(self._length)), self._length)
        self._counts.data[self._row >= len(above)] *= -1
        self._limit = np.append(model.row_upper[above], -model.row_lower[below])

    def _room(self, low: Floats, high: Floats) -> Floats:
        column, factor = self._counts.indices, self._counts.data
        least = factor * np.where(factor > 0, low[column], high[column])
        return self._limit - np.bincount(self._row, least, len(self._limit))

    def propagate(self, low: Floats, high: Floats) -> bool:
        """Fix, in place, what the counts leave no room for. False if they cannot be met."""
        column, factor = self._counts.indices, self._counts.data
        while (room := self._room(low, high) + _TOLERANCE).min(initial=0) >= 0:
            tight = (np.abs(factor) > room[self._row]) & (low < high)[column]
            if not tight.any():
                return bool((low <= high).all())
            high[column[tight & (factor > 0)]] = 0
            low[column[tight & (factor < 0)]] = 1
        return False

    def choose(self, point: Floats, low: Floats, high: Floats) -> Choice:
        model, links, free = self._model, self._links, low < high
        activity = np.asarray(self._continuous @ point[~model.binary])
        at_zero, at_one = (
            np.bincount(
                self._linked,
                _violation(values, model.row_lower[links], model.row_upper[links]),
                len(low),
            )
            for values in (activity[links], activity[links] + self._link_factor)
        )
        z, sureness = np.where(free, at_one + _TOLERANCE < at_zero, low), np.abs(at_zero - at_one)
        excess = self._counts @ z - self._limit
        broken = excess > _TOLERANCE
        if (long := np.flatnonzero(broken & (self._length > 2))).size:  # names go before sides
            return self._for_count(long, z, excess, sureness, low, high)
        if broken.any():  # in each pair, such as buying and selling one name, one gives way
            column = self._counts.indices
            causes = np.flatnonzero(broken[self._row] & free[column])
            causes = causes[np.argsort(sureness[column[causes]], kind="stable")]
            _, weakest = np.unique(self._row[causes], return_index=True)
            turned = np.unique(column[causes[weakest]]).astype(np.intp)
            z[turned] = 1 - z[turned]
            return Choice(z, turned)
        distance = np.minimum(at_zero, at_one)
        if (between := np.flatnonzero(free & (distance > _TOLERANCE))).size:
            surest = between[np.argsort(-sureness[between], kind="stable")]
            return Choice(z, surest[: math.ceil(_SHARE_AT_ONCE * len(surest))])
        unmet = _violation(activity + self._switches @ z, model.row_lower, model.row_upper)
        blame = (abs(self._switches).T @ (unmet > _TOLERANCE)) * free * (1 + z)
        return Choice(z, np.flatnonzero(blame * (blame == blame.max()))[:1], is_rounded=True)

    def _for_count(
        self, rows: Ints, z: Floats, excess: Floats, sureness: Floats, low: Floats, high: Floats
    ) -> Choice:
        """Settle the count that takes the fewest steps: either grant one of its last places to
        the surest binary, or turn the least sure."""
        room, options = self._room(low, high), []
        for row in rows:
            entries = slice(*self._counts.indptr[row : row + 2])
            column, factor = self._counts.indices[entries], self._counts.data[entries]
            causes = column[(low < high)[column] & ((factor > 0) == (z[column] > 0))]
            turn = room[row] > excess[row]
            j = causes[sureness[causes].argmin() if turn else sureness[causes].argmax()]
            options.append((min(room[row], excess[row]), turn, -sureness[j], int(j)))
        _, turn, _, chosen = min(options)
        z[chosen] = 1 - z[chosen] if turn else z[chosen]
        return Choice(z, np.array([chosen]))


def _violation(values: Floats, lower: Floats, upper: Floats) -> Floats:
    return np.maximum(np.maximum(lower - values, values - upper), 0)
