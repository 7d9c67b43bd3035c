"""What the manual's prose points to exists."""

import posixpath
import re

import pytest

from cases import bench
from manual import FENCED, PAGES, ROOT

OPTION = re.compile(r"--[a-z-]+")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", PAGES[page]), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)(.+?)\)", FENCED.sub("", PAGES[page])):
        file, _, anchor = link.partition("#")
        target = posixpath.normpath(posixpath.join(posixpath.dirname(page), file)) if file else page
        assert (ROOT / target).exists(), link
        assert not anchor or anchor in anchors(target), link


def test_commands_in_the_prose_have_the_options_that_they_are_shown_with():
    shown = {}
    prose = FENCED.sub("", "".join(PAGES.values()))
    for name, arguments in re.findall(r"`bench ([a-z][a-z-]*)([^`]*)`", prose):
        shown.setdefault(name, set()).update(OPTION.findall(arguments))
    listing = bench("--help").stdout.partition("Commands:")[2]
    assert shown.keys() == set(re.findall(r"^  (\S+)", listing, re.M))
    for name, options in shown.items():
        assert options <= set(OPTION.findall(bench(name, "--help").stdout)), name
