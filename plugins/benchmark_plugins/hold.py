import numpy as np

from benchmark_core import Instance, Run, solver
from benchmark_plugins._clusters import clusters_around


@solver("hold", deterministic=True)
def hold(instance: Instance, run: Run) -> None:
    """Makes no trade. Where that breaks the mandate, the row still describes the holdings."""
    holdings, assignment = instance.mandate.holdings, None
    if instance.objective.kind == "similarity":
        names = np.flatnonzero(holdings)
        assignment = clusters_around(instance, names)[1] if len(names) else np.arange(len(holdings))
    run.submit(holdings, assignment)
