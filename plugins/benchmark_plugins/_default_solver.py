from benchmark_core import Instance, hookimpl

_BEYOND_THE_RELAXATION = {"ucits", "min_trade", "max_trade", "min_excess_return", "linear"}


@hookimpl(trylast=True)
def bench_default_solver(instance: Instance) -> str:
    if instance.objective.kind != "similarity":
        return "tabu"
    if instance.mandate.constraints & _BEYOND_THE_RELAXATION:
        return "cluster-milp"
    return "cluster-lagrangian[by_name=true]"
