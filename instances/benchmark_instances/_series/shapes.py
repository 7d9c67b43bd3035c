"""Tells the shape of a table, and reads it accordingly."""

import numpy as np

from benchmark_core import InputError
from benchmark_instances._reading import Reading
from benchmark_instances._series.dated_rows import dated_rows
from benchmark_instances._series.fields import on_one_level, on_two_levels
from benchmark_instances._series.long import long_panel
from benchmark_instances._series.panel import Panel
from benchmark_instances._series.values import Wanted
from benchmark_instances._series.wide import wide_panel
from benchmark_instances._table import words
from benchmark_instances._table.header import check_row_lengths
from benchmark_instances._table.number_spellings import is_missing, is_number, matches
from benchmark_instances._table.table import Table


def panel_of(table: Table, wanted: Wanted, reading: Reading) -> Panel:
    table, date, positions = dated_rows(table, reading)
    if levels := on_two_levels(table, positions):
        table, columns = levels
        check_row_lengths(table, reading)
        reading.note(table.source, "headers of tickers and fields")
        return wide_panel(table, date, columns, wanted, reading)
    check_row_lengths(table, reading)
    empty, textual = _columns_without_numbers(table, positions)
    unused = {*textual, *(position for position in empty if not table.headers[position])}
    numeric = [position for position in positions if position not in unused]
    ticker = None if date is None else _ticker_column(table, date, textual, numeric)
    numeric = [position for position in numeric if position != ticker]
    if not numeric:
        if textual:
            table.refuse(0, textual[-1], "is not a number, and no column holds numbers")
        raise InputError(f"{table.source}: has no column of numbers")
    headers = [table.headers[position] for position in numeric]
    if all(is_number(header) and not header.isdigit() for header in headers) or (
        table.header_row is None and len(numeric) > 1
    ):
        raise InputError(
            f"{table.source}: the first row must name the columns, but it holds numbers"
        )
    if date is not None and ticker is not None:
        return long_panel(table, date, ticker, numeric, wanted, reading)
    for position in textual:
        if date is not None and words.key(table.headers[position]) == words.key(
            table.headers[date]
        ):
            differs = np.array(table.labels(position)) != np.array(table.labels(date))
            why = f"differs from the date in column {date + 1}; give each stock a file of its own"
            table.refuse_first(differs, [position], why)
    if textual:
        names = (table.headers[position] or position + 1 for position in textual)
        reading.repair(table.source, "dropped columns that hold text and no numbers", names)
    columns = on_one_level(table, numeric, wanted, getattr(reading.options, wanted.column_key))
    return wide_panel(table, date, columns, wanted, reading)


def _columns_without_numbers(table: Table, positions: list[int]) -> tuple[list[int], list[int]]:
    """Those that are empty, and those that hold only text."""
    rows = table.rows[np.unique(np.linspace(0, len(table.rows) - 1, 5).astype(int))]
    cells = table.sheet.cells(rows, positions)
    plain = matches(cells, r"^[-$]?[0-9]+([.,][0-9]+)?$").reshape(len(rows), -1).any(axis=0)
    doubtful = np.array(positions)[~plain].tolist()
    empty, textual = _blank_columns(table, doubtful), []
    for position in sorted(set(doubtful) - set(empty)):
        sample = [row[0] for row in table.sheet.labels(rows, [position])]
        if any(map(is_number, sample)):
            continue
        distinct, _ = table.distinct(position)
        given = [cell for cell in distinct if not is_missing(cell)]
        # A stock called NA is text in a column of names.
        is_name = any(distinct) and words.among(table.headers[position], words.TICKER)
        if not given and not is_name:
            empty.append(position)
        elif not any(map(is_number, given)):
            textual.append(position)
    return empty, textual


def _blank_columns(table: Table, positions: list[int]) -> list[int]:
    """In bulk, since a spreadsheet may save thousands of them."""
    unnamed = [position for position in positions if not table.headers[position]]
    if not unnamed:
        return []
    filled = np.zeros(len(unnamed), bool)
    for rows in np.array_split(table.rows, 1 + len(table.rows) * len(unnamed) // 2**20):
        filled |= (
            matches(table.sheet.cells(rows, unnamed), ".").reshape(-1, len(unnamed)).any(axis=0)
        )
    return [position for position, has_text in zip(unnamed, filled, strict=True) if not has_text]


def _ticker_column(table: Table, date: int, textual: list[int], numeric: list[int]) -> int | None:
    """The column that makes the table a long one."""
    if len(textual) + len(numeric) > 100:
        return None
    named = [p for p in words.ranked(table.headers, words.TICKER) if p in textual or p in numeric]
    headers = [table.headers[p] for p in numeric if words.key(table.headers[p]) != "index"]
    is_priced = any(words.among(h, words.ADJUSTED, words.CLOSE, words.RETURN) for h in headers)
    # SYM and NAV are tickers too, so a column of numbers needs repeated dates to be one of codes.
    if named and named[0] in textual and is_priced:
        return named[0]
    dates, _ = table.distinct(date)
    if 3 * len(dates) > 2 * len(table.rows):
        return None
    # Under headers in an unknown language: the text that tells the rows of one date apart.
    varied = [position for position in textual if len(table.distinct(position)[0]) > 1]
    return next(iter(named or varied), None)
