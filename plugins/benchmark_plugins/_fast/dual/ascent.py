"""Climb the dual: Newton steps on its smoothed form, at a falling temperature."""

from collections.abc import Callable

import numpy as np

from benchmark_plugins._arrays import Floats
from benchmark_plugins._fast.dual.function import Dual
from benchmark_plugins._fast.dual.terms import Mixture
from benchmark_plugins._fast.problem import Problem

_COOLING = 0.25
_MOST_STEPS_PER_TEMPERATURE = 30
_NEGLIGIBLE = 1e-12
_LARGE_MULTIPLIER = 100


class Ascent:
    """`bound` is valid at all times. `climb` may be called again, to go on from where it was."""

    def __init__(
        self, problem: Problem, point: Floats | None = None, temperature: float | None = None
    ) -> None:
        self.dual = Dual(problem)
        options, squares = problem.options, problem.squares
        self._size = max(1, options.most_names)
        self.point = np.zeros(self.dual.size) if point is None else point
        self.temperature = temperature or max(0.3 * squares.d.max(initial=0), 0.03) / self._size**2
        self.bound = max(0.0, self.dual.safe_bound(self.point))
        self.reach = np.inf
        """An estimate, from above, of the dual's maximum."""
        self.steps = 0

    @property
    def _least_d(self) -> float:
        return 0.1 * self.temperature * self._size**2

    def climb(self, tolerance: float, cutoff: float, go_on: Callable[[], bool]) -> None:
        """Until the bound reaches `cutoff`, or could not rise by `tolerance` times itself."""
        while self.bound < cutoff and go_on() and not self.is_within(tolerance):
            self.cool(cutoff, go_on)

    def is_within(self, tolerance: float) -> bool:
        is_near = self.reach - self.bound <= tolerance * abs(self.bound) + _NEGLIGIBLE
        return is_near or (self.reach < np.inf and self._least_d < _NEGLIGIBLE)

    def cool(self, cutoff: float, go_on: Callable[[], bool]) -> None:
        """Lower the temperature once, and find the smoothed maximum there."""
        if self.reach < np.inf:
            self.temperature *= _COOLING
        dual, setting = self.dual, (self.temperature, self._least_d)
        dual.terms.price[:], dual.terms.charge[:] = dual.prices(self.point)
        value, expected = dual.smoothed(self.point, *setting)
        promise = np.inf
        for _ in range(_MOST_STEPS_PER_TEMPERATURE):
            step, gradient = dual.newton_step(self.point, *setting)
            promise = float(step @ gradient)
            if not promise > 0.3 * self.temperature + 0.02 * (expected - value):
                break
            before = value
            value, expected = self._advance(step, value, 2 * promise)
            self.steps += 1
            if value <= before or value >= cutoff + expected - value or not go_on():
                break
        self.reach = expected + min(abs(promise), abs(expected))
        self.bound = max(self.bound, dual.safe_bound(self.point))
        if np.abs(self.point[dual.periods :]).max() > _LARGE_MULTIPLIER:
            # Only the damping holds such multipliers back: along them the dual may have no end.
            ray = np.append(np.zeros(dual.periods), 1e6 * self.point[dual.periods :])
            self.bound = max(self.bound, dual.safe_bound(ray))

    def _advance(self, step: Floats, value: float, slope: float) -> tuple[float, float]:
        """Go along the step, at most to where a multiplier changes sign, while the value rises."""
        dual, rows, start = self.dual, self.dual.problem.options.rows, self.point
        multipliers, change = start[dual.periods :], step[dual.periods :]
        crossing = np.flatnonzero((multipliers * change < 0) & (rows.lower < rows.upper))
        to_zero = -multipliers[crossing] / change[crossing]
        length = to_zero.min(initial=1.0)
        price, charge = dual.terms.price.copy(), dual.terms.charge.copy()
        price_step, charge_step = dual.prices(step)
        for attempt in range(41):
            length *= attempt < 40
            self.point = start + length * step
            self.point[dual.periods + crossing[to_zero <= length]] = 0
            np.add(price, length * price_step, out=dual.terms.price)
            np.add(charge, length * charge_step, out=dual.terms.charge)
            reached, expected = dual.smoothed(self.point, self.temperature, self._least_d)
            gain = (reached - value) / (length * slope or 1)
            if gain >= 0.1:
                break
            length *= min(0.5, max(0.02, 0.5 / (1 - gain)))  # the top of the parabola
        return reached, expected

    def mixture(self) -> Mixture:
        """The fractional portfolio at the present point and temperature."""
        dual = self.dual
        dual.terms.price[:], dual.terms.charge[:] = dual.prices(self.point)
        dual.smoothed(self.point, self.temperature, self._least_d)
        return Mixture(*(part.copy() for part in dual.mixture))
