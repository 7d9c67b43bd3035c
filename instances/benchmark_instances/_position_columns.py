"""Which columns of a list of stocks hold their names and their sizes."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from benchmark_core import InputError
from benchmark_instances._reading import Ambiguous, Reading, option
from benchmark_instances._table import words
from benchmark_instances._table.number_spellings import is_missing, is_number
from benchmark_instances._table.numbers import Numbers
from benchmark_instances._table.table import Table
from benchmark_instances._tickers import match_tickers

_MEASURES = {"weight": words.WEIGHT, "value": words.VALUE, "shares": words.SHARES}
_LIKE_A_WEIGHT = re.compile(r"weight|gewicht|poids|pond[eé]ra|peso|%", re.IGNORECASE)
_NO_WEIGHT = re.compile(r"change|chg|yield|return|rendite|perf|active", re.IGNORECASE)


def find_sizes(table: Table, reading: Reading) -> tuple[int | None, str | None]:
    headers = table.headers
    if (chosen := reading.options.weight_column) is not None:
        if (column := table.find(chosen)) is None:
            raise InputError(
                f"{option('weight_column')}: {table.source} has no column {chosen!r}, but "
                f"{table.listed_headers()}"
            )
        measures = (name for name, known in _MEASURES.items() if words.among(chosen, known))
        return column, next(measures, "weight")
    similar = [
        column
        for column, header in enumerate(headers)
        if _LIKE_A_WEIGHT.search(header) and not _NO_WEIGHT.search(header)
    ]
    for measure, vocabulary in _MEASURES.items():
        columns = words.ranked(headers, vocabulary)
        columns = [c for c in columns if words.key(headers[c]) == words.key(headers[columns[0]])]
        if measure == "weight" and not columns:
            has_others = any(words.among(h, words.VALUE, words.SHARES) for h in headers)
            columns = [] if has_others and any("%" in headers[c] for c in similar) else similar
        columns = [c for c in columns if not all(map(is_missing, table.labels(c)))] or columns
        if len(columns) > 1:
            raise Ambiguous(
                f"{table.source}: the columns {', '.join(headers[c] for c in columns)} could each "
                f"hold the {measure}; give {option('weight_column', 'NAME')}"
            )
        if columns:
            return columns[0], measure
    return _column_that_sums_to_one(table, reading)


def _column_that_sums_to_one(table: Table, reading: Reading) -> tuple[int | None, str | None]:
    """Weights show themselves in any language."""
    found = []
    for column, header in enumerate(table.headers[:50]):
        if words.is_known(header):
            continue
        numeric = table.only(np.array([is_number(cell) for cell in table.labels(column)], bool))
        with suppress(InputError), np.errstate(all="ignore"):
            total = Numbers(numeric, [column], Reading(reading.options)).values().sum()
            if len(numeric.rows) > 1 and (0.98 < total < 1.02 or 98 < total < 102):
                found.append(column)
    if len(found) != 1:
        return None, None
    reading.repair(
        table.source,
        f"took column {table.headers[found[0]] or found[0] + 1} for the weights, since it sums to "
        f"100 %; if it is not, give {option('weight_column', 'NAME')}",
    )
    return found[0], "weight"


def find_names(table: Table, assets: Sequence[str], size_column: int | None) -> int:
    """The one that names the most stocks of the market, whatever its header."""
    named = words.ranked(table.headers, words.TICKER)
    others = [
        column
        for column, header in enumerate(table.headers[:50])
        if column != size_column and header.casefold() != "representative"
    ]

    def matched(column: int) -> int:
        names = [name.removeprefix("'") for name in table.distinct(column)[0]]
        return len(set(match_tickers(names, assets)) - {None})

    if not named and not others:
        raise InputError(f"{table.source}: needs a column of names; found {table.listed_headers()}")
    counts = {column: matched(column) for column in dict.fromkeys([*named, *others])}
    best = max(counts, key=lambda column: counts[column])
    # A code such as PA or USD in another column is no reason to pass over a column of tickers.
    return best if not named or counts[best] > 1 or best in named else named[0]
