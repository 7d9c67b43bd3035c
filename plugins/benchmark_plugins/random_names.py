from typing import Annotated

from annotated_types import Ge

from benchmark_core import Instance, Run, solver
from benchmark_plugins._chosen_names import submit_first_of

_MOST_INFEASIBLE_DRAWS = 100


@solver("random")
def random_names(instance: Instance, run: Run, tries: Annotated[int, Ge(1)] = 1) -> None:
    """Names drawn at random, with optimal weights; the best of `tries` feasible draws."""
    feasible = infeasible = 0
    while feasible < tries and infeasible < _MOST_INFEASIBLE_DRAWS and run.time_left > 0:
        if submit_first_of(run.rng.permutation(instance.n_assets), instance, run):
            feasible, infeasible = feasible + 1, 0
        else:
            infeasible += 1
