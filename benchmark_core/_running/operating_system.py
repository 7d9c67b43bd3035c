"""What processes need that differs between Linux, macOS and Windows."""

import ctypes
import os
import signal
import sys
from pathlib import Path
from typing import BinaryIO

import psutil

_PR_SET_PDEATHSIG = 1
_PR_SET_CHILD_SUBREAPER = 36


def python_command(module: str) -> list[str]:
    # -P: a numpy.py in the working directory must not be imported.
    return [sys.executable, "-P", "-c", f"from {module} import main; main()"]


def die_with_parent(enabled: bool = True) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL if enabled else 0, 0, 0, 0)


def adopt_orphans() -> None:
    """Keep even the descendants that detach themselves below this process."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def take_standard_streams() -> tuple[BinaryIO, BinaryIO]:
    """Make stdin and stdout private channels. From now on, what is printed goes to stderr."""
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    os.dup2(2, 1)
    return incoming, outgoing


def flush_output() -> None:
    for stream in (sys.__stdout__, sys.__stderr__):
        if stream is not None and not stream.closed:
            stream.flush()
    if sys.platform != "win32":
        ctypes.CDLL(None).fflush(None)


def peak_memory_bytes() -> int:
    if sys.platform == "linux":
        # Not getrusage, whose figure a process inherits from the one that started it.
        status = Path("/proc/self/status").read_bytes()
        if b"VmHWM:" in status:
            return 1024 * int(status.partition(b"VmHWM:")[2].split()[0])
    memory = psutil.Process().memory_info()
    return int(getattr(memory, "peak_wset", memory.rss))


def usable_memory_bytes() -> int:
    total = int(psutil.virtual_memory().total)
    try:
        return min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return total


def exit_in_words(code: int | None) -> str:
    if code is not None and -code in signal.valid_signals():
        name = signal.Signals(-code).name if -code in list(signal.Signals) else str(-code)
        return f"was ended by signal {name} ({signal.strsignal(-code)})"
    return f"exited with code {code}"
