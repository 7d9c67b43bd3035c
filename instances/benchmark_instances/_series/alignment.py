"""Stocks and their index on one calendar, as a market."""

from dataclasses import replace

import numpy as np

from benchmark_core import InputError, Market
from benchmark_instances._files.sheet import Floats, Ints
from benchmark_instances._reading import Reading, option, plural
from benchmark_instances._series.gaps import carry_forward, compounded, report_gaps
from benchmark_instances._series.jumps import looks_like_gross_returns, warn_of_splits
from benchmark_instances._series.pairing import Pairs, comparable, paired_rows
from benchmark_instances._series.panel import Panel
from benchmark_instances._table.dates import DAYS, SECONDS


def aligned(stocks: Panel, index: Panel, rates: Floats | None, reading: Reading) -> Market:
    """`rates` has the rows of the stocks."""
    if stocks.dates is None or index.dates is None:
        _check_undated(stocks, index, reading)
        index = replace(index, dates=stocks.dates)
    if np.isnan(index.values).all():
        raise InputError(f"{index.source}, column {index.names[0]}: the index has no values")
    bases = None
    if stocks.are_returns:
        height = len(stocks.values)
        stocks, index, bases = _from_returns(stocks, index)
        rates = None if rates is None else rates[height - len(stocks.values) :]
    elif looks_like_gross_returns(stocks.values):
        raise InputError(
            f"{stocks.source}, column {stocks.names[0]}: its values jump around 1 in every row, "
            "as 1 + return does; give prices, or simple returns with --returns (market.returns)"
        )
    gaps = carry_forward(stocks)
    traded = np.ones(len(stocks.values), bool)
    if gaps is not None:
        traded &= ~gaps[0].all(axis=1)
    if stocks.dates is None:
        _check_no_gap_in(index)
        pairs = Pairs(np.arange(len(traded)), np.arange(len(traded)))
    else:
        index = index.rows(~np.isnan(index.values[:, 0]))
        if not traded.all():
            why = f"dropped {plural(int((~traded).sum()), 'date')} on which no stock has a price"
            reading.repair(stocks.source, why, map(stocks.when, np.flatnonzero(~traded).tolist()))
        pairs = paired_rows(stocks, traded, index, reading)
    rows = pairs.stocks
    if gaps is not None:
        report_gaps(stocks, gaps[0], rows, reading)
    warn_of_splits(stocks, rows[0], rows[-1], reading)

    is_whole = len(rows) == len(traded)
    prices = stocks.values if is_whole else stocks.values[rows]
    levels, quoted = index.values[pairs.index_rows, 0], None if gaps is None else gaps[1][rows]
    rates = rates if rates is None or is_whole else _accrued(rates, rows)
    dates = None
    if stocks.dates is not None and index.dates is not None:
        dates = stocks.dates.local[rows]
        if reading.options.frequency:
            # A row is dated by the later of its two prices, so that no window sees past its end.
            later = np.maximum(dates, index.dates.local[pairs.index_rows])
            dates = later.astype(DAYS).astype(SECONDS)
    if bases is not None and rows[0] == 0 and (is_whole or not reading.options.frequency):
        prices, levels = np.vstack([bases[0], prices]), np.insert(levels, 0, bases[1])
        if quoted is not None or np.isnan(bases[0]).any():
            quoted = ~np.isnan(prices) if quoted is None else np.vstack([bases[0] == 1, quoted])
        rates = None if rates is None else np.insert(rates, 0, 0)
        dates = None if dates is None else np.insert(dates, 0, np.datetime64("NaT"))
    try:
        return Market(tuple(stocks.names), prices, levels, dates, cash_rates=rates, quoted=quoted)
    except InputError as error:
        raise InputError(f"{stocks.source}: {error}") from None


def _check_undated(stocks: Panel, index: Panel, reading: Reading) -> None:
    if reading.options.frequency and stocks.dates is None:
        raise InputError(f"{option('frequency')}: needs dates, and {stocks.source} has none")
    if len(index.values) != len(stocks.values) or stocks.are_returns != index.are_returns:
        raise InputError(
            f"{index.source}: has {len(index.values)} rows and {stocks.source} has "
            f"{len(stocks.values)}; without dates in both, they must have the same rows, and "
            "both be prices or both returns"
        )


def _check_no_gap_in(index: Panel) -> None:
    if (missing := np.isnan(index.values[:, 0])).any():
        raise InputError(
            f"{index.source}, column {index.names[0]}: value {missing.argmax() + 1} is missing; "
            "without dates, the index needs one in every row"
        )


def _from_returns(stocks: Panel, index: Panel) -> tuple[Panel, Panel, tuple[Floats, float] | None]:
    """Prices from the first row that both have, and those of the row before if they are known."""
    if stocks.dates is None or index.dates is None:
        ours = theirs = np.arange(len(stocks.values)).astype(SECONDS)
    else:
        ours, theirs = comparable(stocks.dates, index.dates)
    has_level = ~np.isnan(index.values[:, 0])
    start = max(ours[np.isnan(stocks.values).all(axis=1).argmin()], theirs[has_level.argmax()])
    if start > min(ours[-1], theirs[-1]):
        raise InputError(f"{index.source} and {stocks.source} have no dates in common")
    before = index.values[(theirs < start) & has_level, 0]
    stocks, base = compounded(stocks.rows(ours >= start))
    index = index.rows(theirs >= start)
    if index.are_returns:
        index, before = compounded(index)
    in_step = np.array_equal(ours[ours >= start][:2], theirs[theirs >= start][:2])
    is_known = in_step and len(before) > 0 and not np.isnan([before[-1], index.values[0, 0]]).any()
    return stocks, index, (base, before[-1]) if is_known else None


def _accrued(rates: Floats, rows: Ints) -> Floats:
    """The interest of a dropped row goes to the next row that is kept."""
    return np.concatenate([rates[rows[:1]], np.add.reduceat(rates[: rows[-1] + 1], rows[:-1] + 1)])
