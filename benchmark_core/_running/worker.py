"""The process of one run: it calls the solver, and streams out what the solver says."""

import faulthandler
import os
import pickle
import random
import threading
import time
import traceback
from functools import cache
from typing import BinaryIO, NoReturn

import numpy as np

from benchmark_core._errors import Unsupported
from benchmark_core._plugins.entrant import Entrant, solvers_within
from benchmark_core._plugins.plugin_file import import_plugin_file
from benchmark_core._running import operating_system
from benchmark_core._running.job import Job, Program
from benchmark_core._running.outbox import Outbox
from benchmark_core._running.run import Run

_LONGEST_MESSAGE = 8000


@cache
def prepare(program: Program) -> Entrant:
    """Import and warm up the solver. A forked worker inherits the result."""
    for path in program.plugin_files:
        import_plugin_file(path)
    entrant: Entrant = pickle.loads(program.entrant)
    for solver in solvers_within(entrant):
        if solver.warm_up:
            solver.warm_up()
    return entrant


def work(job: Job, channel: BinaryIO) -> NoReturn:
    lock, own_pid = threading.Lock(), os.getpid()

    def send(kind: str, content: object) -> None:
        message = pickle.dumps((kind, content), pickle.HIGHEST_PROTOCOL)
        with lock:
            channel.write(message)
            channel.flush()

    outbox, failure, message, cpu_before = None, None, "", 0.0
    try:
        operating_system.die_with_parent()
        faulthandler.enable()
        entrant = prepare(job.program)
        _prepare_instance(job)
        # For solvers, and their libraries, that draw from the global generators.
        random.seed(job.seed)
        np.random.seed(job.seed % 2**32)
        seconds, cpu_before = job.limits.seconds, _cpu_time()
        send("started", cpu_before)
        outbox = Outbox(job.instance, seconds, send)
        run = Run(outbox, seconds - min(0.05, 0.05 * seconds), job.seed, job.limits.threads)
        entrant._solver.function(job.instance, run, **entrant._arguments)
    except Unsupported as error:
        failure, message = "unsupported", str(error)
    except BaseException as error:
        failure = "out_of_memory" if isinstance(error, MemoryError) else "error"
        message = _traceback_of(error)
    try:
        runtime, cpu_time = (outbox.elapsed, _cpu_time() - cpu_before) if outbox else (None, None)
        operating_system.flush_output()
        if os.getpid() == own_pid:  # and not a copy that the solver forked
            memory = operating_system.peak_memory_bytes()
            send("ended", (failure, message, runtime, cpu_time, memory))
    finally:
        os._exit(0)


def _prepare_instance(job: Job) -> None:
    """What the referee needs anyway is computed before any solver's clock starts."""
    instance = job.instance
    if instance.objective.kind == "similarity":
        instance.value(np.zeros(instance.n_assets), np.arange(instance.n_assets))
    else:
        instance.value(np.zeros(instance.n_assets))


def _cpu_time() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def _traceback_of(error: BaseException) -> str:
    """The cause on the first line, where tables show it; then the traceback."""
    cause = f"{type(error).__name__}: {error}"[: _LONGEST_MESSAGE // 8]
    below_worker = error.__traceback__ and error.__traceback__.tb_next
    frames = "".join(traceback.format_exception(type(error), error, below_worker))
    return f"{cause}\n{frames[-_LONGEST_MESSAGE:]}".encode(errors="replace").decode()


def main() -> NoReturn:
    """Where there is no fork, a fresh interpreter starts here."""
    incoming, outgoing = operating_system.take_standard_streams()
    work(pickle.load(incoming), outgoing)
