from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmark_reports._types import Floats


class Trace(NamedTuple):
    """A run's best value and bound so far, each as its excess over the best known value."""

    time: Floats
    pre: Floats
    bound: Floats


def traces_of(runs: pd.DataFrame, trace: pd.DataFrame) -> dict[str, Trace]:
    """By `run_id`, for the runs that are not invalid."""
    valid = runs.loc[runs["status"] != "invalid", ["run_id", "reference", "objective"]]
    points = trace.merge(valid, on="run_id").sort_values("time", kind="stable")
    reference = points["reference"].to_numpy(float)
    sign = np.where(points["objective"] == "similarity", -1, 1)
    time = points["time"].to_numpy(float)
    pre, bound = (
        sign * (points[column].to_numpy(float) - reference) / np.maximum(abs(reference), 1e-12)
        for column in ("ofv", "bound")
    )
    return {
        str(run_id): Trace(time[rows], pre[rows], bound[rows])
        for run_id, rows in points.groupby("run_id").indices.items()
    }
