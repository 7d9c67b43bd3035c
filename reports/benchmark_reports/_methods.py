import inspect
import sys
from contextlib import redirect_stdout, suppress
from importlib.metadata import entry_points

import pandas as pd


def installed_methods(runs: pd.DataFrame) -> dict[str, str]:
    """For runs that stored no summary, the docstring behind the entry point of their name."""
    wanted, found = set(runs.loc[runs["solver_summary"].isna(), "solver"]), {}
    for entry in entry_points(group="benchmark_core"):
        if entry.name in wanted:
            # A plugin that no longer loads must not cost the report; `bench solvers` explains it.
            with suppress(Exception, SystemExit), redirect_stdout(sys.stderr):
                found[entry.name] = inspect.getdoc(entry.load()) or ""
    return {name: text for name, text in found.items() if text}
