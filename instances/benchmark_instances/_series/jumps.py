"""Warnings about prices that may not be what they seem."""

import numpy as np

from benchmark_instances._files.sheet import Floats, Mask
from benchmark_instances._reading import Reading, plural
from benchmark_instances._series.panel import Panel

_SPLITS = np.log([2, 3, 4, 5, 6, 7, 8])
_BLOCK, _MOST_LISTED = 1 << 20, 200


def warn_of_splits(panel: Panel, first: int, last: int, reading: Reading) -> None:
    prices, found = panel.values, []
    is_daily = panel.dates is not None and last > first
    if panel.dates is not None and is_daily:
        is_daily = bool(np.median(np.diff(panel.dates.keys) / np.timedelta64(1, "D")) < 2)
    step, count = max(1, _BLOCK // prices.shape[1]), 0
    for start in range(first, last, step):
        block = prices[start : min(start + step, last) + 1]
        with np.errstate(all="ignore"):
            ratios = block[1:] / block[:-1]
            rows, columns = np.nonzero((ratios < 0.69) | (ratios > 1.39))
            suspect = _like_a_split(ratios[rows, columns], is_daily)
        count += int(suspect.sum())
        for row, column in list(zip(rows[suspect], columns[suspect], strict=True))[:_MOST_LISTED]:
            found.append((float(ratios[row, column]), panel.names[column], start + row + 1))
    if found:
        found.sort(key=lambda jump: min(jump[0], 1 / max(jump[0], 1)))
        listed = found[:_MOST_LISTED]
        reading.repair(
            panel.source,
            f"kept {plural(count, 'jump')} that may be unadjusted splits, spin-offs or bad "
            f"prices{'' if len(listed) == count else f'; {len(listed)} of them'}",
            (f"{name} {panel.when(row)} ({100 * (r - 1):+.0f} %)" for r, name, row in listed),
        )


def _like_a_split(ratios: Floats, is_daily: bool) -> Mask:
    """Over a week or a month, large moves are common, so only those near a split's ratio count."""
    size = np.abs(np.log(ratios))
    if is_daily:
        suspect = (np.abs(ratios - 1) > 0.39) | (np.abs(size - np.log(1.5)) < 0.03)
    else:
        near = (np.abs(size[:, None] - _SPLITS) < 0.12).any(axis=1)
        suspect = near | (size > _SPLITS[1]) | (ratios < 0.6)
    return np.asarray(suspect)


def looks_like_gross_returns(prices: Floats) -> bool:
    """Values around 1 that do not remember the last one, as prices would."""
    sample = prices[:1000, :50]
    sample = sample[:, ~np.isnan(sample).any(axis=0)]
    if len(sample) < 30 or sample.size == 0 or np.abs(np.median(sample, axis=0) - 1).max() > 0.03:
        return False
    with np.errstate(all="ignore"):
        return bool((np.diff(sample, axis=0).var(axis=0) > 1.2 * sample.var(axis=0)).all())
