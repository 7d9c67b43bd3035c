import pytest

import benchmark_reports


@pytest.fixture(scope="module")
def no_reports():
    """For tests of the tables alone: a report takes longer than their runs."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(benchmark_reports, "report", lambda folder: None)
        yield
