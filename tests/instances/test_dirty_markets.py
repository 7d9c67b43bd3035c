"""Gaps, calendars, constituents and holdings, against values worked by hand or by pandas."""

import numpy as np
import pandas as pd
import pytest

from benchmark_core import InputError, load_instance
from benchmark_instances import import_market

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

_ = np.nan
WEEKS = pd.date_range("2020-01-03", periods=6, freq="7D")
RAGGED = pd.DataFrame(
    {
        "index": [100, 101, 102, 103, 104, 105],
        "GAP": [10, _, 11, 12, _, 13],
        "LATE": [_, 20, 21, 22, 23, 24],
        "GONE": [30, 31, _, _, _, _],
        "ENDS": [40, 41, 42, 43, _, _],
        "WHOLE": [50, 51, 52, 53, 54, 55],
    },
    WEEKS,
)
MEMBERS = pd.DataFrame({"name": RAGGED.columns[1:], "weight": [1, 2, 3, 1, 3]})


def daily(rows=140):
    rng = np.random.default_rng(0)
    moves = rng.normal(0, 0.01, (rows, 1)) + rng.normal(0, 0.003, (rows, 4))
    prices = np.round(50 * np.exp(np.cumsum(moves, axis=0)), 2)
    table = pd.DataFrame(prices, pd.bdate_range("2021-01-04", periods=rows), [*"ABC", "index"])
    return table.drop(columns="index"), table["index"]


def test_gaps_late_listings_and_delistings():
    result = import_market(RAGGED, constituents=MEMBERS, end=3)
    instance = result.instance
    assert instance.assets == ("GAP", "ENDS", "WHOLE")
    assert instance._market.prices.T[:2].tolist() == [
        [10, 10, 11, 12, 12, 13],
        [40, 41, 42, 43, 43, 43],
    ]
    assert instance.index_weights.tolist() == [0.2, 0.2, 0.6]
    for words in ("GAP (2)", "2020-01-03; their 20 %", "2020-01-24; their 30 %", "50 % was lost"):
        assert words in result.account


def test_later_rows_change_nothing_before_the_trade():
    expected = import_market(RAGGED[:4], constituents=MEMBERS).instance.instance_id
    for seed in range(8):
        changed = RAGGED.astype(float)
        changed.iloc[4:, 1:] = np.random.default_rng(seed).choice([_, 5.0, 70.0], (2, 5))
        result = import_market(changed, constituents=MEMBERS, end=3, test_end=3)
        assert result.instance.instance_id == expected


def test_the_window_of_an_imported_file_can_be_moved(tmp_path):
    assert import_market(RAGGED, out=tmp_path / "f.toml").instance.assets == ("GAP", "WHOLE")
    text = (tmp_path / "f.toml").read_text().replace("[window]", "[window]\nstart = 1\nend = 3")
    (tmp_path / "f.toml").write_text(text)
    assert load_instance(tmp_path / "f.toml").assets == ("GAP", "LATE", "ENDS", "WHOLE")


def test_a_stored_import_stays_the_same_instance(request):
    instance = load_instance(request.path.with_name("stored") / "ragged.toml")
    assert (
        instance.instance_id
        == import_market(RAGGED, constituents=MEMBERS, end=3).instance.instance_id
    )


def test_a_holiday_on_the_day_of_the_trade_is_no_delisting():
    stocks, index = daily(20)
    stocks.iloc[-2:, 0] = stocks.iloc[-8:, 1] = _
    assert import_market(stocks, index=index).instance.assets == ("A", "C")


def test_returns_with_a_late_listing_and_a_missing_day():
    returns = pd.DataFrame({"A": [0.1, 0, 0.1, 0], "B": [_, 0.1, 0, 0.1]}, WEEKS[:4])
    index = pd.Series([0.1, 0.1, 0.1, 0.1], WEEKS[:4])
    assert import_market(returns, index=index, returns=True).instance.assets == ("A",)
    later = import_market(returns, index=index, returns=True, start=1).instance
    np.testing.assert_allclose(later.returns[:, 1], [0.1, 0, 0.1], atol=1e-15)
    holed = import_market(returns.drop(WEEKS[2]), index=index, returns=True).instance
    np.testing.assert_allclose(holed.index_returns, [0.1, 0.1, 0.21])


@pytest.mark.parametrize(
    ("frequency", "period", "per_year"), [("weekly", "W", 52), ("monthly", "M", 12)]
)
def test_resampling_takes_the_last_shared_date(frequency, period, per_year):
    stocks, index = daily()
    index = index.drop(index.index[[4, 19, 50]])
    stocks["rf"] = 1e-4
    instance = import_market(stocks, index=index, frequency=frequency, cash_rate="rf").instance
    expected = index.groupby(index.index.to_period(period)).tail(1)
    assert instance.index.tolist() == expected.tolist()
    assert instance.prices.tolist() == stocks.loc[expected.index, [*"ABC"]].to_numpy().tolist()
    assert instance.periods_per_year == per_year
    days = np.diff(stocks.index.get_indexer(expected.index))
    np.testing.assert_allclose(np.diff(np.log(instance.cash_prices)), 1e-4 * days)


