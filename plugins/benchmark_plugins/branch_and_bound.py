"""An exact solver on the kernels of `tabu` and the dual bound."""

from typing import Annotated

from annotated_types import Ge

from benchmark_core import Instance, Run, solver


def _warm_up() -> None:
    from benchmark_plugins._fast.warm_up import warm_up_proof

    warm_up_proof()


@solver("branch-and-bound", objectives={"rms", "tev"}, warm_up=_warm_up)
def branch_and_bound(
    instance: Instance, run: Run, nodes: Annotated[int, Ge(1)] | None = None
) -> None:
    """Proves optimality under every constraint, and has a valid bound at any time."""
    from benchmark_plugins._fast.effort import Effort
    from benchmark_plugins._fast.incumbent import Incumbent
    from benchmark_plugins._fast.problem import objective_value, problem_of
    from benchmark_plugins._fast.proof.exact import ExactSearch

    problem = problem_of(instance)
    incumbent = Incumbent(problem, instance.n_assets, run.submit)
    search = ExactSearch(instance, problem, incumbent, run.rng, Effort(lambda: run.time_left))

    def report(bound: float) -> None:
        if bound < problem.squares.ceiling:
            run.bound(objective_value(instance, problem.squares, bound))

    search.solve(nodes, report)
    if not incumbent.exists and search.bound >= incumbent.cutoff:
        run.infeasible()
    run.record(nodes=search.nodes)
