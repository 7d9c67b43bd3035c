import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]
Positions = Sequence[int] | Ints

TEXT = pa.large_string()
CELL_END = "\x1f"
_PADDING = f" \t\r\n{CELL_END}"
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))


def label(cell: str) -> str:
    """A name or header without padding, and with one spelling of each accent."""
    return unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).strip()


@dataclass(frozen=True, eq=False)
class Sheet:
    """The rows of a file that are not empty.

    All text is one Arrow array, since a Python object for each cell would take ten times the
    memory. Cell (r, c) is at `row_starts[r] + column_starts[c]`, if both are long enough.
    """

    source: str
    text: pa.Array
    row_numbers: Ints
    """As the user sees them."""
    row_starts: Ints
    row_lengths: Ints
    column_starts: Ints
    column_lengths: Ints
    stored: Floats | None = None
    """Cells that the file holds as numbers and not as text; NaN elsewhere."""
    separator: str | None = None
    header_rows: int | None = None
    """Where the format says which they are."""

    @property
    def height(self) -> int:
        return len(self.row_numbers)

    @property
    def width(self) -> int:
        return len(self.column_starts)

    def written(self, rows: Positions, columns: Positions) -> pa.Array:
        """The text of these cells, row by row; empty where the cell is a stored number."""
        down, across = np.asarray(rows, np.intp)[:, None], np.asarray(columns, np.intp)
        absent = (across >= self.row_lengths[down]) | (down >= self.column_lengths[across])
        places = (self.row_starts[down] + self.column_starts[across]).ravel()
        cells = self.text.take(pa.array(places, mask=absent.ravel() if absent.any() else None))
        return pc.ascii_trim(cells, _PADDING).fill_null("")

    def cells(self, rows: Positions, columns: Positions) -> pa.Array:
        """The same, with stored numbers as text."""
        written = self.written(rows, columns)
        if self.stored is None:
            return written
        numbers = pa.array(self.numbers(rows, columns), from_pandas=True)
        return pc.coalesce(numbers.cast(TEXT), written)

    def numbers(self, rows: Positions, columns: Positions) -> Floats:
        assert self.stored is not None
        return self.stored[np.asarray(rows, np.intp)[:, None], np.asarray(columns, np.intp)].ravel()

    def labels(self, rows: Positions, columns: Positions | None = None) -> list[list[str]]:
        columns = range(self.width) if columns is None else columns
        flat, width = list(map(label, self.cells(rows, columns).to_pylist())), len(columns)
        return [flat[row * width : (row + 1) * width] for row in range(len(rows))]
