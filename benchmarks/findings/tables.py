"""Estimates with their uncertainty, as the cells of a Markdown table."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats

Tables = Iterator[tuple[str, pd.DataFrame]]
_CONFIDENCE = 0.95


def mean_with_interval(values: pd.Series) -> tuple[float, float, float]:
    """Student's interval. It takes the values for independent draws."""
    draws = values.dropna().to_numpy(float)
    mean = float(draws.mean())
    half = float(stats.t.ppf((1 + _CONFIDENCE) / 2, len(draws) - 1) * stats.sem(draws))
    return mean, mean - half, mean + half


def ratio(ratios: pd.Series, unit: str | list[str] | None = None, digits: int = 2) -> str:
    """The geometric mean and its interval.

    Ratios that agree in the index levels `unit` share their data, and count as one draw.
    """
    logs = pd.Series(np.log(ratios.astype(float)), ratios.index)
    draws = logs if unit is None else logs.groupby(level=unit).mean()
    mean, low, high = np.exp(mean_with_interval(draws))
    return f"{mean:.{digits}f} ({low:.{digits}f}–{high:.{digits}f})"


def ratio_with_range(ratios: pd.Series, digits: int = 2) -> str:
    """The geometric mean and the extremes, of ratios that all share their data."""
    known = ratios.dropna().astype(float)
    mean, low, high = stats.gmean(known), known.min(), known.max()
    return f"{mean:.{digits}f} [{low:.{digits}f}, {high:.{digits}f}]"


def percent_with_margin(values: pd.Series) -> str:
    mean, _, high = mean_with_interval(100 * values)
    return f"{mean:.1f} ± {high - mean:.1f}"


def count(is_so: pd.Series) -> str:
    return f"{is_so.sum()} of {len(is_so)}"


def markdown(table: pd.DataFrame) -> str:
    table = table.reset_index()
    rows = [list(table.columns), ["---"] * table.shape[1], *table.itertuples(index=False)]
    return "\n".join(f"| {' | '.join(map(_cell, row))} |" for row in rows)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "–" if np.isnan(value) else f"{value:.3g}"
    return str(value)
