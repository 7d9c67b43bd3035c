"""A benchmark for index tracking. The names in `__all__` are the whole public interface."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from benchmark_core._backtest import backtest
    from benchmark_core._check import Verdict, check
    from benchmark_core._errors import InputError, Unsupported
    from benchmark_core._loading.sources import load_instance
    from benchmark_core._merge import merge
    from benchmark_core._plugins.entrant import Entrant
    from benchmark_core._plugins.hooks import hookimpl
    from benchmark_core._plugins.solver import solver
    from benchmark_core._problem.instance import Instance
    from benchmark_core._problem.market import Market
    from benchmark_core._records import update_records
    from benchmark_core._results.results import Results, load_results
    from benchmark_core._running.run import Run
    from benchmark_core._solve import Solution, solve
    from benchmark_core._sweep import sweep
    from benchmark_core._verifying.verify import verify

__all__ = [
    "Entrant",
    "InputError",
    "Instance",
    "Market",
    "Results",
    "Run",
    "Solution",
    "Unsupported",
    "Verdict",
    "backtest",
    "check",
    "hookimpl",
    "load_instance",
    "load_results",
    "merge",
    "solve",
    "solver",
    "sweep",
    "update_records",
    "verify",
]

# Imported on first use, so that `bench --help` and a solver's process never pay for pandas.
_MODULES = {
    "Entrant": "_plugins.entrant",
    "InputError": "_errors",
    "Instance": "_problem.instance",
    "Market": "_problem.market",
    "Results": "_results.results",
    "Run": "_running.run",
    "Solution": "_solve",
    "Unsupported": "_errors",
    "Verdict": "_check",
    "backtest": "_backtest",
    "check": "_check",
    "hookimpl": "_plugins.hooks",
    "load_instance": "_loading.sources",
    "load_results": "_results.results",
    "merge": "_merge",
    "solve": "_solve",
    "solver": "_plugins.solver",
    "sweep": "_sweep",
    "update_records": "_records",
    "verify": "_verifying.verify",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
