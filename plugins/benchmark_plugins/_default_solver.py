from benchmark_core import Instance, hookimpl


@hookimpl(trylast=True)
def bench_default_solver(instance: Instance) -> str:
    if instance.objective.kind != "similarity":
        return "tabu"
    from benchmark_plugins._clustering.problem import CONSTRAINTS

    suits = instance.mandate.constraints <= {"max_names", *CONSTRAINTS}
    return "cluster-lagrangian[by_name=true]" if suits else "cluster-milp"
