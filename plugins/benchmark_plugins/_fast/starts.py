"""Selections to start a walk from. They need not be feasible."""

import numpy as np

from benchmark_plugins._arrays import Floats, Ints
from benchmark_plugins._fast.dual.terms import Mixture
from benchmark_plugins._fast.options import Options
from benchmark_plugins._fast.walker import Selection


def preferred(options: Options, offered: Ints, preference: Floats, size: int) -> Selection:
    """The most preferred of the options offered: one to a name, and all names that must stay."""
    order = np.append(offered[np.argsort(-preference, kind="stable")], options.of_names_that_stay)
    order = order[np.sort(np.unique(options.name[order], return_index=True)[1])]
    is_optional = options.may_omit[options.name[order]]
    places = max(0, min(size, options.most_names) - options.count(order[~is_optional]))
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
    distance = np.abs(x - np.clip(x, options.low, options.high)).round(8)
    offered = np.lexsort((options.high, distance))
    offered = offered[x[offered] > 0]
    return preferred(options, offered, x[offered], len(weights))


def crossed(options: Options, parents: list[Ints], rng: np.random.Generator) -> Selection:
    """The names that the parents share, and others of theirs at random."""
    offered = np.concatenate(parents)
    names = options.name[offered]
    preference = np.bincount(names)[names] + rng.random(len(offered))
    return preferred(options, offered, preference, options.count(parents[0]))
