from benchmark_core import Instance, hookimpl


@hookimpl(trylast=True)
def bench_default_solver(instance: Instance) -> str:
    return "cluster-lagrangian" if instance.objective.kind == "similarity" else "tabu"
