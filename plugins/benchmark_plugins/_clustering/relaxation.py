"""The Lagrangian and the semi-Lagrangian algorithm of section 4."""

from dataclasses import dataclass, replace
from itertools import count, islice

import numpy as np

from benchmark_plugins._clustering.by_name import relax_by_name
from benchmark_plugins._clustering.heuristics import Heuristics
from benchmark_plugins._clustering.parameters import BackendName
from benchmark_plugins._clustering.problem import UNASSIGNED, basic_problem
from benchmark_plugins._clustering.progress import Progress
from benchmark_plugins._clustering.sectors import Lagrangian, Multipliers
from benchmark_plugins._clustering.steps import next_multipliers
from benchmark_plugins._mip.backends import BACKENDS, load_libraries
from benchmark_plugins._mip.search import Search


@dataclass(frozen=True)
class Settings:
    """docs/solvers/clusters.md explains each. With a `theta`, the method is semi-Lagrangian."""

    lam: float = 1.0
    mu: float = 0.0
    theta: float | None = None
    sigma: float = 20.0
    gap: float = 1e-4
    iterations: int | None = None
    shakes: int = 100
    backend: BackendName = "highs"
    nodes: int = 20
    most_pairs: int = 15_000
    by_name: bool = False


def solve_by_relaxation(progress: Progress, settings: Settings) -> int:
    """Returns the number of iterations."""
    problem, heuristics = progress.problem, Heuristics(progress)
    heuristics.from_capitalisation()

    # Step 0
    at = Multipliers(
        lam=settings.lam,
        mu=settings.mu if problem.max_turnover < np.inf else 0.0,
        theta=None if settings.theta is None else np.full(problem.n, settings.theta),
    )
    sizes = [len(block) for block in problem.blocks]
    if settings.by_name or len(sizes) == 1 or max(sizes) ** 2 > settings.most_pairs:
        found = relax_by_name(progress, heuristics, settings.gap)
        heuristics.shake(settings.shakes, settings.gap)
        at = replace(found, theta=None) if at.theta is None else found
    iterations = _iterate(progress, heuristics, at, settings)
    if iterations:
        heuristics.shake(settings.shakes, settings.gap)
    return iterations


def _iterate(
    progress: Progress, heuristics: Heuristics, start: Multipliers, settings: Settings
) -> int:
    if progress.is_over(settings.gap):
        return 0
    search = Search(
        progress.time_left, progress.seed, progress.threads, settings.gap / 4, settings.nodes
    )
    lagrangian = Lagrangian(progress.problem, BACKENDS[settings.backend], search)
    best, trial, done = start, start, 0
    for _ in islice(count(), settings.iterations):
        if max(sector.pairs(trial).sum() for sector in lagrangian.sectors) > settings.most_pairs:
            break
        # Step 1: the subproblems give an upper bound, and the heuristics a lower one.
        if progress.best is not None:
            lagrangian.remember(progress.best)
        progress.tighten(lagrangian.bound(trial))
        done += 1
        if not all(len(sector.solutions) for sector in lagrangian.sectors):
            break
        relaxed, _, _ = lagrangian.solution(trial)
        if UNASSIGNED not in relaxed:
            progress.offer(relaxed)
        heuristics.from_relaxation(relaxed, trial.mu)

        # Step 3 comes first here, to save a step that would not be taken.
        if progress.is_over(settings.gap):
            break

        # Step 2
        best = min(best, trial, key=lagrangian.estimate)
        least_gain = settings.gap / 4 * abs(progress.value) + 1e-9 * progress.unit
        following = next_multipliers(lagrangian, best, progress.value, settings.sigma, least_gain)
        if following is None:
            break
        trial = following
    return done


def warm_up() -> None:
    """Import the back ends, and compile."""
    from benchmark_plugins._clustering.knapsacks import best_clusters

    load_libraries()
    problem = basic_problem(np.eye(2), 1)
    Heuristics(Progress(problem, lambda: np.inf)).from_capitalisation()
    best_clusters(problem, np.arange(2), np.zeros(2), 0.0)
