"""A table as CSV, Markdown and LaTeX. In each, text stays text."""

import csv
import io
import re
import textwrap
from functools import cache

from benchmark_reports._tables.table import Cell, Table
from benchmark_reports._wording import THIN, is_missing, printable

_WIDEST_HEADING = 12
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r\n]")
_MARKDOWN = re.compile(r"[\\`*_\[\]|~$#!@]|:(?=//)|(?<=www)\.")
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", THIN: " "})
_LATEX = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    # After \\ or \midrule, a bare [ or * would be read as an argument.
    | {character: f"{{{character}}}" for character in "[]*"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        "–": "--",
        "▲": r"$\uparrow$",
        "▼": r"$\downarrow$",
        "\N{REPLACEMENT CHARACTER}": "?",
        THIN: r"\,",
    }
)


def as_csv(table: Table) -> str:
    """Numbers are unrounded fractions, and an interval gets two columns."""
    spans = [any(row[j].interval for row in table.rows) for j in range(len(table.headers))]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(
        _inert(header + end)
        for header, has_interval in zip(table.headers, spans, strict=True)
        for end in (("", " low", " high") if has_interval else ("",))
    )
    for row in table.rows:
        fields = []
        for cell, has_interval in zip(row, spans, strict=True):
            fields.append(_inert(cell.text) if cell.value is None else _digits(cell.value))
            if has_interval:
                fields += map(_digits, cell.interval or (None, None))
        writer.writerow(fields)
    return text.getvalue()


def as_markdown(table: Table) -> str:
    @cache
    def escaped(text: str) -> str:
        return _MARKDOWN.sub(r"\\\g<0>", _one_line(text)).translate(_ENTITIES)

    lines = [
        [escaped(header) for header in table.headers],
        [":--" if is_words else "--:" for is_words in table.is_words],
        *([escaped(_shown(cell)) for cell in row] for row in table.rows),
    ]
    rows = "".join(f"| {' | '.join(line)} |\n" for line in lines)
    return f"Table: {escaped(table.title)}\n\n{rows}"


def as_latex(table: Table) -> str:
    """A `tabular` to `\\input`; it needs the package booktabs."""

    @cache
    def escaped(text: str) -> str:
        return _one_line(text).translate(_LATEX)

    def heading(text: str, side: str) -> str:
        parts = textwrap.wrap(text, _WIDEST_HEADING, break_long_words=False)
        stacked = r"\\".join(map(escaped, parts))
        return rf"\shortstack[{side}]{{{stacked}}}" if len(parts) > 1 else stacked

    columns = "".join("l" if is_words else "r" for is_words in table.is_words)
    lines = [
        f"% {escaped(table.title)}",
        rf"\begin{{tabular}}{{{columns}}}",
        r"\toprule",
        " & ".join(map(heading, table.headers, columns)) + r" \\",
        r"\midrule",
        *(" & ".join(escaped(_shown(cell)) for cell in row) + r" \\" for row in table.rows),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def _inert(text: str) -> str:
    return "'" * bool(_FORMULA.match(text)) + printable(text)


def _digits(value: float | None) -> str:
    return "" if is_missing(value) else str(value)


def _shown(cell: Cell) -> str:
    note = f"({cell.note})" if cell.note and cell.value is None else cell.note
    return f"{cell.text} {note}".rstrip()


def _one_line(text: str) -> str:
    return " ".join(printable(text).splitlines())
