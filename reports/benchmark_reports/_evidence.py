from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from benchmark_core import Results
from benchmark_reports._statistics.board import Board, boards_of
from benchmark_reports._stored_instances import StoredInstance, read_instance
from benchmark_reports._traces import Trace, traces_of
from benchmark_reports._types import Floats, Row


@dataclass(frozen=True, eq=False)
class Evidence:
    """All that the pages are made from, indexed once."""

    results: Results
    methods: Mapping[str, str] = field(default_factory=dict)
    """What each solver does, in its author's words."""
    leads: Mapping[str, Floats] = field(default_factory=dict)
    """By `run_id`, the fund's value over the index's, less 1, for a folder without prices."""
    downloads: Sequence[str] = ()
    unfinished: bool = False

    @cached_property
    def all_runs(self) -> pd.DataFrame:
        """With the name on the leaderboard. An invalid run has no PRE."""
        runs = self.results.runs
        pre = runs["pre"].where(runs["status"] != "invalid")
        return runs.assign(entrant=self.results.entrants(), pre=pre)

    @cached_property
    def runs(self) -> pd.DataFrame:
        """Those of sweeps."""
        return self.all_runs[~is_period(self.all_runs)]

    @cached_property
    def periods(self) -> list[Row]:
        """The runs of backtests."""
        return self.all_runs[is_period(self.all_runs)].to_dict("records")

    @cached_property
    def boards(self) -> list[Board]:
        return boards_of(self.results.leaderboard(), self.runs)

    @cached_property
    def traces(self) -> dict[str, Trace]:
        return traces_of(self.runs, self.results.trace)

    @cached_property
    def rows(self) -> list[Row]:
        """The runs, less copies under another name. Thousands of pages cannot afford pandas."""
        runs = self.runs.drop_duplicates(["work_id", "status", "ofv"])
        names = list(runs)
        columns = [runs[name].tolist() for name in names]
        return [dict(zip(names, values, strict=True)) for values in zip(*columns, strict=True)]

    @cached_property
    def _weights(self) -> tuple[Row, list[str], list[float]]:
        table = self.results.weights
        return table.groupby("run_id").indices, table["asset"].tolist(), table["weight"].tolist()

    def weights(self, run_id: str) -> dict[str, float]:
        rows, assets, weights = self._weights
        return {assets[i]: weights[i] for i in rows.get(run_id, ())}

    def instance(self, instance_id: str) -> StoredInstance | None:
        return read_instance(self.results.folder, instance_id)


def is_period(runs: pd.DataFrame) -> "pd.Series[bool]":
    return runs["backtest_id"].notna() if "backtest_id" in runs else pd.Series(False, runs.index)


def grouped(runs: Sequence[Row], *columns: str) -> list[list[Row]]:
    groups: dict[tuple[object, ...], list[Row]] = {}
    for run in runs:
        groups.setdefault(tuple(run[column] for column in columns), []).append(run)
    return list(groups.values())


def is_solved(run: Row) -> bool:
    return bool(run["pre"] == run["pre"])


def best_of(runs: Sequence[Row]) -> Row | None:
    return min(
        filter(is_solved, runs), key=lambda run: (run["pre"], run["time_to_best"]), default=None
    )
