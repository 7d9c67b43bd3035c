import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn
from threadpoolctl import threadpool_limits

from benchmark_core._errors import InputError
from benchmark_core._files import StrPath
from benchmark_core._loading.canonical import write_canonical
from benchmark_core._loading.own_market import own_market
from benchmark_core._plugins.registry import Registry, listed
from benchmark_core._plugins.solver import SolverFunction
from benchmark_core._problem.instance import Instance
from benchmark_core._results.folder import ResultsFolder
from benchmark_core._results.record import Record
from benchmark_core._results.results import Results, results_of
from benchmark_core._running.limits import at_least
from benchmark_core._running.local import local_jobs, run_locally
from benchmark_core._running.plan import Request, plan
from benchmark_core._running.selection import Shard, still_to_do

if TYPE_CHECKING:
    from benchmark_core._cluster.client import Cluster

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
    retry_failed: bool = False,
    force: bool = False,
    shard: str | None = None,
    cluster: str | None = None,
    progress: bool = False,
) -> Results:
    """Run solvers × instances × seeds, and write the tables and the report to `out`.

    `sources` are suite names, files or instances; `instances` keeps the names that fit a pattern.
    `market`, a TOML file or the keys of a `[market]` table, takes the place of the suites' own.
    Runs that `out` already holds are not done again, unless `retry_failed` or `force` says so.
    `shard`, as "2/8", keeps one part of the runs; `cluster` is the address of a Dask scheduler.
    Returns all that `out` holds.
    """
    registry = Registry(listed(plugins))
    threads = at_least("--threads", threads, 1)
    jobs = None if jobs is None else at_least("--jobs", jobs, 1)
    jobs_here = local_jobs(jobs, threads) if cluster is None else 1
    part = None if shard is None else Shard.parse(shard)
    request = Request(
        sources=listed(sources) or [_DEFAULT_SUITE],
        market=None if market is None else own_market(market),
        patterns=listed(instances),
        solvers=listed(solvers),
        seeds=seeds,
        time_limit=time_limit,
        memory_limit=memory_limit,
        threads=threads,
        jobs=jobs_here,
        data=data,
    )
    tasks = plan(request, registry)
    tasks = part.share_of(tasks) if part else tasks
    for name, reason in registry.broken.items():
        warnings.warn(f"plugin {name} failed to load and is left out: {reason}", stacklevel=2)

    folder = ResultsFolder(Path(out))
    with ExitStack() as stack:
        workers = None if cluster is None else stack.enter_context(_connect(cluster))
        stack.enter_context(folder.locked())
        for instance in dict.fromkeys(task.instance for task in tasks):
            write_canonical(instance, folder.path / "instances")
        missing = still_to_do(tasks, folder, retry_failed=retry_failed, force=force)
        # The referee's own BLAS threads would take cores from the solvers.
        with _keeping(folder, len(missing), len(tasks), progress) as keep, threadpool_limits(1):
            if workers:
                workers.run(missing, jobs, registry, keep)
            else:
                run_locally(missing, jobs_here, registry, keep)
        results = results_of(folder.path, folder.fold())
        registry.hook.bench_report(folder=folder.path)
    return replace(results, _asked_for=frozenset(task.run_id for task in tasks))


def _connect(address: str) -> "Cluster":
    try:
        from benchmark_core._cluster.client import Cluster
    except ImportError as error:
        advice = "pip install 'index-tracking-bench[dask]'"
        raise InputError(f"--cluster: needs Dask ({error}); {advice}") from None
    return Cluster(address)


@contextmanager
def _keeping(
    folder: ResultsFolder, missing: int, total: int, show: bool
) -> Iterator[Callable[[Record], None]]:
    """Yield what saves a finished run and counts it."""
    columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn(), TimeElapsedColumn())
    bar = Progress(*columns, console=Console(stderr=True), refresh_per_second=4, disable=not show)
    reused = total - missing
    title = f"Runs ({reused} reused)" if reused else "Runs"
    line = bar.add_task(title, total=total, completed=reused)

    def keep(record: Record) -> None:
        folder.save(record)
        bar.advance(line)

    try:
        with bar, folder.reserve_held():
            yield keep
    except BaseException:
        # Only a courtesy to those who read the Parquet files themselves: nothing depends on it.
        with suppress(OSError):
            if folder.is_quick_to_fold():
                folder.fold()
        raise
