"""A missing price is the last one known. No later price is ever used."""

from dataclasses import replace

import numpy as np

from benchmark_instances._files.sheet import Floats, Ints, Mask
from benchmark_instances._reading import Reading, plural
from benchmark_instances._series.panel import Panel

# A long weekend or a holiday of one exchange does not end a listing.
FRESH_FOR = np.timedelta64(5, "D")


def compounded(panel: Panel) -> tuple[Panel, Floats]:
    """Returns as prices, and the row of prices before the first. Each stock starts at 1."""
    missing = np.isnan(panel.values)
    with np.errstate(over="ignore"):
        levels = np.cumprod(1 + np.where(missing, 0, panel.values), axis=0)
    levels[missing] = np.nan
    first = missing.argmin(axis=0)
    late = np.flatnonzero(first > 0)
    levels[first[late] - 1, late] = 1
    return replace(panel, values=levels, are_returns=False), np.where(missing[0], np.nan, 1.0)


def carry_forward(panel: Panel) -> tuple[Mask, Mask] | None:
    """Fills the gaps in place. Says where they were, and where a price is still fresh."""
    prices = panel.values
    missing = np.isnan(prices)
    if not missing.any():
        return None
    fresh = ~missing
    for row in (np.flatnonzero(missing[1:].any(axis=1)) + 1).tolist():
        np.copyto(prices[row], prices[row - 1], where=missing[row])
    if panel.dates is not None:
        keys, seen = panel.dates.keys, np.full(prices.shape[1], -1)
        for row, oldest in enumerate(np.searchsorted(keys, keys - FRESH_FOR)):
            seen[~missing[row]] = row
            fresh[row] = seen >= oldest
    return missing, fresh


def report_gaps(panel: Panel, missing: Mask, rows: Ints, reading: Reading) -> None:
    carried = missing[rows] & ~np.isnan(panel.values)[rows]
    last_seen = len(missing) - 1 - missing[::-1].argmin(axis=0)
    ended = last_seen < rows[-1]
    counts = (carried & (rows[:, None] < last_seen)).sum(axis=0)
    if counts.any():
        reading.repair(
            panel.source,
            f"filled {plural(int(counts.sum()), 'gap')} with the last known price",
            (f"{panel.names[i]} ({counts[i]})" for i in np.flatnonzero(counts)),
        )
    if ended.any():
        reading.repair(
            panel.source,
            f"kept the last price of {plural(int(ended.sum()), 'stock')} whose prices end early",
            (f"{panel.names[i]} ({panel.when(last_seen[i])})" for i in np.flatnonzero(ended)),
        )
