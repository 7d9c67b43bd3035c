from html.parser import HTMLParser

from benchmark_core import sweep
from cases import bench, random_case, write_plugin

HOSTILE = "<script src='//x'></script><img src=x>"


class Page(HTMLParser):
    def __init__(self, folder):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed((folder / "report" / "index.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data.strip())


def test_the_page_ranks_solvers_needs_no_network_and_keeps_text_as_text(tmp_path):
    body = f"@solver('<b>bad')\ndef bad(instance, run): raise ValueError({HOSTILE!r})"
    fund = random_case(n=12).write(tmp_path)
    fund.write_text(f'name = "{HOSTILE}"\n{fund.read_text()}')
    solvers, out = ["<b>bad", "random", "greedy"], tmp_path / "out"
    board = sweep(
        fund, solvers=solvers, plugins=write_plugin(tmp_path, body), out=out
    ).leaderboard()
    page = Page(out)
    assert sorted(solvers, key=page.texts.index) == list(board["solver"]) == solvers[::-1]
    assert f"{100 * board['score'][1]:.2f}\N{NARROW NO-BREAK SPACE}%" in page.texts
    assert HOSTILE in page.texts and any(f"ValueError: {HOSTILE}" in text for text in page.texts)
    assert not page.tags & {"script", "img", "b"} and page.links == ["data:,"]


def test_the_command_rebuilds_a_page_on_which_nothing_was_solved(tmp_path):
    out = sweep(random_case().write(tmp_path), solvers="hold", out=tmp_path / "out").folder
    (out / "report" / "index.html").unlink()
    assert bench("report", out).returncode == 0
    assert "no solution" in Page(out).texts and "nan" not in Page(out).texts
