"""Listens to one run, and holds it to its limits."""

import os
import pickle
import time
from threading import Event, Thread
from typing import IO, Any

from benchmark_core._running.job import SETUP_LIMIT, Limits, Transcript
from benchmark_core._running.operating_system import exit_in_words
from benchmark_core._running.process_tree import ProcessTree

_TICK = 0.025
_MOST_TRACE_POINTS = 1000
_LOG_BYTES_AT_EACH_END = 128 * 1024


class Supervision:
    def __init__(self, tree: ProcessTree, limits: Limits, began: float) -> None:
        self._tree = tree
        self._limits = limits
        self._began = began
        self._started: float | None = None
        self._cpu_before = 0.0
        self._ending: tuple[Any, ...] | None = None
        self._over = Event()
        self._transcript = Transcript()

    def watch(self, cancelled: Event) -> Transcript:
        """Return once the run has ended or been ended, and no process of it is left."""
        transcript = self._transcript
        readers = [Thread(target=read, daemon=True) for read in (self._listen, self._keep_output)]
        for reader in readers:
            reader.start()
        try:
            while not self._over.wait(_TICK) and not cancelled.is_set() and self._tree.is_alive():
                if reason := self._reason_to_kill():
                    transcript.killed = True
                    transcript.failure, transcript.message = reason
                    break
            stopped = time.perf_counter()
        finally:
            self._tree.kill()
        for reader in readers:
            reader.join(timeout=5)

        transcript.setup_time = (self._started or stopped) - self._began
        if self._ending and not transcript.killed:
            transcript.failure, transcript.message = self._ending[:2]
            transcript.runtime, transcript.cpu_time, memory = self._ending[2:]
            transcript.peak_memory_bytes = max(transcript.peak_memory_bytes, memory)
            return transcript
        if self._started is not None:
            transcript.runtime = max(0.0, stopped - self._started)
        if not transcript.killed:
            transcript.failure = "crashed"
            transcript.message = f"the solver's process {exit_in_words(self._tree.exit_code)}"
        return transcript

    def _reason_to_kill(self) -> tuple[str | None, str] | None:
        transcript, limits, now = self._transcript, self._limits, time.perf_counter()
        memory, cpu_time = self._tree.measure()
        transcript.peak_memory_bytes = max(transcript.peak_memory_bytes, memory)
        if memory > limits.memory_bytes:
            used, limit = memory / 2**20, limits.memory_bytes / 2**20
            return "out_of_memory", f"used {used:.0f} MB, over the memory limit of {limit:.0f} MB"
        if self._started is None:
            if now - self._began > SETUP_LIMIT:
                return "error", f"imports and warm-up took more than {SETUP_LIMIT:g} s"
            return None
        transcript.cpu_time = max(transcript.cpu_time or 0.0, cpu_time - self._cpu_before)
        # Half of the promised max(0.5 s, 5 %) lets a solver return; the rest is for the kill.
        if now - self._started > limits.seconds + max(0.25, 0.025 * limits.seconds):
            return None, f"killed at the time limit of {limits.seconds:g} s"
        return None

    def _listen(self) -> None:
        with self._tree.messages as messages:
            try:
                while self._ending is None:
                    self._hear(*pickle.load(messages))
            except Exception:  # the pipe was closed, or cut in the middle of a message
                pass
        self._over.set()

    def _hear(self, kind: str, content: Any) -> None:
        transcript = self._transcript
        match kind:
            case "started":
                self._started, self._cpu_before = time.perf_counter(), content
            case "incumbent":
                _append_thinning(transcript.incumbents, content)
            case "bound":
                _append_thinning(transcript.bounds, content)
            case "rejected":
                transcript.last_rejected = content
            case "malformed":
                transcript.malformed = content
            case "infeasible":
                transcript.claimed_infeasible = True
            case "record":
                transcript.recorded |= content
            case "late":
                transcript.late = True
            case "ended":
                self._ending = content

    def _keep_output(self) -> None:
        with self._tree.output as output:
            self._transcript.output = _both_ends(output)


def _append_thinning(points: list[Any], point: object) -> None:
    """Past the cap, drop every other point of the middle; the first and the last always stay."""
    if len(points) >= _MOST_TRACE_POINTS:
        del points[1:-1:2]
    points.append(point)


def _both_ends(stream: IO[bytes]) -> str:
    head, tail, total = b"", b"", 0
    while chunk := os.read(stream.fileno(), 65536):
        total += len(chunk)
        room = _LOG_BYTES_AT_EACH_END - len(head)
        head, tail = head + chunk[:room], (tail + chunk[room:])[-_LOG_BYTES_AT_EACH_END:]
    left_out = total - len(head) - len(tail)
    gap = f"\n[{left_out:,} bytes left out]\n".encode() if left_out else b""
    return (head + gap + tail).decode(errors="replace")
