"""The commands on plugins."""

from benchmark_core._cli.options import PluginsOption
from benchmark_core._plugins.registry import Registry


def solvers(plugins: PluginsOption = None) -> None:
    """List the solvers, their parameters, and plugins that failed."""
    from benchmark_core._cli.installed import print_solvers

    print_solvers(Registry(plugins or ()))


def suites(plugins: PluginsOption = None) -> None:
    """List the installed suites."""
    from benchmark_core._cli.installed import print_suites

    print_suites(Registry(plugins or ()))


COMMANDS = (
    solvers,
    suites,
)
