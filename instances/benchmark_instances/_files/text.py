"""Text in any encoding as UTF-8 with one kind of line end."""

import codecs
import re
from pathlib import Path

import pyarrow as pa

from benchmark_core import InputError
from benchmark_instances._files.code_pages import likely_code_page
from benchmark_instances._limits import check_size
from benchmark_instances._reading import Reading, option

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BINARY = re.compile(rb"[\x00-\x08\x0e-\x19]")
_SAMPLE = 4096


def read_bytes(path: Path, count: int = -1) -> bytes:
    try:
        check_size(path, path.stat().st_size, "bytes")
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def read_utf8(path: Path, reading: Reading) -> bytes:
    raw = read_bytes(path)
    encoding = _wide_encoding(raw)
    if encoding is None:
        if len(_BINARY.findall(raw, 0, _SAMPLE)) > 8:
            raise InputError(f"{path}: is neither text, a workbook nor a Parquet file")
        raw = raw.removeprefix(codecs.BOM_UTF8)
        if not _is_utf8(raw):
            encoding = reading.options.encoding or _guessed_code_page(path, raw, reading)
    if encoding is not None:
        raw = _decoded(path, raw, encoding).encode(errors="replace")
        reading.note(path, f"encoding {encoding}")
    if b"\r" in raw:
        raw = raw.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if (position := raw.find(b"\0")) >= 0:
        raise InputError(f"{path}, row {_row_of(raw, position)}: has a NUL byte, so is not text")
    return raw.removesuffix(b"\x1a")  # the end-of-file mark of DOS


def _row_of(raw: bytes, position: int) -> int:
    return raw.count(b"\n", 0, position) + 1


def _wide_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    start = raw[:_SAMPLE]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if abs(even - odd) <= len(start) / 4:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _is_utf8(raw: bytes) -> bool:
    try:
        return raw.isascii() or pa.array([raw], pa.large_binary()).cast(pa.large_string()) != []
    except pa.ArrowInvalid:
        return False


def _decoded(path: Path, raw: bytes, encoding: str) -> str:
    try:
        return raw.decode(encoding)
    except UnicodeError as error:
        row = _row_of(raw, getattr(error, "start", 0))
        raise InputError(
            f"{path}, row {row}: is not {encoding} text; give {option('encoding', 'NAME')}"
        ) from None


def _guessed_code_page(path: Path, raw: bytes, reading: Reading) -> str:
    encoding, example = likely_code_page(raw)
    if encoding is None:
        return "utf-8"  # fails, and so names the row
    if example:
        reading.repair(
            path,
            f"is not Unicode, and was read as {encoding}, which gives {example!r}. If that is "
            f"wrong, give {option('encoding', 'NAME')}",
        )
    return encoding