@pytest.mark.parametrize("days_after_friday", [-5, -4, 0, 2])
def test_a_weekly_index_may_be_dated_by_either_end_of_its_week(days_after_friday):
    stocks, index = daily()
    fridays = index[4::5]
    moved = fridays.shift(days_after_friday, freq="D")
    instance = import_market(stocks, index=moved, frequency="weekly").instance
    assert instance.index.tolist() == fridays.tolist()
    assert instance.prices.tolist() == stocks[4::5].to_numpy().tolist()


def test_times_of_day_are_matched_across_zones():
    stocks, index = daily(12)
    times = pd.date_range("2021-01-04 15:00", periods=12, freq="30min", tz="UTC")
    stocks.index, index.index = times.tz_convert("America/New_York"), times
    instance = import_market(stocks, index=index).instance
    assert (instance.index.tolist(), instance.periods_per_year) == (index.tolist(), 12 * 252)


def test_repeated_rows_are_dropped_unless_they_conflict():
    long = RAGGED.stack().dropna().rename_axis(["date", "ticker"]).rename("close").reset_index()
    twice = pd.concat([long, long[1:2]], ignore_index=True)
    assert "dropped 1 row that only repeated" in import_market(twice).account
    twice.loc[len(long), "close"] = 9
    with pytest.raises(InputError, match=rf"row {len(twice)}, column close: .* row 2.* GAP"):
        import_market(twice)


def test_splits_are_warned_of_and_gross_returns_refused():
    stocks, index = daily()
    assert "split" not in import_market(stocks, index=index).account
    with pytest.raises(InputError, match=r"1 \+ return"):
        import_market(1 + stocks.pct_change()[1:], index=index)
    stocks.iloc[10:, 1] /= 2
    assert "B 2021-01-18 (-" in import_market(stocks, index=index, frequency="weekly").account


FUND = """Fondsposition per;"31.01.2020"

Emittententicker;Name;Sektor;Anlageklasse;Marktwert;Nominale;Marktwährung
GAP;Gap AG;IT;Aktien;"1.300,00";100;EUR
WHOLE;Whole SE;Energie;Aktien;"5.500,00";100;EUR
OTHER;Other NV;IT;Aktien;"2.200,00";10;EUR
EUR;EUR CASH;Cash und/oder Derivate;Cash;"1.000,00";1000;EUR
ENDS;DAX MAR 20;Cash und/oder Derivate;Futures;"0,00";4;EUR
Summe;;;;"10.000,00";;

Alle Angaben ohne Gewähr.
"""


def test_a_funds_list_as_constituents_and_as_holdings(tmp_path):
    (path := tmp_path / "fund.csv").write_bytes(FUND.encode("cp1252"))
    with pytest.raises(InputError, match=r"row 6, column Emittententicker.*OTHER.*--unpriced"):
        import_market(RAGGED, holdings=path)
    result = import_market(RAGGED, constituents=path, holdings=path, unpriced="cash")
    instance = result.instance
    assert (instance.assets, instance.sectors) == (("GAP", "WHOLE"), ("IT", "Energie"))
    assert instance.index_weights.tolist() == [13 / 68, 55 / 68]
    assert instance.mandate.holdings.tolist() == [0.13, 0.55]
    assert "24.4 % was lost" in result.account and "the like: EUR, ENDS" in result.account


def test_share_counts_are_valued_on_the_day_of_the_trade():
    shares = pd.DataFrame({"Symbol": ["GAP", "WHOLE"], "Shares": [2, 1]})
    instance = import_market(RAGGED, constituents=shares, holdings=shares, end=3).instance
    assert (
        instance.index_weights.tolist() == instance.mandate.holdings.tolist() == [24 / 77, 53 / 77]
    )


@pytest.mark.parametrize(
    ("header", "weights", "expected"),
    [
        ("weight", [60, 39], [0.6, 0.39]),
        ("Weight (%)", [0.5, 30], [0.005, 0.3]),
        ("% of net assets", [50.01, 50.01], [0.5, 0.5]),
        ("weight", [0.2, 0.1], [0.2, 0.1]),
        ("% of funds*", ["7.1%", "<0.01%"], [0.071, 0]),
        ("Súly", [70, 30], [0.7, 0.3]),
    ],
)
def test_holdings_in_percent(header, weights, expected):
    holdings = pd.DataFrame({"asset": ["GAP", "WHOLE"], header: weights})
    assert import_market(RAGGED, holdings=holdings).instance.mandate.holdings.tolist() == expected
