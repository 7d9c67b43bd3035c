"""The columns that compare a run with the other runs on its `instance_id`."""

import numpy as np
import pandas as pd

from benchmark_core._problem.objective import maximises
from benchmark_core._results.gaps import OPTIMALITY_GAP, relative
from benchmark_core._results.status import beats


def scored(runs: pd.DataFrame, trace: pd.DataFrame) -> pd.DataFrame:
    runs = runs.copy()
    # With the sign turned for maximisation, smaller is better everywhere below.
    sign = runs["objective"].map(lambda kind: -1.0 if maximises(kind) else 1.0).astype(float)
    value, bound = sign * runs["ofv"], sign * runs["bound"]
    reference = value.groupby(runs["instance_id"]).transform("min")
    runs["reference"] = sign * reference
    runs["pre"] = relative(value - reference, reference)

    false_bound = beats(reference, bound)
    false_infeasible = runs["claimed_infeasible"].astype(bool) & reference.notna()
    for is_false, claim in ((false_infeasible, "infeasible"), (false_bound, "the bound {:.8g}")):
        if is_false.any():
            runs.loc[is_false, "status"] = "invalid"
            runs.loc[is_false, "message"] = [
                f"false claim: {claim.format(claimed)}, but a feasible portfolio has {best:.8g}"
                for claimed, best in runs.loc[is_false, ["bound", "reference"]].to_numpy()
            ]

    trusted = bound.where(runs["status"] != "invalid")
    best_bound = trusted.groupby(runs["instance_id"]).transform("max")
    runs["certified_gap"] = relative(value - best_bound, value).clip(lower=0)
    proven = relative(reference - best_bound, reference) <= OPTIMALITY_GAP
    runs["reference_proven"] = proven.astype("boolean").where(reference.notna())
    runs["primal_integral"] = _primal_integral(runs, sign, trace)
    return runs


def _primal_integral(
    runs: pd.DataFrame, sign: "pd.Series[float]", trace: pd.DataFrame
) -> "pd.Series[float]":
    """The mean of min(1, PRE) over the time limit: 1, less what each incumbent saves."""
    about = runs[["run_id", "reference", "time_limit"]].assign(sign=sign)
    points = trace.dropna(subset="ofv").merge(about, on="run_id").sort_values("time", kind="stable")
    until = points.groupby("run_id")["time"].shift(-1).fillna(points["time_limit"])
    error = relative(points["sign"] * (points["ofv"] - points["reference"]), points["reference"])
    saved = (1 - np.clip(error, 0, 1)) * (until - points["time"]) / points["time_limit"]
    by_run = runs["run_id"].map(saved.groupby(points["run_id"]).sum()).astype(float)
    return (1 - by_run.fillna(0)).where(runs["status"] != "unsupported")
