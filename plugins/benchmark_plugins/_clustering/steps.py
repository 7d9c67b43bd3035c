"""Step 2 of both algorithms: a subgradient, and the length of the step along it by bisection."""

import numpy as np

from benchmark_plugins._arrays import Floats
from benchmark_plugins._clustering.problem import UNASSIGNED
from benchmark_plugins._clustering.sectors import Lagrangian, Multipliers

_HALVINGS, _DEFLECTIONS = 16, 20


def next_multipliers(
    lagrangian: Lagrangian, at: Multipliers, lower_bound: float, sigma: float, least_gain: float
) -> Multipliers | None:
    """Where to solve the subproblems next. None if no step can lower L by `least_gain`.

    Steps are judged by the solutions already known. They give at most L, so a step that fails on
    them fails on the subproblems too.
    """
    value, direction = lagrangian.estimate(at), _subgradient(lagrangian, at)
    for _ in range(_DEFLECTIONS):
        if direction @ direction < 1e-18:
            break
        step = sigma * (value - lower_bound) / (direction @ direction)
        trials = [_moved(lagrangian, at, step / 2**k * direction) for k in range(_HALVINGS)]
        values = np.array([lagrangian.estimate(trial) for trial in trials])
        best = int(np.flatnonzero(values <= values.min() + 1e-3 * least_gain)[-1])
        if values[best] < value - least_gain:
            return trials[best]
        # At a kink the subgradient need not lead downhill: mix in the one from beyond (Wolfe).
        beyond = _subgradient(lagrangian, trials[max(0, best - 1)])
        difference = beyond - direction
        if difference @ difference < 1e-18:
            break
        share = np.clip(-(direction @ difference) / (difference @ difference), 0, 1)
        direction = direction + share * difference
    return None


def _subgradient(lagrangian: Lagrangian, at: Multipliers) -> Floats:
    """By λ, μ and θ."""
    problem = lagrangian.problem
    assignment, names, turnover = lagrangian.solution(at)
    q = np.clip(names, problem.min_names, problem.max_names)
    if at.lam:
        q = problem.max_names if at.lam > 0 else problem.min_names
    spare = problem.max_turnover - turnover
    spare = spare * _turnover_scale(lagrangian) if at.mu or spare < 0 else 0
    return np.concatenate([[q - names, spare], assignment == UNASSIGNED])


def _moved(lagrangian: Lagrangian, at: Multipliers, step: Floats) -> Multipliers:
    lam = at.lam - step[0]
    return Multipliers(
        lam=0.0 if lam * at.lam < 0 else float(lam),  # L has a kink at 0
        mu=max(0.0, at.mu - float(step[1]) * _turnover_scale(lagrangian)),
        theta=None if at.theta is None else at.theta - step[2:],
    )


def _turnover_scale(lagrangian: Lagrangian) -> float:
    """Counts turnover in average stocks, the unit of the other rows."""
    return float(lagrangian.problem.n)
