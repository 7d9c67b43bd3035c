import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import joblib
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn
from threadpoolctl import threadpool_limits

from benchmark_core._files import StrPath
from benchmark_core._loading.canonical import write_canonical
from benchmark_core._loading.own_market import own_market
from benchmark_core._plugins.registry import Registry, listed
from benchmark_core._plugins.solver import SolverFunction
from benchmark_core._problem.instance import Instance
from benchmark_core._results.folder import ResultsFolder
from benchmark_core._results.results import Results, load_results
from benchmark_core._results.tables import records_of
from benchmark_core._running.launcher import Launcher
from benchmark_core._running.limits import at_least
from benchmark_core._running.plan import Request, plan
from benchmark_core._running.task import Task

_DEFAULT_SUITE = "demo"


def sweep(
    sources: StrPath | Instance | Iterable[StrPath | Instance] | None = None,
    *,
    solvers: str | SolverFunction | Iterable[str | SolverFunction] | None = None,
    instances: str | Iterable[str] | None = None,
    market: StrPath | Mapping[str, object] | None = None,
    plugins: StrPath | Iterable[StrPath] = (),
    seeds: int | None = None,
    time_limit: float | None = None,
    memory_limit: str | int | None = None,
    threads: int = 1,
    jobs: int | None = None,
    data: StrPath | None = None,
    out: StrPath = "results",
    progress: bool = False,
) -> Results:
    """Run solvers × instances × seeds, and write the tables and the report to `out`.

    `sources` are suite names, files or instances; `instances` keeps the names that fit a pattern.
    `market`, a TOML file or the keys of a `[market]` table, takes the place of the suites' own.
    Runs that `out` already holds are not done again. Returns all that `out` holds.
    """
    registry = Registry(listed(plugins))
    cores = joblib.cpu_count(only_physical_cores=True)
    threads = at_least("--threads", threads, 1)
    jobs = max(1, cores // threads) if jobs is None else at_least("--jobs", jobs, 1)
    if jobs * threads > joblib.cpu_count():
        warnings.warn(
            f"{jobs} jobs of {threads} threads share {joblib.cpu_count()} cores, "
            "so solvers get less done within the time limit",
            stacklevel=2,
        )
    request = Request(
        sources=listed(sources) or [_DEFAULT_SUITE],
        market=None if market is None else own_market(market),
        patterns=listed(instances),
        solvers=listed(solvers),
        seeds=seeds,
        time_limit=time_limit,
        memory_limit=memory_limit,
        threads=threads,
        jobs=jobs,
        data=data,
    )
    tasks = plan(request, registry)
    for name, reason in registry.broken.items():
        warnings.warn(f"plugin {name} failed to load and is left out: {reason}", stacklevel=2)

    folder = ResultsFolder(Path(out))
    with folder.locked():
        missing = _reuse_what_is_there(tasks, folder)
        for instance in dict.fromkeys(task.instance for task in tasks):
            write_canonical(instance, folder.path / "instances")
        try:
            _run_all(missing, len(tasks), jobs, folder, registry, progress)
        finally:
            folder.fold()
        registry.hook.bench_report(folder=folder.path)
    return replace(load_results(out), _asked_for=frozenset(task.run_id for task in tasks))


def _reuse_what_is_there(tasks: list[Task], folder: ResultsFolder) -> list[Task]:
    """Copy the runs that were done under another name, and return those still to do."""
    tables = folder.read()
    runs = tables["runs"]
    stored = dict(zip(runs["run_id"], runs["code_hash"], strict=True))
    done = dict(zip(zip(runs["work_id"], runs["code_hash"], strict=True), stored, strict=True))
    twins = {
        task: done.get((task.work_id, task.contestant.columns["code_hash"]))
        for task in tasks
        if stored.get(task.run_id) != task.contestant.columns["code_hash"]
    }
    needed = {task.run_id for task in twins} | set(filter(None, twins.values()))
    records = records_of(tables, needed)
    for task, twin in twins.items():
        if task.run_id in records:
            folder.archive(records[task.run_id])
        if twin:
            folder.save(replace(records[twin], row=records[twin].row | task.labels))
    return [task for task, twin in twins.items() if twin is None]


def _run_all(
    tasks: list[Task], total: int, jobs: int, folder: ResultsFolder, registry: Registry, show: bool
) -> None:
    columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn(), TimeElapsedColumn())
    bar = Progress(*columns, console=Console(stderr=True), refresh_per_second=4, disable=not show)
    reused = total - len(tasks)
    line = bar.add_task(
        f"Runs ({reused} reused)" if reused else "Runs", total=total, completed=reused
    )
    # The referee's own BLAS threads would take cores from the solvers.
    with bar, threadpool_limits(1), Launcher() as launcher:

        def carry_out(task: Task) -> None:
            folder.save(task.carry_out(launcher, registry))
            bar.advance(line)

        # Threads are enough: each only waits for a process, whose crash cannot reach the pool.
        joblib.Parallel(n_jobs=jobs, backend="threading")(map(joblib.delayed(carry_out), tasks))
