from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from benchmark_core._errors import InputError
from benchmark_core._files import StrPath
from benchmark_core._loading.names import Names
from benchmark_core._loading.sources import load_instance
from benchmark_core._plugins.registry import Registry, listed
from benchmark_core._plugins.solver import SolverFunction
from benchmark_core._plugins.solver_spec import one_entrant
from benchmark_core._problem.instance import Instance
from benchmark_core._problem.mandate import trades
from benchmark_core._results.record import Record
from benchmark_core._results.scoring import scored
from benchmark_core._results.tables import tables_of, to_arrow
from benchmark_core._running.launcher import Launcher
from benchmark_core._running.limits import DEFAULT_TIME_LIMIT, at_least, limits_from
from benchmark_core._running.task import Contestant, Task


@dataclass(frozen=True, eq=False)
class Solution:
    """One run of one solver."""

    instance: Instance
    status: str
    message: str | None
    portfolio: pd.DataFrame | None
    """`asset`, `weight`, `holding` and `trade` of each stock that is held or traded; for
    `similarity`, of every stock, with its `representative`. None without a feasible portfolio."""
    metrics: dict[str, Any]
    """The run's row, with the columns of `runs.parquet`."""


def solve(
    instance: StrPath | Instance,
    *,
    solver: str | SolverFunction | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    seed: int = 0,
    memory_limit: str | int | None = None,
    threads: int = 1,
    plugins: StrPath | Iterable[StrPath] = (),
    data: StrPath | None = None,
) -> Solution:
    """Find one portfolio, under the same limits and referee as in a sweep."""
    registry = Registry(listed(plugins))
    limits = limits_from(time_limit, memory_limit, threads, jobs=1)
    if not isinstance(instance, Instance):
        instance = load_instance(instance, data=data, plugins=registry.files)
    solver = solver or registry.hook.bench_default_solver(instance=instance)
    if solver is None:
        raise InputError("no default solver is installed; name one with --solver")
    contestant = Contestant(one_entrant(solver, registry), registry)
    seed = at_least("--seed", seed, 0)
    task = Task(instance.name, instance, contestant, seed, limits, memory_limit is not None)
    with Launcher() as launcher:
        record = task.carry_out(launcher, registry)
    tables = tables_of([record])
    (row,) = to_arrow("runs", scored(tables["runs"], tables["trace"])).to_pylist()
    portfolio = None if row["ofv"] is None else _portfolio_table(instance, record)
    return Solution(instance, row["status"], row["message"], portfolio, row)


def _portfolio_table(instance: Instance, record: Record) -> pd.DataFrame:
    weights = Names(instance._market).spread(dict(record.weights), "weights")
    holdings = instance.mandate.holdings
    table = pd.DataFrame(
        {
            "asset": instance.assets,
            "weight": weights,
            "holding": holdings,
            "trade": trades(instance.mandate, weights),
        }
    )
    if record.assignments:
        table["representative"] = [representative for _, representative in record.assignments]
    else:
        table = table[np.maximum(weights, holdings) > 0]
    return table.sort_values("weight", ascending=False, kind="stable", ignore_index=True)
