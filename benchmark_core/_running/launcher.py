"""Hands jobs to keepers: one keeper for each thread that asks."""

import os
import pickle
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from benchmark_core._errors import InputError
from benchmark_core._running.job import SETUP_LIMIT, Job, Transcript
from benchmark_core._running.operating_system import exit_in_words, python_command

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "RAYON_NUM_THREADS",
    "GOTO_NUM_THREADS",
)
_LOST = (EOFError, OSError, ValueError, pickle.UnpicklingError)


class Cancelled(Exception):
    """The launcher was closed before the run ended."""


class _Keeper:
    def __init__(self, job: Job) -> None:
        self.serves = (job.program, job.limits.threads)
        environment = os.environ | dict.fromkeys(_THREAD_VARIABLES, str(job.limits.threads))
        environment["PYTHONPATH"] = os.pathsep.join(str(Path(p).absolute()) for p in sys.path)
        environment |= {"PYTHONHASHSEED": "0", "PYTHONUNBUFFERED": "1"}
        self.process = subprocess.Popen(
            python_command("benchmark_core._running.keeper"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=environment,
            start_new_session=True,  # Ctrl-C is for the sweep to handle
        )
        self.ready = False

    def start(self, job: Job, fork: bool) -> None:
        watchdog = threading.Timer(SETUP_LIMIT, self.process.kill)
        watchdog.start()
        try:
            self.ask((job.program, fork))
        finally:
            watchdog.cancel()
        self.ready = True

    def tell(self, item: object) -> None:
        assert self.process.stdin
        pickle.dump(item, self.process.stdin, pickle.HIGHEST_PROTOCOL)
        self.process.stdin.flush()

    def ask(self, item: object) -> Any:
        assert self.process.stdout
        self.tell(item)
        return pickle.load(self.process.stdout)

    def close(self) -> None:
        assert self.process.stdin and self.process.stdout
        if not self.ready:
            self.process.kill()
        with suppress(OSError):
            self.process.stdin.close()
        try:
            self.process.wait(timeout=1)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        self.process.stdout.close()


class Launcher:
    """Runs jobs from any number of threads. Closing it ends every process that it started."""

    def __init__(self) -> None:
        # On macOS, system libraries are not safe to use after a fork.
        methods = ("fork", "spawn") if sys.platform == "linux" else ("spawn",)
        method = os.environ.get("BENCH_START_METHOD") or methods[0]
        if method not in methods:
            raise InputError(f"BENCH_START_METHOD: must be {' or '.join(methods)}, not {method!r}")
        self._fork = method == "fork"
        self._keepers: dict[int, _Keeper] = {}
        self._lock = threading.Lock()
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._closed = True
        for keeper in list(self._keepers.values()):
            keeper.close()

    def run(self, job: Job) -> Transcript:
        began = time.perf_counter()
        try:
            keeper = self._keeper_for(job)
            start_up = time.perf_counter() - began
            transcript: Transcript = keeper.ask(job)
        except _LOST:
            if self._closed:
                raise Cancelled from None
            lost = self._keepers.pop(threading.get_ident())
            lost.close()
            message = f"the process that started the run {exit_in_words(lost.process.returncode)}"
            return Transcript(failure="crashed", message=message)
        with suppress(*_LOST):
            keeper.tell("received")
        transcript.setup_time = (transcript.setup_time or 0.0) + start_up
        return transcript

    def _keeper_for(self, job: Job) -> _Keeper:
        keeper = self._keepers.get(threading.get_ident())
        if keeper and keeper.serves == (job.program, job.limits.threads):
            return keeper
        try:
            return self._replace_keeper(job, self._fork)
        except _LOST:
            # The solver's import or warm-up ended the keeper. In a worker, that gets reported.
            return self._replace_keeper(job, fork=False)

    def _replace_keeper(self, job: Job, fork: bool) -> _Keeper:
        thread = threading.get_ident()
        if thread in self._keepers:
            self._keepers[thread].close()
        with self._lock:
            if self._closed:
                raise Cancelled
            keeper = self._keepers[thread] = _Keeper(job)
        keeper.start(job, fork)
        return keeper
