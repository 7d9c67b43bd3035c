"""One name from each of K clusters of correlated stocks (Krink et al., 2009, section 3.4)."""

from importlib import import_module

import numpy as np

from benchmark_core import Instance, Run, solver
from benchmark_plugins._arrays import Floats, Ints
from benchmark_plugins._chosen_names import submit_first_of

_BLOCK = 256


def import_clustering() -> None:
    import_module("scipy.cluster.hierarchy")


@solver("least-correlated", deterministic=True, warm_up=import_clustering)
def least_correlated(instance: Instance, run: Run) -> None:
    """The largest name of each of K clusters of correlated stocks, with optimal weights."""
    submit_first_of(cluster_leaders_first(instance), instance, run)


def cluster_leaders_first(instance: Instance) -> Ints:
    """Every stock by falling index weight, but the largest of each cluster before the rest."""
    from scipy.cluster.hierarchy import fcluster, linkage

    order = np.argsort(-instance.proxy_weights, kind="stable")
    if instance.mandate.max_names >= instance.n_assets:
        return order
    tree = linkage(_distances(np.log1p(instance.returns)), method="ward")
    clusters = fcluster(tree, instance.mandate.max_names, criterion="maxclust")
    _, leaders = np.unique(clusters[order], return_index=True)
    return np.append(order[np.sort(leaders)], np.delete(order, leaders))


def _distances(returns: Floats) -> Floats:
    """sqrt(2 (1 − correlation)) of every two stocks, in the order of scipy's slower `pdist`."""
    centred = np.array((returns - returns.mean(axis=0)).T, order="C")
    norms = np.linalg.norm(centred, axis=1, keepdims=True)
    z, n = centred / np.where(norms > 1e-12, norms, np.inf), len(centred)
    distances, filled = np.empty(n * (n - 1) // 2), 0
    for first in range(0, n, _BLOCK):
        for k, correlations in enumerate(z[first : first + _BLOCK] @ z[first:].T):
            later = correlations[k + 1 :]
            distances[filled : filled + len(later)] = np.sqrt(np.maximum(2 - 2 * later, 0))
            filled += len(later)
    return distances
