import pandas as pd

from benchmark_core._results.chains import is_period
from benchmark_core._results.columns import TO_DATE
from benchmark_core._results.leaderboard import entrant_names

_ABOUT = ["suite", "instance", "window", "step", "time_limit", "common_start", "generated"]
_AT_THE_END = ["fund_value", "index_value", *(name.removesuffix("_to_date") for name in TO_DATE)]
_FIGURES = ["periods", "held", *_AT_THE_END, "turnover", "trading_cost", "mean_pre"]


def backtests(runs: pd.DataFrame) -> pd.DataFrame:
    """One row per backtest and entrant. See `Results.backtests`."""
    columns = ["backtest_id", *_ABOUT, "solver", "seeds", *_FIGURES]
    runs = runs.assign(solver=entrant_names(runs))[is_period(runs)]
    if runs.empty:
        return pd.DataFrame(columns=columns)
    runs = runs.rename(
        columns=lambda name: name.removesuffix("_to_date") if name in TO_DATE else name
    )
    runs = runs.assign(
        window=runs["n_periods"],
        step=runs["step"].astype(int),
        held=runs["held"].astype(bool),
        pre=runs["pre"].where((runs["status"] != "invalid") & runs["common_start"].notna()),
        later_turnover=runs["turnover"].where(runs["period"] > 1),
    ).sort_values("period")
    by_chain = runs.groupby("chain_id")
    chains = runs.drop_duplicates("chain_id", keep="last").set_index("chain_id")
    chains = chains.assign(
        periods=by_chain.size(),
        held=by_chain["held"].sum(),
        turnover=by_chain["later_turnover"].mean(),
        trading_cost=by_chain["trading_cost"].sum(),
        mean_pre=by_chain["pre"].mean(),
    )
    by_entrant = chains.groupby(["backtest_id", "solver"])
    table = by_entrant[_ABOUT].first().join(by_entrant[_FIGURES].mean())
    table = table.assign(seeds=by_entrant.size()).reset_index()
    order = ["suite", "instance", "backtest_id", "te", "solver"]
    return table.sort_values(order, ignore_index=True)[columns]
