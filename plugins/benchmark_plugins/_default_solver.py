from benchmark_core import Instance, hookimpl


@hookimpl(trylast=True)
def bench_default_solver(instance: Instance) -> str:
    if instance.objective.kind == "similarity":
        return "top-weights"
    return "miqp-scip[warm_start=greedy-exchange]"
