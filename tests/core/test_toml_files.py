import pytest

from benchmark_core import InputError, load_instance
from cases import random_case

pytestmark = pytest.mark.filterwarnings("ignore:.*is not UTF-8")

TEXT = """[market]
prices = "prices.csv"
index = "IDX"
[window]
end = 2020-03-27
[objective]
kind = "mad"
[mandate]
max_names = 3
holdings = "first"
costs = { buy = { "Nestlé" = 0.01, "BRK.B" = 0.02 } }
"""


def load(folder, content):
    case = random_case(n=3).without_weights()
    case.prices.columns = ["Nestlé", "BRK.B", "NA"]
    case.write(folder).write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_instance(folder / "fund.toml")


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(TEXT.replace("\n", end) for end in ("\r\n", "\r", "\n\n")),
        *(TEXT.replace("2020-03-27", f"'{day}'") for day in ("27.03.2020", "3/27/2020")),
        TEXT.upper().replace("PRICES.CSV", "prices.csv"),
        TEXT.replace("BRK.B", "brk-b"),
    ],
)
def test_the_same_settings_have_the_same_id(tmp_path, content):
    assert load(tmp_path, content).instance_id == load(tmp_path, TEXT).instance_id


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT.replace("2020-03-27", "'03/04/2020'"), "write 2020-03-04 or 2020-04-03"),
        (TEXT + "MAX_NAMES = 4", "'max_names' is there twice"),
        (TEXT.replace("[window]", "time_zone = 'Mars'\n[window]"), "is no zone"),
        (TEXT.replace("[window]", "encoding = 'hex'\n[window]"), "is no encoding"),
        (TEXT.replace("prices.csv", "\\u0000"), "no such file"),
        ("a = " + "[" * 5000, "is not valid TOML"),
        ("a = " + "9" * 5000, "is not valid TOML"),
        (bytes(range(256)), "is not valid TOML"),
    ],
    ids=range(8),
)
def test_bad_files_are_refused_in_words(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, content)


def test_grids_that_are_too_large_together_are_refused_before_any_is_expanded(tmp_path):
    grid = f"[grid]\n'mandate.max_names' = {list(range(300))}\n'window.end' = {list(range(300))}"
    # max_names = 0 would be the error if an instance were built.
    with pytest.raises(InputError, match="180,000 instances or more"):
        load(tmp_path, f"instances = [{'{},' * 50}]\n{TEXT}{grid}")
