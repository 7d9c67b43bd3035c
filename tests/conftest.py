import os
import socket
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

_DATA = os.environ.get("BENCH_DATA") and Path(os.environ["BENCH_DATA"]).resolve()


@pytest.fixture(scope="session")
def data():
    if not _DATA or not (_DATA / "orlib").is_dir():
        pytest.skip("needs the public data sets: set BENCH_DATA to their folder")
    return _DATA


@pytest.fixture(scope="session", autouse=True)
def _offline(tmp_path_factory):
    """No test reaches the network or the user's cache: downloads meet a port that is closed."""
    with socket.socket() as closed, pytest.MonkeyPatch.context() as patch:
        closed.bind(("127.0.0.1", 0))
        patch.setenv("BENCH_ORLIB_URL", f"http://127.0.0.1:{closed.getsockname()[1]}")
        patch.setenv("BENCH_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("no_proxy", "127.0.0.1")
        patch.delenv("BENCH_DATA", raising=False)
        yield
