"""The numbers of a table, with the decimal mark that the table itself shows."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from benchmark_instances._files.sheet import TEXT, Floats, Ints, Positions
from benchmark_instances._reading import Ambiguous, Reading, option
from benchmark_instances._table.number_spellings import PATTERNS, bytes_of, matches, parse
from benchmark_instances._table.table import Table

_BLOCK, _SAMPLE = 1 << 18, 20_000


class Numbers:
    """Reads some columns of a table."""

    def __init__(self, table: Table, columns: Positions, reading: Reading) -> None:
        self.table, self.columns = table, columns
        self.has_percent_signs = False
        self._reading = reading
        self._decimal = self._decimal_mark()
        if self._decimal == ",":
            reading.note(table.source, "decimal commas")

    def values(self, *, percent: bool = False, multipliers: bool = False) -> Floats:
        """Rows × columns, NaN where a value is missing. `percent` divides all by 100."""
        sheet, width = self.table.sheet, len(self.columns)
        values, done = np.empty((len(self.table.rows), width)), 0
        for rows in self._row_blocks(_BLOCK):
            cells = sheet.written(rows, self.columns)
            block = parse(cells, self._decimal, percent=percent, multipliers=multipliers)
            self.has_percent_signs |= _contains(cells, "%")
            if sheet.stored is not None:
                stored = sheet.numbers(rows, self.columns)
                if percent:
                    as_text = pa.array(stored).cast(TEXT)
                    stored = parse(as_text, ".", percent=True, multipliers=False)
                block = np.where(np.isnan(stored), block, stored)
            example = f"1234{self._decimal}5"
            self.table.only(np.arange(done, done + len(rows))).refuse_first(
                np.isinf(block), self.columns, f"is not a number such as {example}"
            )
            values[done : done + len(rows)] = block.reshape(-1, width)
            done += len(rows)
        return values

    def _row_blocks(self, cells: int) -> Iterator[Ints]:
        rows, step = self.table.rows, max(1, cells // len(self.columns))
        return (rows[start : start + step] for start in range(0, len(rows), step))

    def _decimal_mark(self) -> str:
        table, sheet, chosen = self.table, self.table.sheet, self._reading.options.decimal
        # Only where commas are decimal marks do files have thousands points and semicolons.
        points_are_plain = sheet.separator != ";" and chosen != ","
        marks: set[str] = set()
        for rows in self._row_blocks(_SAMPLE):
            cells = sheet.written(rows, self.columns)
            present = {mark for mark in ".," if _contains(cells, mark)}
            is_open = present - marks if points_are_plain and "," not in present else present
            if is_open and (proven := self._proven(cells)):
                return proven
            marks |= present
        if not marks:
            return "."
        rows = table.rows[: max(1, _SAMPLE // sheet.width)]
        if proven := self._proven(sheet.written(rows, range(sheet.width))) or chosen:
            return proven
        if "," in marks:
            self._doubt(",", refuse=True)
        elif not points_are_plain:
            self._doubt(".", refuse=False)
        return "."

    def _proven(self, cells: pa.Array) -> str | None:
        """The mark with which more cells are numbers."""
        if not _contains(cells, ",") and matches(cells[:50], r"^\d+\.(\d\d?|\d{4,})$").any():
            point, comma = 1, 0
        else:
            point, comma = (int(matches(cells, PATTERNS[mark]).sum()) for mark in ".,")
            if (
                point == comma
                and (matches(cells, PATTERNS["."]) > matches(cells, PATTERNS[","])).any()
            ):
                point += 1  # both marks are in use, and the other is refused where it stands
        if point == comma:
            return None
        self._reading.prove("decimal", mark := "." if point > comma else ",")
        return mark

    def _doubt(self, mark: str, *, refuse: bool) -> None:
        done = 0
        for rows in self._row_blocks(_BLOCK):
            cells = self.table.sheet.written(rows, self.columns)
            doubtful = matches(cells, f"[{mark}]") & matches(cells, PATTERNS[mark])
            if doubtful.any():
                row, column = divmod(int(doubtful.argmax()), len(self.columns))
                why = (
                    f"has a decimal or a thousands mark, and no cell shows which; give "
                    f"--decimal . or {option('decimal', ',')}"
                )
                message = self.table.complaint(done + row, int(self.columns[column]), why)
                # 998 beside 1.002 is hardly a column of decimals.
                if refuse or matches(cells, r"^[5-9]\d\d$").any():
                    raise Ambiguous(message)
                place, _, rest = message.partition(": '")
                self._reading.repair(place, f"'{rest}. It was read as a decimal point")
                return
            done += len(rows)


def _contains(cells: pa.Array, mark: str) -> bool:
    return len(cells) > 0 and bool((bytes_of(cells)[0] == ord(mark)).any())
