"""Parquet files and DataFrames, whose cells have types."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from benchmark_core import InputError
from benchmark_instances._files.sheet import TEXT, Floats, Sheet
from benchmark_instances._limits import check_size


def read_parquet(path: Path) -> pd.DataFrame:
    try:
        with pq.ParquetFile(path) as file:
            check_size(path, file.metadata.num_rows * file.metadata.num_columns, "cells")
            table = file.read()
            table.validate(full=True)
            frame: pd.DataFrame = table.to_pandas()
    except InputError:
        raise
    except Exception as error:  # pandas fails in many ways on damaged metadata
        raise InputError(f"{path}: is not a readable Parquet file: {error}") from None
    return frame


def with_index_in_front(frame: pd.DataFrame) -> pd.DataFrame:
    """The index as columns, unless it only counts rows."""
    index = frame.index
    if index.name is None and pd.api.types.is_integer_dtype(index):
        return frame
    names = [str(name or "") for name in index.names]
    return frame.rename_axis(names).reset_index(allow_duplicates=True)


def frame_sheet(source: str, frame: "pd.DataFrame | pd.Series[Any]") -> Sheet:
    frame = frame.to_frame(frame.name or "") if isinstance(frame, pd.Series) else frame
    check_size(source, frame.size, "cells")
    frame = with_index_in_front(frame)
    levels = frame.columns.nlevels
    columns = [
        (header if isinstance(header, tuple) and levels > 1 else (header,), _cells_of(column))
        for header, column in frame.items()
    ]
    numbers = [0] * levels + list(range(1, len(frame) + 1))
    return typed_sheet(source, columns, numbers, header_rows=levels)


def _cells_of(column: "pd.Series[Any]") -> Any:
    if column.dtype.kind in "iuf":
        return column.to_numpy(np.float64, na_value=np.nan)
    if pd.api.types.is_object_dtype(column):
        return column.to_numpy()
    codes, distinct = pd.factorize(column)
    texts = pa.array([_as_text(cell) for cell in distinct], TEXT)
    return texts.take(pa.array(codes, mask=codes < 0))


def typed_sheet(
    source: str,
    columns: Sequence[tuple[Sequence[object], Any]],
    row_numbers: Sequence[int],
    header_rows: int | None = None,
) -> Sheet:
    """Each column is its headers, and its cells as floats, as Arrow text or as any objects."""
    height, top = len(row_numbers), header_rows or 0
    stored = np.full((height, len(columns)), np.nan)
    pieces, lengths = [pa.array([""], TEXT)], []
    for position, (headers, cells) in enumerate(columns):
        pieces.append(pa.array([_as_text(header) for header in headers], TEXT))
        if isinstance(cells, pa.Array):
            pieces.append(cells)
        elif cells.dtype == object:
            stored[top:, position], texts = _numbers_and_texts(cells)
            pieces.append(texts)
        else:
            stored[top:, position] = cells
        lengths.append(top if isinstance(cells, np.ndarray) and cells.dtype != object else height)
    return Sheet(
        source=source,
        text=pa.concat_arrays(pieces),
        row_numbers=np.array(row_numbers, np.intp),
        row_starts=np.arange(height),
        row_lengths=np.full(height, len(columns)),
        column_starts=np.cumsum([1, *lengths])[:-1],
        column_lengths=np.array(lengths, np.intp),
        stored=stored,
        header_rows=header_rows,
    )


def _numbers_and_texts(cells: NDArray[np.object_]) -> tuple[Floats, pa.Array]:
    numeric = [isinstance(cell, float | np.floating) or type(cell) is int for cell in cells]
    numbers = np.full(len(cells), np.nan)
    numbers[numeric] = [float(str(c)) if type(c) is int else c for c in cells[numeric]]
    texts = ["" if skip else _as_text(cell) for cell, skip in zip(cells, numeric, strict=True)]
    return numbers, pa.array(texts, TEXT)


def _as_text(cell: Any) -> str:
    return "" if pd.isna(cell) is True else str(cell).encode(errors="replace").decode()
