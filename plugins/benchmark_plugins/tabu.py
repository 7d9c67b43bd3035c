"""Tabu search on swaps whose weights are optimised again, with a dual bound."""

from importlib import import_module
from typing import Annotated

from annotated_types import Ge

from benchmark_core import Instance, Run, solver


def _warm_up() -> None:
    from benchmark_plugins._fast import hunt, surrogate_hunt, warm_up  # noqa: F401

    warm_up.warm_up_search()
    import_module("highspy")


@solver("tabu", objectives={"rms", "tev", "mad", "beasley"}, warm_up=_warm_up)
def tabu(instance: Instance, run: Run, iterations: Annotated[int, Ge(1)] | None = None) -> None:
    """Compiled tabu search under every constraint, with a certified gap on rms and tev."""
    from benchmark_plugins._fast.dual.bound import SQUARES
    from benchmark_plugins._fast.effort import Effort
    from benchmark_plugins._fast.hunt import hunt
    from benchmark_plugins._fast.surrogate_hunt import hunt_by_surrogate

    effort = Effort(lambda: run.time_left, iterations)
    search = hunt if instance.objective.kind in SQUARES else hunt_by_surrogate
    search(instance, run, effort)
    run.record(iterations=effort.steps)
