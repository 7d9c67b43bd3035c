"""Tables in HTML and in Excel 2003's XML, which many fund sites offer under the name .xls."""

import re
from contextlib import suppress
from html.parser import HTMLParser
from pathlib import Path

from benchmark_core import InputError
from benchmark_instances._files.sheet import Sheet
from benchmark_instances._files.text import read_bytes, read_utf8
from benchmark_instances._files.workbook import sheets_of
from benchmark_instances._limits import check_size
from benchmark_instances._reading import Reading

_START = re.compile(rb"\s*<(\?xml|!doctype|html|table|head|meta|(ss:)?workbook)", re.IGNORECASE)


def is_markup(path: Path) -> bool:
    return _START.match(re.sub(rb"[^\t-~]", b"", read_bytes(path, 400))) is not None


def read_markup(path: Path, wanted: str | None, reading: Reading) -> dict[str, Sheet]:
    """Sheets by name; the tables of a page are called 1, 2, …."""
    parser = _Tables(path)
    try:
        parser.feed(read_utf8(path, reading).decode())
    except AssertionError as error:  # how the parser refuses a malformed declaration
        raise InputError(f"{path}: is not readable HTML or XML: {error}") from None
    grids = {name: rows for name, rows in parser.grids.items() if wanted in (None, name)}
    if not any(grids.values()):
        raise InputError(f"{path}: holds HTML or XML, but no table {wanted or ''}".strip())
    for rows in grids.values():
        width = max(map(len, rows), default=0)
        check_size(path, width * len(rows), "workbook cells")
        for row in rows:
            row += [""] * (width - len(row))
    return sheets_of(path, grids, several=len(parser.grids) > 1)


class _Tables(HTMLParser):
    """Lenient, since these files are seldom valid XML."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.grids: dict[str, list[list[str | float]]] = {}
        self._path, self._name, self._cells = path, "", 0
        self._rows: list[list[str | float]] = []
        self._text: list[str] | None = None
        self._is_number, self._span = False, 1

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag = tag.removeprefix("ss:")
        given = {key.removeprefix("ss:"): value or "" for key, value in attrs}

        def count(key: str, default: int) -> int:
            return int(given[key]) if re.fullmatch(r"[0-9]{1,5}", given.get(key, "")) else default

        if tag in ("table", "tr", "row", "td", "th", "cell"):
            self._end_cell()
        if tag == "worksheet":
            self._name = given.get("name", "")
        elif tag == "table":
            self._rows = self.grids[self._name or str(len(self.grids) + 1)] = []
        elif tag in ("tr", "row"):
            self._rows.append([])
        elif tag in ("td", "th", "cell") and self._rows:
            self._skip(count("index", 1) - 1 - len(self._rows[-1]))
            self._text, self._is_number = [], False
            self._span = count("colspan", 1) + count("mergeacross", 0)
        elif tag == "data":
            self._is_number = given.get("type") == "Number"

    def handle_endtag(self, tag: str) -> None:
        if tag.removeprefix("ss:") in ("table", "tr", "row", "td", "th", "cell", "data"):
            self._end_cell()

    def handle_data(self, data: str) -> None:
        if self._text is not None:
            self._text.append(data)

    def _end_cell(self) -> None:
        if self._text is None:
            return
        cell: str | float = " ".join("".join(self._text).split())
        if self._is_number:
            with suppress(ValueError):
                cell = float(cell)
        self._rows[-1].append(cell)
        self._text = None
        self._skip(self._span - 1)

    def _skip(self, cells: int) -> None:
        self._cells += max(cells, 1)
        check_size(self._path, self._cells, "workbook cells")
        self._rows[-1] += [""] * cells
