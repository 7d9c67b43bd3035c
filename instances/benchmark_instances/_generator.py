"""Seeded markets with a market factor, sector factors, fat tails and skewed capitalisations.

Stored results refer to these markets by content, so the numbers must never change: they come
from numpy's frozen `RandomState`, and prices are rounded beyond what platforms disagree on.
"""

import math

import numpy as np
from numpy.typing import NDArray

from benchmark_core import Market

# Name: share of the stocks, mean beta, annual volatility of the sector's own factor.
_SECTORS = {
    "Financials": (0.17, 1.15, 0.10),
    "Industrials": (0.15, 1.05, 0.07),
    "Technology": (0.14, 1.20, 0.12),
    "Consumer Discretionary": (0.14, 1.05, 0.08),
    "Health Care": (0.11, 0.90, 0.11),
    "Materials": (0.07, 1.10, 0.12),
    "Consumer Staples": (0.07, 0.65, 0.08),
    "Energy": (0.07, 1.10, 0.20),
    "Utilities": (0.05, 0.50, 0.13),
    "Telecommunications": (0.03, 0.75, 0.11),
}
_WEEKS = 52
_MARKET_DRIFT, _MARKET_VOLATILITY, _OWN_VOLATILITY = 0.06, 0.15, 0.22
_STYLE_FACTORS, _STYLE_VOLATILITY = 3, 0.04


def generate_market(names: int, periods: int, seed: int) -> Market:
    """`periods` weekly prices of `names` stocks, and the index that holds all of their shares."""
    random = np.random.RandomState(seed)
    share, mean_beta, sector_volatility = np.array(list(_SECTORS.values())).T
    sector = _sectors_of(names, share, random)

    # Log-normal sizes, more spread in wider markets; small stocks are the more volatile.
    size = np.clip(random.standard_normal(names), -3, 3)
    capitalisation = 2e9 * np.exp((0.3 + 0.33 * math.log10(names)) * size)
    beta = mean_beta[sector] + 0.2 * random.standard_normal(names)
    sector_loading = 1 + 0.25 * random.standard_normal(names)
    own_volatility = _OWN_VOLATILITY * np.exp(0.3 * random.standard_normal(names) - 0.15 * size)

    def shocks(columns: int, freedom: int) -> NDArray[np.float64]:
        """Student's t, scaled so that a year's sum has variance 1."""
        draws = np.clip(random.standard_t(freedom, (periods - 1, columns)), -15, 15)
        return draws * math.sqrt((freedom - 2) / freedom / _WEEKS)

    log_returns = beta * _MARKET_VOLATILITY * shocks(1, 5)
    log_returns += sector_loading * (sector_volatility * shocks(len(share), 6))[:, sector]
    for _ in range(_STYLE_FACTORS):
        log_returns += random.standard_normal(names) * _STYLE_VOLATILITY * shocks(1, 6)
    log_returns += own_volatility * shocks(names, 4)
    log_returns *= _turbulence(periods - 1, random)[:, None]
    log_returns += (_MARKET_DRIFT - own_volatility**2 / 2) / _WEEKS

    first_prices = random.uniform(20, 200, names)
    growth = np.vstack([np.zeros(names), np.cumsum(log_returns, axis=0)])
    prices = np.round(first_prices * np.exp(np.clip(growth, -12, 12)), 6)
    shares = np.ceil(capitalisation / first_prices)
    market_value = np.array([math.fsum(row * shares) for row in prices])
    digits, labels = len(str(names)), list(_SECTORS)
    return Market(
        assets=tuple(f"GEN{i:0{digits}}" for i in range(1, names + 1)),
        prices=prices,
        index=1000 * market_value / market_value[0],
        index_shares=shares,
        sectors=tuple(labels[k] for k in sector),
        generated=True,
    )


def _sectors_of(
    names: int, share: NDArray[np.float64], random: np.random.RandomState
) -> NDArray[np.intp]:
    """One stock for each sector, then the rest in proportion, shuffled."""
    first = np.arange(min(names, len(share)))
    rest = names - len(first)
    others = np.searchsorted(np.cumsum(share), (np.arange(rest) + 0.5) / max(rest, 1))
    return random.permutation(np.concatenate([first, others]))


def _turbulence(periods: int, random: np.random.RandomState) -> NDArray[np.float64]:
    """A slowly changing scale on all returns, so that volatile weeks come in clusters."""
    persistence, spread = 0.92, 0.25
    level = random.standard_normal(periods)
    for t in range(1, periods):
        level[t] = persistence * level[t - 1] + math.sqrt(1 - persistence**2) * level[t]
    return np.exp(spread * level - spread**2)
