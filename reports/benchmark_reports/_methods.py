import inspect
import sys
from collections.abc import Iterable
from contextlib import redirect_stdout, suppress
from importlib.metadata import entry_points


def installed_methods(solvers: Iterable[str]) -> dict[str, str]:
    """The docstring behind each entry point that is named after one of the solvers."""
    wanted, found = set(solvers), {}
    for entry in entry_points(group="benchmark_core"):
        if entry.name in wanted:
            # A plugin that no longer loads must not cost the report; `bench solvers` explains it.
            with suppress(Exception, SystemExit), redirect_stdout(sys.stderr):
                found[entry.name] = inspect.getdoc(entry.load()) or ""
    return {name: text for name, text in found.items() if text}
