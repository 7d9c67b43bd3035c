"""Selections to start a walk from. They need not be feasible."""

import numpy as np

from benchmark_plugins._arrays import Floats, Ints
from benchmark_plugins._fast.dual_terms import Mixture
from benchmark_plugins._fast.options import Options
from benchmark_plugins._fast.walker import Selection


def preferred(options: Options, offered: Ints, preference: Floats, size: int) -> Selection:
    """The most preferred of the options offered: one to a name, and all names that must stay."""
    order = offered[np.argsort(-preference, kind="stable")]
    must_stay = np.flatnonzero(~options.may_omit & (np.diff(options.first) > 0))
    order = np.append(order, options.first[must_stay])
    order = order[np.sort(np.unique(options.name[order], return_index=True)[1])]
    is_optional = options.may_omit[options.name[order]]
    counted = options.counts.intercept[order[~is_optional], 0].sum()
    places = max(0, int(min(size, options.counts.upper[0]) - counted))
    return Selection(np.append(order[~is_optional], order[is_optional][:places]))


def rounded(options: Options, mixture: Mixture, noise: Floats | float = 0.0) -> Selection:
    """The names with the largest shares in a fractional portfolio, each with its main option."""
    held = np.bincount(options.name, mixture.share, len(options.may_omit))
    preference = np.log(held + 1e-12) + noise
    offered = np.flatnonzero(mixture.share > 1e-9)
    size = round(float(mixture.share @ options.counts.intercept[:, 0]))
    return preferred(
        options, offered, preference[options.name[offered]] + 1e-6 * mixture.share[offered], size
    )


def nearest(options: Options, weights: Floats) -> Selection:
    """The largest of these weights, one for each name, in the options that are closest."""
    x = weights[options.name]
    offered = np.flatnonzero(x > 0)
    distance = np.abs(x - np.clip(x, options.low, options.high)) + 1e-12 * options.high
    return preferred(options, offered, (x - 1e-3 * distance)[offered], len(weights))


def crossed(options: Options, parents: list[Ints], rng: np.random.Generator) -> Selection:
    """The names that the parents share, and others of theirs at random."""
    offered = np.concatenate(parents)
    names = options.name[offered]
    preference = np.bincount(names)[names] + rng.random(len(offered))
    return preferred(options, offered, preference, int(options.counts.intercept[parents[0], 0].sum()))
