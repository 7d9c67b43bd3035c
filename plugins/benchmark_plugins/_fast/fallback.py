from benchmark_core import Instance, Run
from benchmark_plugins._arrays import Floats
from benchmark_plugins._mip.construction import construct

_SHARE_OF_TIME = 0.8


def constructed(instance: Instance, run: Run) -> tuple[bool, Floats | None]:
    """Ask the construction MILP: whether it proves the mandate infeasible, and its portfolio."""
    seconds = _SHARE_OF_TIME * run.time_left
    result = construct(instance, seconds, threads=run.threads, submit=run.submit)
    run.record(needed_construction=True)
    if result.infeasible:
        run.infeasible()
    return result.infeasible, result.weights
