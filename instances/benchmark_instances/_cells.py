"""Numbers and dates from the cells of a table. An error names the file, row and column."""

from datetime import datetime
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from benchmark_core import InputError

Floats = NDArray[np.float64]


def refuse_first(path: Path, table: pd.DataFrame, wrong: NDArray[np.bool_], why: str) -> None:
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        _refuse(path, table, row, column, why)


def _refuse(path: Path, table: pd.DataFrame, row: int, column: int, why: str) -> NoReturn:
    cell: Any = table.iat[row, column]
    place = f"{path}, row {table.index[row]}, column {table.columns[column] or column + 1}"
    empty = pd.isna(cell) is True or str(cell) == ""
    raise InputError(f"{place}: " + ("the cell is empty" if empty else f"'{cell}' {why}"))


def is_number(cell: Any) -> bool:
    try:
        float(cell)
    except (TypeError, ValueError):
        return False
    return True


def numbers(path: Path, table: pd.DataFrame) -> Floats:
    why = "is not a plain number such as 1234.5"
    cells = table.to_numpy()
    try:
        values = cells.astype(np.float64)
    except (TypeError, ValueError):
        row, column = next(place for place, cell in np.ndenumerate(cells) if not is_number(cell))
        _refuse(path, table, row, column, why)
    refuse_first(path, table, ~np.isfinite(values), why)
    return values


def dates(path: Path, column: pd.DataFrame) -> NDArray[np.datetime64]:
    """ISO dates only, so that day and month are never guessed. Times stay as written."""
    moments = []
    for row, cell in enumerate(column.iloc[:, 0]):
        try:
            moments.append(datetime.fromisoformat(str(cell).replace("/", "-")).replace(tzinfo=None))
        except ValueError:
            _refuse(path, column, row, 0, "is not a date such as 2020-12-31")
    return np.array(moments, dtype="datetime64[s]")
