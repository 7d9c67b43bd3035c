"""Every installed solver on every kind of instance, through the runner, against enumeration."""

import pytest

from benchmark_core import sweep
from benchmark_core._plugins.registry import Registry
from cases import random_case
from cluster_enumeration import similarity_optimum
from enumeration import HOLDINGS, MANDATES, beasley_optimum, optimum

SOLVERS = {solver.name: solver for _, solver in Registry().solvers}
EFFORT = {"iterations": 20, "generations": 30}
CASE = random_case(7)
RULES = MANDATES | {"rebalance": {"max_names": 4, "holdings": HOLDINGS, "max_turnover": 0.25}}
KINDS = {
    "rms": ["max_names", "ucits", "rebalance", "combined", "infeasible"],
    "tev": ["max_names", "ucits", "cost_limit", "combined"],
    "mad": ["max_names", "combined"],
}
CLUSTERS = {
    "plain": {"max_names": 3},
    "limits": {"max_names": 4, "min_weight": 0.1, "holdings": HOLDINGS, "max_turnover": 0.8},
}


@pytest.fixture(scope="module")
def optima(tmp_path_factory):
    """By instance; None where no portfolio is feasible."""
    folder, found = tmp_path_factory.mktemp("instances"), {}

    def load(kind, rule, mandate):
        return CASE.load(folder, name=f"{kind}-{rule}", objective={"kind": kind}, mandate=mandate)

    for kind, rules in KINDS.items():
        for rule in rules:
            found[load(kind, rule, RULES[rule])] = optimum(CASE, kind, RULES[rule])
    found[load("beasley", "plain", {})] = beasley_optimum(CASE, 3)
    for rule, mandate in CLUSTERS.items():
        instance = load("similarity", rule, mandate)
        found[instance] = similarity_optimum(instance)
    return found


def test_every_solver_of_the_manual_is_installed():
    assert not Registry().broken
    assert len(SOLVERS) >= 21


@pytest.mark.parametrize("name", sorted(SOLVERS))
def test_no_fault_and_nothing_beyond_the_optimum(tmp_path, optima, name):
    limits = [f"{key}={value}" for key, value in EFFORT.items() if key in SOLVERS[name].parameters]
    spec = f"{name}[{','.join(limits)}]" if limits else name
    runs = sweep(list(optima), solvers=spec, time_limit=20, jobs=1, out=tmp_path).runs
    assert len(runs) == len(optima)
    by_name = {instance.name: (instance, best) for instance, best in optima.items()}
    for run in runs.itertuples():
        (instance, best), about = by_name[run.instance], f"{run.instance}: {run.message}"
        assert run.status not in ("invalid", "error", "crashed", "out_of_memory"), about
        if SOLVERS[name].reason_to_decline(instance):
            assert run.status == "unsupported", about
        if best is None:
            assert run.status in ("infeasible", "no_solution", "unsupported"), about
            continue
        sign = -1 if instance.objective.maximise else 1
        assert run.status != "infeasible", about
        assert not sign * run.ofv < sign * best - 1e-4 * abs(best), about
        assert not sign * run.bound > sign * best + 1e-6 * abs(best), about
    assert runs["ofv"].notna().any()
