"""The dual splits by name: each takes its cheapest option, or a soft mixture of the cheapest."""

from math import exp, log
from typing import NamedTuple

from benchmark_plugins._arrays import Flags, Floats, Ints
from benchmark_plugins._compiled import compiled, inner

_NEGLIGIBLE = 25.0
_NEVER = 1e30


class Terms(NamedTuple):
    """Option o costs d (x − centre)² + 2 (price · x + charge), for the best x in its range."""

    first: Ints
    low: Floats
    high: Floats
    may_omit: Flags
    d: Floats
    centre: Floats
    price: Floats
    charge: Floats


class Mixture(NamedTuple):
    """By option: its best weight, its cost above its name's cheapest choice, and its share."""

    x: Floats
    regret: Floats
    share: Floats
    regret_of_omitting: Floats


@compiled
def mix(terms: Terms, temperature: float, least_d: float, out: Mixture) -> tuple[float, float]:
    """The sum of the names' soft minima, and of their mixtures' expected costs.

    A weight's curvature is raised to `least_d`. With both at 0 the minima are exact.
    """
    soft = expected = 0.0
    for i in range(len(terms.may_omit)):
        d, centre = terms.d[i], terms.centre[i]
        curvature, pull = max(d, least_d), d * centre
        omitting = 0.0 if terms.may_omit[i] else _NEVER
        least = omitting
        for o in range(terms.first[i], terms.first[i + 1]):
            slope = terms.price[o] - pull
            x = terms.low[o]
            if slope + curvature * terms.high[o] <= 0:
                x = terms.high[o]
            elif slope + curvature * x < 0:
                x = -slope / curvature
            out.x[o] = x
            out.regret[o] = (curvature * x + 2 * slope) * x + 2 * terms.charge[o]
            least = min(least, out.regret[o])

        out.regret_of_omitting[i] = omitting - least
        total = _weight(omitting - least, temperature)
        regret = total * (omitting - least)
        for o in range(terms.first[i], terms.first[i + 1]):
            out.regret[o] -= least
            out.share[o] = _weight(out.regret[o], temperature)
            total += out.share[o]
            regret += out.share[o] * out.regret[o]
        if total != 1:
            for o in range(terms.first[i], terms.first[i + 1]):
                out.share[o] /= total
            soft -= temperature * log(total)
        soft += least + pull * centre
        expected += least + pull * centre + regret / total
    return soft, expected


@inner
def _weight(regret: float, temperature: float) -> float:
    if regret <= 0:
        return 1.0
    return exp(-regret / temperature) if regret < _NEGLIGIBLE * temperature else 0.0


class Curvature(NamedTuple):
    """Second derivatives by a name's price, by that and a multiplier, and by two multipliers."""

    by_name: Floats
    mixed: Floats
    by_rows: Floats
    scratch: Floats


@compiled
def add_curvature(
    terms: Terms,
    mixture: Mixture,
    slope: Floats,
    intercept: Floats,
    temperature: float,
    least_d: float,
    out: Curvature,
) -> None:
    """Minus half the Hessian of `mix`: weights slide within options, and shares between them."""
    m, mean, change = slope.shape[1], out.scratch[0], out.scratch[1]
    for i in range(len(terms.may_omit)):
        held = mean_x = 0.0
        for o in range(terms.first[i], terms.first[i + 1]):
            held += mixture.share[o]
            mean_x += mixture.share[o] * mixture.x[o]
        if held < 1e-7:
            continue
        for r in range(m):
            mean[r] = 0.0
            for o in range(terms.first[i], terms.first[i + 1]):
                mean[r] += mixture.share[o] * (slope[o, r] * mixture.x[o] + intercept[o, r])
        _add_square(out, i, 2 * max(0.0, 1 - held) / temperature, mean_x, mean)
        for o in range(terms.first[i], terms.first[i + 1]):
            x, share = mixture.x[o], mixture.share[o]
            if terms.low[o] < x < terms.high[o]:
                _add_square(out, i, share / max(terms.d[i], least_d), 1.0, slope[o])
            for r in range(m):
                change[r] = slope[o, r] * x + intercept[o, r] - mean[r]
            _add_square(out, i, 2 * share / temperature, x - mean_x, change)


@inner
def _add_square(out: Curvature, i: int, factor: float, along_name: float, along: Floats) -> None:
    if factor > 0:
        out.by_name[i] += factor * along_name * along_name
        for r in range(len(along)):
            if along[r] != 0:
                out.mixed[i, r] += factor * along_name * along[r]
                for s in range(len(along)):
                    out.by_rows[r, s] += factor * along[r] * along[s]
