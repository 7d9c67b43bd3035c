"""CSV and Parquet files as tables of cells, indexed by the row number that a user would see."""

import csv
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from benchmark_core import InputError
from benchmark_instances._text import read_text


def read_table(path: Path) -> pd.DataFrame:
    if path.suffix.lower() in (".xls", ".xlsx", ".ods"):
        raise InputError(f"{path}: is a spreadsheet; save it as CSV UTF-8")
    return _read_parquet(path) if path.suffix.lower() in (".parquet", ".pq") else _read_csv(path)


def _read_parquet(path: Path) -> pd.DataFrame:
    try:
        with pq.ParquetFile(path) as file:
            table: pd.DataFrame = file.read().to_pandas()
    except (OSError, ValueError, pa.ArrowException) as error:
        raise InputError(f"{path}: is not a Parquet file: {error}") from None
    if table.index.name is not None or not pd.api.types.is_integer_dtype(table.index):
        table = table.rename_axis(str(table.index.name or "")).reset_index(allow_duplicates=True)
    table.columns = pd.Index([str(name).strip() for name in table.columns])
    return table.set_axis(range(1, len(table) + 1))


def _read_csv(path: Path) -> pd.DataFrame:
    text = read_text(path)
    header_line = text.lstrip().partition("\n")[0].partition("\r")[0]
    separator = max(
        ",;\t|", key=lambda mark: len(next(csv.reader([header_line], delimiter=mark), []))
    )
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    rows: dict[int, list[str]] = {}
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells):
                rows[reader.line_num] = cells
    except csv.Error as error:
        raise InputError(f"{path}, row {reader.line_num}: is not CSV: {error}") from None
    if not rows:
        raise InputError(f"{path}: is empty")
    header_row = next(iter(rows))
    header = rows.pop(header_row)
    while not header[-1]:
        header.pop()
    width = len(header)
    for number, cells in rows.items():
        if any(cells[width:]):
            raise InputError(
                f"{path}, row {number}: has {len(cells)} cells, but the header in row "
                f"{header_row} has {width}"
            )
    padded = [(cells + [""] * width)[:width] for cells in rows.values()]
    grid = np.array(padded, dtype=object).reshape(len(rows), width)
    return pd.DataFrame(grid, index=list(rows), columns=header, dtype=object)
