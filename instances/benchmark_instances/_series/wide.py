"""Tables with one row per date."""

from collections import Counter, defaultdict

import numpy as np
import pyarrow.compute as pc

from benchmark_core import InputError
from benchmark_instances._files.sheet import Floats
from benchmark_instances._limits import check_market_size
from benchmark_instances._reading import Reading, option
from benchmark_instances._series.fields import Column
from benchmark_instances._series.panel import Panel, calendar_of, enter, report_repeats
from benchmark_instances._series.values import Wanted, read_values
from benchmark_instances._table import words
from benchmark_instances._table.dates import read_dates
from benchmark_instances._table.number_spellings import is_missing
from benchmark_instances._table.table import Table, position_of


def wide_panel(
    table: Table, date: int | None, columns: list[Column], wanted: Wanted, reading: Reading
) -> Panel:
    columns = chosen_fields(table, columns, wanted, reading)
    names, positions = [c.name for c in columns], [c.position for c in columns]
    check_market_size(table.source, len(table.rows), len(names))
    dates = None if date is None else read_dates(table, date, reading)
    cash = position_of(wanted.cash_column, names) if wanted.cash_column else None
    rates = [] if cash is None else [cash]
    values, are_returns = read_values(table, positions, rates, dates, wanted, reading)
    if dates is not None and not (dates.keys[1:] > dates.keys[:-1]).all():
        dates, places = calendar_of(table.source, dates, len(names))
        given, values = values, np.empty((len(dates.local), len(names)))

        def conflict(row: int, earlier: int, column: int) -> InputError:
            why = f"conflicts with row {table.row_number(earlier)}: the date is there twice"
            return InputError(table.complaint(row, positions[column], why))

        report_repeats(table.source, enter(values, places, given, conflict), reading)
    panel = Panel(table.source, names, values, dates, are_returns)
    return panel.columns(_without_copies(table, columns, values, reading))


def chosen_fields(
    table: Table, columns: list[Column], wanted: Wanted, reading: Reading
) -> list[Column]:
    """For each stock, the best of its fields that has values."""
    chosen: str | None = getattr(reading.options, wanted.column_key)
    by_name = defaultdict(list)
    for column in columns:
        by_name[column.name].append(column)
    fields = list(dict.fromkeys(column.field for column in columns if column.field is not None))
    if chosen is not None and (position := position_of(chosen, fields)) is not None:
        ranks = {fields[position]: (0, 0)}
    elif chosen is not None and wanted.role != "index":
        raise InputError(
            f"{option(wanted.column_key)}: {table.source} has no column {chosen!r}, but "
            f"{table.listed_headers()}"
        )
    elif len(fields) == 1 and not words.among(fields[0], words.OTHER_FIELDS):
        ranks = {fields[0]: (0, 0)}
    else:
        ranks = {field: rank for field in fields if (rank := wanted.field_rank(field))}
    if fields and not ranks:
        raise InputError(
            f"{table.source}: which column holds the {'returns' if wanted.returns else 'close'}? "
            f"It has {', '.join(fields[:15])}; give {option(wanted.column_key, 'NAME')}"
        )
    taken = []
    for own in by_name.values():
        usable = sorted((c for c in own if c.field in ranks), key=lambda c: ranks[c.field or ""])
        if len(usable) > 1:
            best = next((c for c in usable if _has_values(table, c.position)), usable[0])
            usable = [column for column in usable if column.field == best.field]
        taken += usable or [column for column in own if column.field is None]
    for field, count in Counter(c.field for c in taken if c.field).items():
        share = "" if count == len(taken) else f" for {count} of {len(taken)} series"
        reading.note(table.source, f"took the column {field}{share}")
    return sorted(taken, key=lambda column: column.position)


def _has_values(table: Table, position: int) -> bool:
    return not all(is_missing(cell.as_py()) for cell in pc.unique(table.column(position)))


def _without_copies(
    table: Table, columns: list[Column], values: Floats, reading: Reading
) -> list[int]:
    first: dict[str, int] = {}
    for i, column in enumerate(columns):
        other = first.setdefault(column.name, i)
        if other == i:
            continue
        if not np.array_equal(values[:, i], values[:, other], equal_nan=True):
            count = sum(one.name == column.name for one in columns)
            row = table.sheet.row_numbers[table.header_row or 0]
            raise InputError(
                f"{table.source}, row {row}, column {column.position + 1}: {count} columns are "
                f"called {column.name!r}, and their values differ"
            )
        reading.repair(table.source, f"dropped a second, equal column {column.name}")
    return list(first.values())
