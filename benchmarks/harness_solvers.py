"""The solvers with which harness.py measures the harness."""

import os
import signal
import time
from pathlib import Path

import numpy as np

from benchmark_core import Instance, Run, solver

SUBMISSIONS = 500


@solver("empty")
def empty(instance: Instance, run: Run) -> None:
    pass


@solver("busy")
def busy(instance: Instance, run: Run) -> None:
    """Half a second of CPU time, so that jobs gain only from cores of their own."""
    end = time.process_time() + 0.5
    while time.process_time() < end:
        pass


@solver("endless")
def endless(instance: Instance, run: Run) -> None:
    for name in (signal.SIGINT, signal.SIGTERM):
        signal.signal(name, signal.SIG_IGN)
    Path("scratch").write_text(str(os.getpid()))
    Path("scratch").replace("pid")
    sum(range(10**15))


@solver("submits")
def submits(instance: Instance, run: Run) -> None:
    """Offers portfolios from worst to best, so that each is an improvement; then again."""
    held = [run.rng.choice(instance.n_assets, 5, replace=False) for _ in range(SUBMISSIONS)]
    portfolios = [np.bincount(names, minlength=instance.n_assets) / 5 for names in held]
    portfolios.sort(key=instance.value, reverse=True)
    for kind in ("improving", "other"):
        began = time.process_time()
        for weights in portfolios:
            run.submit(weights)
        run.record(**{kind: (time.process_time() - began) / SUBMISSIONS})
