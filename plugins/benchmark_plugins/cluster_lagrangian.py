"""The Lagrangian relaxation of Wu, Kwon and Costa (2017), section 4."""

from benchmark_core import Instance, Run, solver
from benchmark_plugins._clustering.parameters import (
    BackendName,
    Count,
    Gap,
    Limit,
    Multiplier,
    Price,
    StepSize,
)
from benchmark_plugins._clustering.problem import CONSTRAINTS, OBJECTIVES, problem_of
from benchmark_plugins._clustering.progress import RunProgress
from benchmark_plugins._clustering.relaxation import Settings, solve_by_relaxation, warm_up


@solver("cluster-lagrangian", objectives=OBJECTIVES, constraints=CONSTRAINTS, warm_up=warm_up)
def cluster_lagrangian(
    instance: Instance,
    run: Run,
    lam: Multiplier = Settings.lam,
    mu: Price = Settings.mu,
    sigma: StepSize = Settings.sigma,
    gap: Gap = Settings.gap,
    iterations: Count | None = None,
    shakes: Count = Settings.shakes,
    backend: BackendName = Settings.backend,
    nodes: Limit = Settings.nodes,
    most_pairs: Count = Settings.most_pairs,
    by_name: bool = Settings.by_name,
    within_sectors: bool = False,
) -> None:
    """Clusters by sector, with prices on the number of names and on turnover."""
    progress = RunProgress(problem_of(instance, within_sectors), instance, run)
    settings = Settings(
        lam, mu, None, sigma, gap, iterations, shakes, backend, nodes, most_pairs, by_name
    )
    run.record(iterations=solve_by_relaxation(progress, settings))
