import json
import re

import pytest

from benchmark_reports._publishing.privacy import Redactor


@pytest.fixture
def redactor(monkeypatch):
    monkeypatch.setenv("LOGNAME", "publisher7")
    return Redactor(["/home/ann.lee/x", r"C:\\Users\\Bob\\x"], [])


@pytest.mark.parametrize(
    ("text", "public"),
    [
        ('File "/srv/a (b), c/mine.py", line 3', 'File "<path>/mine.py", line 3'),
        ("No such file: '/mnt/client x/fund a'", "No such file: '<path>'"),
        ("cannot open /data/My Funds/q1.csv: denied", "cannot open <path>/q1.csv: denied"),
        (r"in C:\Program Files (x86)\Bob\a.dll now", "in <path>/a.dll now"),
        (r"'C:\\Users\\Bob\\a.csv'", "'<path>/a.csv'"),
        (r"on \\server\share\dir", "on <path>"),
        ("see ~/funds/x and ../y/z.txt", "see <path> and <path>/z.txt"),
        ("file:///opt/licence.lic, PATH=/a/bin:/b/bin", "<path>/licence.lic, PATH=<path>:<path>"),
        ("in clients/acme/prices.csv", "in <path>/prices.csv"),
        ("cwd=/scratch (/données/été)", "cwd=<path> (<path>)"),
        ("/home/ann.lee", "<path>/<user>"),
        ("licensed to BOB, by publisher7@host", "licensed to <user>, by <user>@host"),
    ],
)
def test_paths_and_users_are_taken_out(redactor, text, public):
    assert redactor.prose(text) == public


@pytest.mark.parametrize(
    "text",
    [
        "BRK/B has 1/3 of x / y, and/or (a+b)/c, 0.5/2.5 on 2020/01/02",
        "for /: 'int' and 'str'",
        "https://example.org/docs/page.html",
        "<b>bobbin</b>",
        "orlib/indtrack1",
        "the root mean square",
    ],
)
def test_other_text_is_left_alone(redactor, text):
    assert redactor.prose(text) == redactor.label(text) == text


def test_solvers_that_differ_only_by_a_path_stay_apart(redactor):
    specs = [redactor.spec(f"bob-net[model=/home/Bob/{run}/m.pt,owner=Bob,k=3]") for run in "ab"]
    assert specs[0] != specs[1]
    assert all(spec.startswith("bob-net[model=<path ") and spec.endswith(",k=3]") for spec in specs)
    assert not any("Bob" in spec or "home" in spec for spec in specs)
    public = json.loads(redactor.parameters(json.dumps({"files": [r"C:\Users\Bob\é x"], "k": 3})))
    assert public["k"] == 3 and re.fullmatch("<path [0-9a-f]{4}>", public["files"][0])
