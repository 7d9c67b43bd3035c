"""Reads the pages of a report, and invents results whose right statistics are known."""

import csv
from html.parser import HTMLParser

import pyarrow as pa
import pyarrow.parquet as pq

from benchmark_core import load_results
from benchmark_core._results.columns import DETAILS, RUNS

HOSTILE = "=1+1<script src='//x'></script><img src=x>\"&_%|$(id)\\input{x}"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.path, self.tags, self.links, self.texts = path, [], [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(" ".join(self.texts).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        if self.lasttag not in ("script", "style"):
            self.texts.append(data.strip())


def pages_in(folder, pattern="**/*.html"):
    return [Page(path) for path in sorted(folder.glob(pattern))]


def exported(report, pattern):
    (path,) = report.glob(f"exports/{pattern}.csv")
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def invented(folder, values, **columns):
    """A results folder. `values` has, by solver, the value on each instance, whose best is 1.

    A list is one value for each seed, a string the status of a failure, and None a missing run.
    """
    rows = []
    for solver, own in values.items():
        for i, seeds in enumerate(own):
            for seed, value in enumerate(seeds if isinstance(seeds, list) else [seeds]):
                if value is None:
                    continue
                failed, name = isinstance(value, str), f"{solver}-{i}-{seed}"
                row = {"run_id": name, "work_id": name, "instance_id": f"{i:016x}", "seed": seed}
                row |= {"suite": "s", "instance": f"i{i}", "objective": "rms", "generated": False}
                row |= {"solver": solver, "solver_spec": solver, "solver_version": "1"}
                row |= {"params": "{}", "threads": 1, "time_limit": 10, "runtime": 1, "ofv": None}
                row |= {"n_assets": 50, "max_names": 5, "claimed_infeasible": False}
                row |= {"machine": "m", "versions": "{}", "finished_at": "2020", "status": value}
                row |= {} if failed else {"status": "feasible", "ofv": value, "time_to_best": 1}
                rows.append(row | {key: get(solver, i) for key, get in columns.items()})
    trace = [row | {"time": row["time_to_best"]} for row in rows if row["ofv"] is not None]
    folder.mkdir(parents=True, exist_ok=True)
    for name, types in (DETAILS | {"runs": RUNS}).items():
        schema = pa.schema(types, {"index_tracking_bench.format": "1"})
        content = {"runs": rows, "trace": trace}.get(name, [])
        pq.write_table(pa.Table.from_pylist(content, schema), folder / f"{name}.parquet")
    return load_results(folder)


def change_runs(folder, **columns):
    """Edit `runs.parquet` as a user could, keeping its types and metadata."""
    table = pq.read_table(folder / "runs.parquet")
    runs = table.to_pandas().assign(**columns)
    pq.write_table(pa.Table.from_pandas(runs, table.schema), folder / "runs.parquet")


def everything_in(folder):
    """All the text of all files, with Parquet unpacked."""
    texts = []
    for path in folder.rglob("*"):
        texts.append(str(path.relative_to(folder)))
        if path.suffix == ".parquet":
            table = pq.read_table(path)
            texts += [str(table.to_pydict()), str(table.schema.metadata)]
        elif path.is_file():
            texts.append(path.read_bytes().decode(errors="replace"))
    return "\n".join(texts)


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
