import codecs
import unicodedata
from pathlib import Path

from benchmark_core import InputError


def read_text(path: Path) -> str:
    """UTF-8, or UTF-16 with its byte-order mark. A code page is not guessed."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, row {line}: is not UTF-8 text; save it as CSV UTF-8") from None
    if "\0" in text:
        raise InputError(f"{path}: is not UTF-8 text; save it as CSV UTF-8")
    return unicodedata.normalize("NFC", text)  # one spelling of each accent
