"""One name from each of K clusters of correlated stocks (Krink et al., 2009, section 3.4)."""

from importlib import import_module

import numpy as np

from benchmark_core import Instance, Run, solver
from benchmark_plugins._arrays import Ints
from benchmark_plugins._chosen_names import submit_first_of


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
    returns = np.log1p(instance.returns)
    returns -= returns.mean(axis=0)
    norms = np.linalg.norm(returns, axis=0)
    # At unit length, the squared distance between two stocks is 2 (1 − correlation).
    tree = linkage((returns / np.where(norms > 1e-12, norms, np.inf)).T, method="ward")
    clusters = fcluster(tree, instance.mandate.max_names, criterion="maxclust")
    _, leaders = np.unique(clusters[order], return_index=True)
    return np.append(order[np.sort(leaders)], np.delete(order, leaders))
