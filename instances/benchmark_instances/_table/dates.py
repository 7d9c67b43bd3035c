"""The dates of a column, in the order of day and month that the column itself shows."""

import re
from dataclasses import dataclass
from datetime import UTC
from typing import Self
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from benchmark_instances._files.sheet import Ints, Mask
from benchmark_instances._limits import check_size
from benchmark_instances._reading import Ambiguous, Reading, option
from benchmark_instances._table.date_spellings import ORDERS, Spelling, spelling
from benchmark_instances._table.table import Table

Moments = NDArray[np.datetime64]
SECONDS, DAYS = "datetime64[s]", "datetime64[D]"
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@dataclass(frozen=True, eq=False)
class Dates:
    local: Moments
    """Days, or the times of day as written where a day has several rows."""
    utc: Moments | None = None
    """Only for times of day with a time zone."""

    @property
    def keys(self) -> Moments:
        """What rows are sorted and matched by."""
        return self.local if self.utc is None else self.utc

    def take(self, rows: Ints | Mask) -> Self:
        return type(self)(self.local[rows], None if self.utc is None else self.utc[rows])


def in_words(moment: np.datetime64) -> str:
    return str(np.datetime_as_string(moment, unit="auto"))


def read_dates(table: Table, column: int, reading: Reading, stocks: Ints | None = None) -> Dates:
    """`stocks` tells the rows of a long table apart."""
    cells, codes = table.distinct(column)
    check_size(table.source, len(cells), "dates")
    spellings = [spelling(cell) for cell in cells]
    unreadable = np.array([not one.readings for one in spellings])
    table.refuse_first(unreadable[codes], [column], "is not a date such as 2020-12-31")
    order = _order(table, column, cells, spellings, codes, reading)
    moments = [one.readings[order] for one in spellings]
    offsets = [one.offset for one in spellings if one.offset is not None]
    utc = None
    if len(offsets) == len(moments):
        utc = np.array(moments, SECONDS) - np.array(offsets, "timedelta64[s]")
        if zone := reading.options.time_zone:
            table.refuse_first((utc > np.datetime64("9999"))[codes], [column], "is out of range")
            zoned = (moment.replace(tzinfo=UTC) for moment in utc.tolist())
            moments = [moment.astimezone(ZoneInfo(zone)).replace(tzinfo=None) for moment in zoned]
    local = np.array(moments, SECONDS)
    days = local.astype(DAYS)
    if (days != local).any():
        if not _one_row_a_day(local[codes], stocks):
            return Dates(local, utc).take(codes)
        if utc is not None and not reading.options.time_zone:
            days = _trading_days(table.source, days, reading)
    return Dates(days.astype(SECONDS)[codes])


def _order(
    table: Table,
    column: int,
    cells: list[str],
    spellings: list[Spelling],
    codes: Ints,
    reading: Reading,
) -> str:
    misfits = {o: np.array([o not in one.readings for one in spellings]) for o in ORDERS}
    orders = [order for order in ORDERS if not misfits[order].any()]
    if not orders:
        order = min(ORDERS, key=lambda order: misfits[order].sum())
        why = f"is not written {_ORDER_NAMES[order]}, as other dates of the column are"
        table.refuse_first(misfits[order][codes], [column], why)
    if len(orders) == len(ORDERS) and all(len({*one.readings.values()}) == 1 for one in spellings):
        return orders[0]
    if reading.options.date_order in orders:
        orders = [reading.options.date_order]
    # Taking the day for a two-digit year scatters a few months over decades.
    spans = {o: np.ptp(np.array([one.readings[o] for one in spellings], DAYS)) for o in orders}
    if "ymd" in orders and len(orders) > 1 and len(cells) > 1:
        year_last = min(span for order, span in spans.items() if order != "ymd")
        if spans["ymd"] > 5 * year_last:
            orders.remove("ymd")
        elif year_last > 5 * spans["ymd"]:
            orders = ["ymd"]
    if "dmy" in orders and all(re.match(r"\d+\. ?\d+\.", cell) for cell in cells):
        orders = [order for order in orders if order != "mdy"]  # nobody writes 12.31.2020
    differ = np.array([len({one.readings[o] for o in orders}) > 1 for one in spellings])
    if differ.any():
        row = int(differ[codes].argmax())
        readings = " or ".join(f"{spellings[codes[row]].readings[o]:%Y-%m-%d}" for o in orders)
        choice = option("date_order", " or ".join(orders))
        why = f"is ambiguous: it could be {readings}, and no date shows which; give {choice}"
        raise Ambiguous(table.complaint(row, column, why))
    if len(orders) == 1:
        reading.prove("date_order", orders[0])
    reading.note(table.source, f"dates {_ORDER_NAMES[orders[0]]}")
    return orders[0]


def _one_row_a_day(moments: Moments, stocks: Ints | None) -> bool:
    groups = np.zeros(len(moments), np.intp) if stocks is None else stocks
    order = np.lexsort((moments, groups))
    moments, same_stock = moments[order], np.diff(groups[order]) == 0
    same_day = np.diff(moments.astype(DAYS)) == np.timedelta64(0, "D")
    return not (same_stock & same_day & (moments[1:] != moments[:-1])).any()


def _trading_days(source: str, days: Moments, reading: Reading) -> Moments:
    """Monday's midnight in Berlin is a Sunday in UTC, and New York's close a Saturday in Tokyo."""
    if np.is_busday(days).mean() < 0.9:
        for shift, direction in ((1, "later"), (-1, "earlier")):
            moved = days + np.timedelta64(shift, "D")
            if np.is_busday(moved).all():
                reading.repair(
                    source,
                    f"its times fall on weekends in their own zone, so each was dated a day "
                    f"{direction}; to name the exchange's zone, give {option('time_zone', 'NAME')}",
                )
                return moved
    return days
