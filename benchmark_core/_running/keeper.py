"""The process between a sweep and its runs: it serves one solver, one run at a time.

It imports and warms up the solver once, and forks each run from that state. It outlives a killed
sweep just long enough to end the run. The protocol on stdin and stdout, each item pickled:
program and start method in, "ready" out; then job in, transcript out, acknowledgement in.
"""

import os
import pickle
import time
from contextlib import suppress
from threading import Event, Thread
from typing import BinaryIO, NoReturn

from benchmark_core._running import operating_system, worker
from benchmark_core._running.process_tree import ProcessTree
from benchmark_core._running.supervision import Supervision


def main() -> NoReturn:
    incoming, outgoing = operating_system.take_standard_streams()
    operating_system.adopt_orphans()
    try:
        program, fork = pickle.load(incoming)
        if fork:
            operating_system.die_with_parent()
            with suppress(Exception):  # each run will meet the same error, and report it
                worker.prepare(program)
            operating_system.die_with_parent(False)
        _send(outgoing, "ready")
        while True:
            _serve_one(incoming, outgoing, fork)
    finally:
        os._exit(0)


def _serve_one(incoming: BinaryIO, outgoing: BinaryIO, fork: bool) -> None:
    job = pickle.load(incoming)
    began = time.perf_counter()
    tree = ProcessTree(job, fork=fork, private=(incoming, outgoing))

    # During the run, the only thing that can arrive is the end of the pipe.
    cancelled = Event()

    def await_acknowledgement() -> None:
        with suppress(EOFError, OSError):
            pickle.load(incoming)
        cancelled.set()

    lifeline = Thread(target=await_acknowledgement, daemon=True)
    lifeline.start()
    transcript = Supervision(tree, job.limits, began).watch(cancelled)
    if cancelled.is_set():
        raise EOFError
    _send(outgoing, transcript)
    lifeline.join()


def _send(outgoing: BinaryIO, item: object) -> None:
    pickle.dump(item, outgoing, pickle.HIGHEST_PROTOCOL)
    outgoing.flush()
