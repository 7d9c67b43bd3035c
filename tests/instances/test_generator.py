import numpy as np
import pytest
from scipy.stats import kurtosis

from benchmark_core import load_instance
from benchmark_instances._generator import generate_market


@pytest.mark.parametrize("names", [30, 10_000])
def test_the_index_is_the_cap_weighted_sum_of_its_stocks(tmp_path, names):
    (tmp_path / "fund.toml").write_text(
        f"market.generate = {{ names = {names}, periods = 60, seed = 3 }}\n"
        "window.end = 40\nmandate.max_names = 5"
    )
    instance = load_instance(tmp_path / "fund.toml")
    assert instance.prices.shape == (41, names) and len(set(instance.sectors)) == 10
    replica = instance.relative_prices @ instance.index_weights
    np.testing.assert_allclose(replica, instance.index / instance.index[-1], rtol=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_it_has_the_features_of_a_real_market(seed):
    market = generate_market(500, 520, seed)
    returns = np.diff(np.log(market.prices), axis=0)
    correlation, sectors = np.corrcoef(returns.T), np.array(market.sectors)
    same = sectors[:, None] == sectors
    within, between = correlation[same & ~np.eye(500, dtype=bool)].mean(), correlation[~same].mean()
    assert 0.15 < between < within - 0.05 < 0.6
    assert np.median(kurtosis(returns)) > 1
    assert 0.2 < np.median(returns.std(axis=0)) * 52**0.5 < 0.45
    caps = np.sort(market.index_shares * market.prices[0])
    assert 0.35 < caps[-50:].sum() / caps.sum() < 0.65


def test_a_seed_fixes_the_market():
    first, again, other = (generate_market(30, 20, seed).prices for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_generated_instances_keep_the_id_that_results_refer_to():
    assert load_instance("demo", instance="generated-100").instance_id == "470c3562ba0640cc"
