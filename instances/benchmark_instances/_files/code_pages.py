"""Tells the Windows code page of a table from its few words that are not ASCII."""

import re
from itertools import islice

from benchmark_instances._table import words

# Statistical detectors need prose, and confuse the Latin pages on a few names. Alphabets do not.
_ALPHABETS = [
    ("cp1252", "äöüßé"),
    ("cp1252", "àâçéèêëîïôùûœ"),
    ("cp1252", "áéíóúñüçãõâêô"),
    ("cp1252", "åäöæøé"),
    ("cp1250", "ąćęłńóśźż"),
    ("cp1250", "áčďéěíňóřšťúůýž"),
    ("cp1250", "áéíóöőúüű"),
    ("cp1254", "çğıöşüâİ"),
    ("cp1252", "àáâãäåæçèéêëìíîïñòóôõöøùúûüÿßœ"),
]
_SIGNS = "\xa0€£¥¢©®™°§·•…–—‘’“”„«»"  # noqa: RUF001
_OTHER_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949", "cp950", "cp874"]
_PAGES = ["cp1252", "cp1250", "cp1254", "cp1257", *_OTHER_PAGES]
_CELL = re.compile(rb'[^,;\t\r\n"]{0,60}[\x80-\xff][^,;\t\r\n"]*')
_HIGH = re.compile(rb"[\x80-\xff]")


def likely_code_page(raw: bytes) -> tuple[str | None, str]:
    """The page, or None for damaged UTF-8; and a word that depends on it, unless it is certain."""
    first = _HIGH.search(raw)
    start = max(0, first.start() - 60) if first else 0
    found = islice(_CELL.finditer(raw[start : start + 500_000].rpartition(b"\n")[0] or raw), 5000)
    sample = b"\n".join(dict.fromkeys(match[0] for match in found)) or raw[start : start + 200]
    texts = {page: text for page in _PAGES if (text := _decoded(sample, page)) is not None}
    as_utf8 = sample.decode(errors="replace")
    if 2 * as_utf8.count("\ufffd") <= sum(not letter.isascii() for letter in as_utf8):
        return None, ""
    if all(letter.isascii() or letter in "\xa0€" for letter in texts.get("cp1252", "é")):
        return "cp1252", ""
    page = _by_headers(texts) or _by_alphabet(texts) or _by_statistics(sample, texts)
    if page is None:
        return None, ""
    cells = texts[page].split("\n")
    named = (cell for cell in cells if any(c.isalpha() and not c.isascii() for c in cell))
    return page, next(named, cells[0]).strip()[:40]


def _decoded(sample: bytes, page: str) -> str | None:
    try:
        return sample.decode(page)
    except UnicodeDecodeError:
        return None


def _by_headers(texts: dict[str, str]) -> str | None:
    def known(page: str) -> int:
        cells = texts[page].split("\n")[:50]
        return sum(words.is_known(cell) and not words.key(cell).isascii() for cell in cells)

    best = max(texts, key=known, default=None)
    return best if best and known(best) else None


def _by_alphabet(texts: dict[str, str]) -> str | None:
    for page, alphabet in _ALPHABETS:
        text = texts.get(page)
        if text is None or re.search(r"[^\W\d_a-zA-Z]{4}|[^\W\d_][¥£¢][^\W\d_]", text):
            continue
        allowed = set(alphabet + alphabet.upper() + _SIGNS)
        if all(letter.isascii() or letter in allowed for letter in text):
            return page
    return None


def _by_statistics(sample: bytes, texts: dict[str, str]) -> str | None:
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=list(texts)).best() if texts else None
    return next((page for page, text in texts.items() if best and text == str(best)), None)
