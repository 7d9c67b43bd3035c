"""What lets a sweep end well when the disk fills up."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_RESERVED_BYTES = 2**20
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class Reserve:
    """Room on the disk, held back for the run that finishes when the disk is full."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / ".reserve"

    def hold(self) -> None:
        try:
            self._path.write_bytes(os.urandom(_RESERVED_BYTES))  # which no file system can compress
        except OSError:
            self.release()

    def release(self) -> None:
        with suppress(OSError):
            self._path.unlink()


@contextmanager
def explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        advice = "Make room; the same command then does only what is missing"
        message = f"cannot write to {folder}: {os.strerror(error.errno)}. {advice}"
        raise OSError(error.errno, message) from None
