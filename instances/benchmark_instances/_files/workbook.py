"""The sheets of xlsx and xls files."""

import re
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from benchmark_core import InputError
from benchmark_instances._files.frames import typed_sheet
from benchmark_instances._files.sheet import Sheet
from benchmark_instances._limits import check_size

_COLUMN = re.compile(rb"""\sr=["']([A-Za-z]{1,9})\d""")
_ROW = re.compile(rb"""\sr=["'][A-Za-z]*(\d{1,18})""")


def read_workbook(path: Path, wanted: str | None) -> dict[str, Sheet]:
    """The sheet that is `wanted`, or else all visible sheets that are not empty."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    try:
        if zipfile.is_zipfile(path):
            _check_extent(path)
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        names = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        if wanted is not None:
            names = [name for name in book.sheet_names if name.casefold() == wanted.casefold()]
            if not names:
                listed = ", ".join(book.sheet_names)
                raise InputError(f"{path}: has no sheet {wanted!r}, but {listed}")
        grids = {}
        for name in names:
            sheet = book.get_sheet_by_name(name)
            check_size(path, sheet.height * sheet.width, "workbook cells")
            grids[name] = sheet.to_python(skip_empty_area=False)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic of the Rust reader is no Exception
        raise InputError(f"{path}: is not a readable workbook: {error}") from None
    return sheets_of(path, grids, several=len(book.sheet_names) > 1)


def sheets_of(path: Path, grids: dict[str, list[list[Any]]], *, several: bool) -> dict[str, Sheet]:
    sheets = {n: _sheet(f"{path}#{n}" if several else str(path), g) for n, g in grids.items()}
    return {name: sheet for name, sheet in sheets.items() if sheet.height}


def _check_extent(path: Path) -> None:
    """The reader fills the rectangle up to the farthest cell, and aborts if it cannot."""
    with zipfile.ZipFile(path) as archive:
        if not any(name.endswith("workbook.xml") for name in archive.namelist()):
            raise InputError(f"{path}: is an archive, but no xlsx workbook; unpack or convert it")
        check_size(path, sum(member.file_size for member in archive.infolist()), "bytes")
        cells = 0
        for name in archive.namelist():
            if "worksheets/" not in name:
                continue
            height, width, tail = 0, 0, b""
            with archive.open(name) as member:
                while block := member.read(1 << 22):
                    text, tail = tail + block, block[-40:]
                    height = max([height, *map(int, set(_ROW.findall(text)))])
                    width = max([width, *map(_column_number, set(_COLUMN.findall(text)))])
                    check_size(path, cells + height * width, "workbook cells")
            cells += height * width


def _column_number(letters: bytes) -> int:
    return sum((code - 64) * 26**place for place, code in enumerate(reversed(letters.upper())))


def _sheet(source: str, grid: list[list[Any]]) -> Sheet:
    rows = [number for number, row in enumerate(grid) if any(str(cell).strip() for cell in row)]
    cells = np.array([grid[row] for row in rows], dtype=object)
    columns = [((), column) for column in cells.T if (column != "").any()]
    return typed_sheet(source, columns, [row + 1 for row in rows])
