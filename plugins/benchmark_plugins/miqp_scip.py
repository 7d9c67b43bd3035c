"""The exact model of Scozzari et al. (2013) and of Gnägi and Strub (2018), on SCIP."""

from functools import partial
from typing import Annotated

import numpy as np
from annotated_types import Ge

from benchmark_core import Entrant, Instance, Run, solver
from benchmark_plugins._mip.optimiser import Optimiser
from benchmark_plugins._mip.scip import Formulation, solve_with_scip
from benchmark_plugins._mip.tracking import OBJECTIVES

_SHARE_OF_TIME_FOR_WARM_START = 0.3
_NODES_AMONG_HOLDINGS = 10


@solver("miqp-scip", objectives=OBJECTIVES)
def miqp_scip(
    instance: Instance,
    run: Run,
    warm_start: Entrant | None = None,
    formulation: Formulation = "principal",
    tuned: bool = True,
    dive: bool = True,
    nodes: Annotated[int, Ge(1)] | None = None,
) -> None:
    """The exact mixed-integer model with every constraint, solved by SCIP."""
    start = None
    if warm_start is not None:
        start = run.delegate(warm_start, _SHARE_OF_TIME_FOR_WARM_START * run.time_left)
    backend = partial(solve_with_scip, formulation=formulation, tuned=tuned)
    mandate, held = instance.mandate, np.flatnonzero(instance.mandate.holdings)
    if dive and start is None and mandate.max_turnover and 0 < len(held) <= mandate.max_names:
        # Drift breaks the mandate a little, and SCIP is slow to mend that among all names.
        among_holdings = Optimiser(instance, run, backend, held, node_limit=_NODES_AMONG_HOLDINGS)
        among_holdings.solve()
        start = among_holdings.best
    Optimiser(instance, run, backend, dive=dive, node_limit=nodes, best=start).solve()
