"""The settings of a canonical form, as sentences."""

import math
from collections.abc import Iterator
from typing import Any

from benchmark_reports._wording import OBJECTIVES, counted, short_percent

_ByName = float | dict[str, float]


def problem_in_words(settings: dict[str, Any], stocks: int) -> list[str]:
    window, mandate = settings["window"], settings["mandate"]
    options = dict(settings["objective"])
    kind = options.pop("kind")
    chosen = ", ".join(f"{key} = {str(value).lower()}" for key, value in options.items())
    aim = f"{'Maximise' if kind == 'similarity' else 'Minimise'} {OBJECTIVES.get(kind, kind)}"
    aim += f" ({chosen})" * bool(chosen)
    aim += f" over {counted(window['end'], 'return')}"
    aim += f", {settings['market']['periods_per_year']:g} a year."
    if later := window["test_end"] - window["end"]:
        aim += f" The next {later:,}, which no solver sees, are the test period."
    least = f"at least {mandate['min_names']} and " * (mandate["min_names"] > 0)
    names = f"Hold {least}at most {mandate['max_names']:,} of {counted(stocks, 'stock')}."
    return [aim, names, *_weights(mandate), *_trading(mandate), *_exposures(mandate)]


def _weights(mandate: dict[str, Any]) -> Iterator[str]:
    if limits := _between(mandate["min_weight"], mandate["max_weight"]):
        yield f"A stock that is held weighs {limits}."
    if ucits := mandate.get("ucits"):
        threshold, limit = short_percent(ucits["threshold"]), short_percent(ucits["limit"])
        yield f"The weights above {threshold} sum to at most {limit} (UCITS)."
    rate = mandate["cash_rate"]
    if not mandate["allow_cash"]:
        yield "The fund is fully invested."
    elif isinstance(rate, str):
        yield "Cash is allowed, at a rate that varies."
    else:
        yield f"Cash is allowed, and earns {short_percent(rate)} a period."


def _trading(mandate: dict[str, Any]) -> Iterator[str]:
    holdings, flow, costs = mandate["holdings"], mandate["cash_flow"], mandate["costs"]
    start = "cash" if holdings == "cash" else counted(len(holdings), "holding")
    change = f", and {abs(flow):,.10g} is {'deposited' if flow > 0 else 'withdrawn'}" * bool(flow)
    yield f"It starts from {start} worth {mandate['capital']:,.12g}{change}."
    if "max_turnover" in mandate:
        yield f"Turnover is at most {short_percent(mandate['max_turnover'])}."
    if limits := _between(mandate["min_trade"], mandate["max_trade"]):
        yield f"A trade is {limits} of the budget."
    if any(costs[key] for key in ("fixed", "buy", "sell")):
        limit = costs.get("limit")
        yield (
            f"A trade costs {_amount(costs['fixed'], money=True)}, plus {_amount(costs['buy'])} of "
            f"a purchase or {_amount(costs['sell'])} of a sale."
            + ("" if limit is None else f" Costs total at most {short_percent(limit)}.")
        )


def _exposures(mandate: dict[str, Any]) -> Iterator[str]:
    if "min_excess_return" in mandate:
        least = short_percent(mandate["min_excess_return"])
        yield f"The expected return exceeds the index's by at least {least} a period."
    for sector, (low, high) in mandate["sector_names"].items():
        yield f"The sector {sector} has {low} to {high} names."
    for row in mandate["linear"]:
        is_weight = set(row["coefficients"].values()) <= {0, 1}
        sides = [
            f"{words} {short_percent(row[key]) if is_weight else format(row[key], 'g')}"
            for key, words in (("min", "at least"), ("max", "at most"))
            if key in row
        ]
        yield f"Keep {row['label']} {' and '.join(sides)}."


def _between(low: _ByName, high: _ByName) -> str:
    sides = [f"at least {_amount(low)}"] if low else []
    if high not in (1, math.inf):
        sides.append(f"at most {_amount(high)}")
    return " and ".join(sides)


def _amount(setting: _ByName, *, money: bool = False) -> str:
    if isinstance(setting, dict):
        others = counted(len(setting) - 1, "stock")
        return f"{_amount(setting['default'], money=money)} (another amount for {others})"
    if setting == math.inf:
        return "any share"
    return f"{setting:,.10g}" if money else short_percent(setting)
