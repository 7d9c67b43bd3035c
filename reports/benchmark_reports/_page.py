"""Writes the report: one HTML file that needs no script and no network."""

import json
import os
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from benchmark_core import load_results
from benchmark_reports._boards import boards_of, problems_of

_MISSING = "–"


def write_report(folder: Path) -> Path:
    results = load_results(folder)
    runs = results.runs.assign(entrant=results.entrants())
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"percent": _percent, "figure": _figure}
    html = environment.get_template("index.html").render(
        runs=len(runs),
        instances=runs["instance_id"].nunique(),
        entrants=runs["entrant"].nunique(),
        boards=boards_of(results.leaderboard(), runs),
        problems=problems_of(runs),
        machines=runs["machine"].unique(),
        versions=[json.loads(text) for text in runs["versions"].unique()],
    )
    page = folder / "report" / "index.html"
    page.parent.mkdir(exist_ok=True)
    scratch = page.with_name(f".index.{os.getpid()}.partial")
    try:
        scratch.write_text(html, encoding="utf-8")
        scratch.replace(page)
    finally:
        scratch.unlink(missing_ok=True)
    return page


def _percent(value: Any, decimals: int = 2) -> str:
    return _MISSING if pd.isna(value) else f"{100 * value:z,.{decimals}f}\N{NARROW NO-BREAK SPACE}%"


def _figure(value: Any, form: str) -> str:
    return _MISSING if pd.isna(value) else format(value, form)
