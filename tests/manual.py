"""The pages of the manual, and the examples in them."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
}
FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.S | re.M)


def blocks(page):
    """Each with its language."""
    return FENCED.findall(PAGES[page])


def commands(script):
    lines = (line.partition("#")[0].strip() for line in script.replace("\\\n", "").splitlines())
    return [line for line in lines if line]
