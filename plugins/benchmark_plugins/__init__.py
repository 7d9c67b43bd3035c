"""The built-in solvers, which are reached through entry points, and a bound for any plugin."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from benchmark_core import Instance

__all__ = ["dual_bound", "warm_up_dual_bound"]


def dual_bound(instance: "Instance", time_limit: float = 1.0) -> float:
    """A value of `rms` or `tev` that no portfolio beats; infinite if none is feasible."""
    from benchmark_plugins._fast.dual.bound import bound_of

    return bound_of(instance, time_limit)


def warm_up_dual_bound() -> None:
    """Give this to `@solver(warm_up=…)`, so that compiling the bound is off the clock."""
    from benchmark_plugins._fast.warm_up import warm_up_bound

    warm_up_bound()
