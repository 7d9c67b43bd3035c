"""The exact model of Scozzari et al. (2013) and of Gnägi and Strub (2018), on Gurobi."""

from typing import Annotated

from annotated_types import Ge

from benchmark_core import Instance, Run, solver
from benchmark_plugins._mip.backends import load_libraries
from benchmark_plugins._mip.gurobi import solve_with_gurobi
from benchmark_plugins._mip.optimiser import Optimiser
from benchmark_plugins._mip.tracking import OBJECTIVES


@solver("miqp-gurobi", objectives=OBJECTIVES, warm_up=load_libraries)
def miqp_gurobi(instance: Instance, run: Run, nodes: Annotated[int, Ge(1)] | None = None) -> None:
    """The exact mixed-integer model with every constraint, solved by Gurobi (an optional extra)."""
    Optimiser(instance, run, solve_with_gurobi, node_limit=nodes).solve()
