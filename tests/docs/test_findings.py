"""The estimates in docs/findings.md."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.findings.tables import mean_with_interval, ratio, ratio_with_range


def test_the_interval_is_that_of_scipys_t_test():
    values = np.random.default_rng(0).normal(size=7)
    expected = values.mean(), *stats.ttest_1samp(values, 0).confidence_interval()
    assert mean_with_interval(pd.Series([*values, np.nan])) == pytest.approx(expected)


def test_cases_of_one_market_count_as_one_draw():
    once = pd.Series([1.0, 2.0, 4.0], pd.Index(list("abc"), name="market"))
    # exp(log 2 ± 4.303 · log 2 / √3)
    assert ratio(once) == ratio(pd.concat([once] * 5), "market") == "2.00 (0.36–11.19)"
    assert ratio_with_range(once) == "2.00 [1.00, 4.00]"
