"""`tabu` against values found elsewhere. Excesses and gaps are in percent."""

import pandas as pd

from benchmark_core import Instance, load_instance
from benchmarks.fast_path.setting import ENHANCED, LIMITS, Setting, show

_MOST_STOCKS_IN_A_SECOND = 225


def _percent_over(value: "pd.Series[float]", known: "pd.Series[float]") -> "pd.Series[float]":
    return 100 * (value / known - 1)


def best_known(setting: Setting) -> None:
    def instance_of(market: str, size: int) -> Instance:
        if market == "sp500-weekly":
            return setting.instance(f"{market}-k{size}", LIMITS | {"max_names": size})
        return load_instance("orlib", instance=f"{market}-k{size}", data=setting.data)

    known = pd.read_csv(setting.data / "best_known.csv")
    instances = list(map(instance_of, known["market"], known["max_names"]))
    values = dict(zip((instance.name for instance in instances), known["ofv"], strict=True))
    for seconds, is_small in ((1, True), (10, False)):
        group = [i for i in instances if (i.n_assets <= _MOST_STOCKS_IN_A_SECOND) == is_small]
        runs = setting.runs(group, ["tabu"], seconds, seeds=5)
        excess = _percent_over(runs["ofv"], runs["instance"].map(values))
        print(f"excess over the best known value in {seconds} s, five seeds")
        show(excess.groupby(runs["instance"]).agg(["min", "median", "max"]).round(4))


def beasley(setting: Setting) -> None:
    published = pd.read_csv(setting.data / "orlib" / "beasley2003_table2.csv").query("gamma > 0")
    runs = setting.runs(["beasley"], ["tabu"], 2)
    runs = runs.assign(
        market=runs["instance"].str.extract(r"(indtrack\d)")[0],
        gamma=runs["instance"].str.extract(r"([\d.]+)$")[0].astype(float),
    )
    runs = runs[["market", "gamma", "ofv"]]
    both = published.merge(runs, left_on=["instance", "gamma"], right_on=["market", "gamma"])
    both["excess"] = _percent_over(both["ofv"], both["te_in"])
    show(both.pivot(index="market", columns="gamma", values="excess").round(2))
    print(f"{len(both)} cases: worst {both['excess'].max():.3f}, mean {both['excess'].mean():.2f}")


def gaps(setting: Setting) -> None:
    plain = [setting.instance(f"k{size}", LIMITS | {"max_names": size}) for size in (100, 200)]
    runs = setting.runs(plain, ["tabu"], 2).set_index("instance")
    print("S&P 500 in 2 s")
    show(runs[["ofv", "bound"]].assign(gap=100 * runs["mip_gap"]))

    known = pd.read_csv(setting.data / "enhanced_known.csv")
    mandates = known[["holdings", "max_names", "min_excess_return"]].to_dict("records")
    names = ["-".join(map(str, mandate.values())) for mandate in mandates]
    instances = [
        setting.instance(name, ENHANCED | {str(key): value for key, value in mandate.items()})
        for name, mandate in zip(names, mandates, strict=True)
    ]
    runs, known = setting.runs(instances, ["tabu"], 5).set_index("instance"), known.set_axis(names)
    print("S&P 500 with costs, in 5 s: excess over the known value and bound")
    excess = {column: _percent_over(runs[column], known[column]) for column in ("ofv", "bound")}
    show(pd.DataFrame(excess | {"gap": 100 * runs["mip_gap"]}))
