"""The figures that the page shows, from the table of runs."""

import bisect
from dataclasses import dataclass
from typing import Any

import pandas as pd

_BOARD = ["suite", "objective", "time_limit"]
_SHADES_AT_PRE = (1e-4, 0.01, 0.1, 0.5)
_DESCRIPTIVE = ["te_in", "te_out", "active_share", "cardinality"]


@dataclass(frozen=True)
class Cell:
    """One solver on one instance, over its seeds."""

    pre: float | None
    shade: int
    note: str


@dataclass(frozen=True)
class Board:
    standings: list[dict[Any, Any]]
    instances: list[dict[str, Any]]


def boards_of(leaderboard: pd.DataFrame, runs: pd.DataFrame) -> list[Board]:
    runs = runs.assign(pre=runs["pre"].where(runs["status"] != "invalid"))
    runs_by_board = dict(iter(runs.groupby(_BOARD)))
    boards = []
    for key, standings in leaderboard.groupby(_BOARD):
        own = runs_by_board[key]
        medians = own.dropna(subset="pre").groupby("entrant")[_DESCRIPTIVE].median()
        standings = standings.join(medians, on="solver")
        in_order = own.sort_values(["n_assets", "max_names", "instance"], kind="stable")
        instances = [
            _instance(of_instance.to_dict("records"), list(standings["solver"]))
            for _, of_instance in in_order.groupby("instance_id", sort=False)
        ]
        boards.append(Board(standings.to_dict("records"), instances))
    return boards


def _instance(runs: list[dict[Any, Any]], entrants: list[str]) -> dict[str, Any]:
    gaps = [run["certified_gap"] for run in runs if pd.notna(run["certified_gap"])]
    cells = [_cell([run for run in runs if run["entrant"] == entrant]) for entrant in entrants]
    return runs[0] | {"gap": min(gaps, default=None), "cells": cells}


def _cell(runs: list[dict[Any, Any]]) -> Cell:
    values = [run["pre"] for run in runs if pd.notna(run["pre"])]
    if not values:
        return Cell(None, 0, runs[0]["status"].replace("_", " ") if runs else "not run")
    mean = sum(values) / len(values)
    note = "" if len(values) == len(runs) else f"{len(values)} of {len(runs)} seeds"
    return Cell(mean, bisect.bisect_left(_SHADES_AT_PRE, mean), note)


def problems_of(runs: pd.DataFrame) -> list[dict[str, Any]]:
    """The runs that did not end with a valid portfolio, by solver and status."""
    unsolved = runs[~runs["status"].isin(["optimal", "feasible"])]
    return [
        {
            "entrant": entrant,
            "status": status,
            "runs": group.fillna({"message": ""}).to_dict("records"),
        }
        for (entrant, status), group in unsolved.groupby(["entrant", "status"])
    ]
