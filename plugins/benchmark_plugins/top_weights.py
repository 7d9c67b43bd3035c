import numpy as np

from benchmark_core import Instance, Run, solver
from benchmark_plugins._chosen_names import submit_first_of


@solver("top-weights", deterministic=True)
def top_weights(instance: Instance, run: Run) -> None:
    """The largest names of the index, with optimal weights."""
    submit_first_of(np.argsort(-instance.proxy_weights, kind="stable"), instance, run)
