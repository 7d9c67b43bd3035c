import numpy as np

from benchmark_core import Instance
from benchmark_plugins._arrays import Floats, Ints


def clusters_around(instance: Instance, names: Ints) -> tuple[Floats, Ints]:
    """Weights and assignment when each stock goes to the most similar of `names`."""
    n, z = instance.n_assets, instance.standardised_returns
    similarity = z.T @ z[:, names]
    if instance.objective.within_sectors:
        sectors = np.array(instance.sectors)
        similarity[sectors[:, None] != sectors[names]] = -np.inf
    assignment = names[similarity.argmax(axis=1)]
    assignment[names] = names
    sizes = np.full(n, 1 / n) if instance.index_weights is None else instance.index_weights
    return np.bincount(assignment, sizes, n).astype(np.float64), assignment
