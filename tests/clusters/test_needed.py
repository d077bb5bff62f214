"""Needed copies, against the equations written out entry by entry."""

import numpy as np
import pytest
from helpers import SMALL, assert_close, state_of
from reference import random_faults
from scipy.sparse.csgraph import connected_components
from sparsity import Copies, poisson, sparse_scenario

from duolayer.agents import About, Method
from duolayer.inputs import InputError
from duolayer.scenarios import load, run
from duolayer.studies import check, margin

pytestmark = pytest.mark.usefixtures("unrendered")

METHODS = [
    {"name": "flow", "step": 0.03},
    {"name": "momentum", "step": 0.02, "beta": 0.4},
    {"name": "admm", "rho": 0.7, "sigma": 1.3},
]


class Restated(Method):
    """The flow, on the general kernel."""

    name = "restated"

    def step(self, state, heard):
        r = self.A @ state.x - self.b - (state.z - heard.z).sum(axis=0)
        state.x -= 0.03 * (self.At @ r + (state.x - heard.x).sum(axis=0))
        state.z += 0.03 * r

    class Facts(About):
        copies = ("all", "needed")


def steps(count):
    return {"stop": {"steps": count, "tolerance": 0}}


@pytest.mark.parametrize("seed", range(32))
def test_a_run_is_the_stacked_equations(seed):
    kind, lag = seed // 2 % 4, 2 * (seed >= 16 and seed // 2 % 4 != 2)
    scenario = sparse_scenario(seed) | {"method": [*METHODS, "restated"][kind], "initial": "random"}
    scenario["network"] = {"period": 1, "clusters": {"delay": lag}, "agents": {"delay": lag}}
    start = run(load(scenario | steps(0), plugins=[Restated]))
    copies = Copies(scenario, start._states)
    if kind == 2:
        expected = copies.admm(start.x, start.z, 0.7, 1.3, 0.9, 25)
    else:
        expected = copies.flow(start.x, start.z, *((0.02, 25, 0.4) if kind == 1 else (0.03, 25, 0)), lag)
    for engine in ("agents", "compiled"):
        result = run(load(scenario | steps(25), plugins=[Restated]), engine=engine)
        assert_close(state_of(result), expected)
        assert result.summary["messages"]["bytes"] == 25 * 8 * sum(each.sum() for each in copies.links)
    for links, entries in zip(copies.links, np.shape(scenario["system"]["A"])[::-1], strict=True):
        assert connected_components(links)[0] == entries


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("layout", ["rows", "columns"])
def test_on_a_dense_matrix_it_is_the_papers_trace(method, layout):
    scenario = SMALL | {"method": method, "layout": layout} | steps(30)
    paper, needed = run(scenario), run(load(scenario, {"copies": "needed", "clusters.split": "auto"}))
    assert (paper.trace["V"] == needed.trace["V"]).all()
    assert paper.summary["messages"] == needed.summary["messages"]


@pytest.mark.parametrize("seed", range(12))
def test_the_engines_agree_under_faults(seed, tmp_path):
    rng = np.random.default_rng(seed)
    (samples := tmp_path / "delays.txt").write_text("3\n17\n41\n")
    network = {layer: random_faults(rng, samples) for layer in ("clusters", "agents")} | {"period": "10ms"}
    network |= [{"expire": "50ms"}, {"sync": True}, {"on_change": {"threshold": 0.05, "shrink": 0.01}}, {}][
        seed % 4
    ]
    network["clocks"] = {"spread": 0.2, "phase": 1}
    crash = {"at": "0.1s", "until": "0.25s", "crash": {"cluster": 0}, "state": "reset"}
    scenario = sparse_scenario(seed) | {"method": METHODS[seed % 3], "network": network, "events": [crash]}
    plain, compiled = (run(scenario | steps(60), engine=each) for each in ("agents", "compiled"))
    assert_close(state_of(compiled), state_of(plain))
    assert compiled.summary["messages"] == plain.summary["messages"]


def test_a_permuted_split_meets_faults_as_the_papers_does():
    """One goes by slices and the other by channels, whose relays must keep sending for a crashed agent."""
    A, order = np.random.default_rng(0).normal(size=(6, 6)) / 3, [0, 3, 1, 4, 2, 5]
    faults = {"loss": 0.2, "delay": {"kind": "uniform", "high": "30ms"}}
    scenario = {
        "system": {"A": A, "b": [1] * 6},
        "clusters": {"count": 3},
        "agents": {"count": 2},
        "method": METHODS[0],
        "network": {"period": "10ms", "clusters": faults, "expire": "60ms", "clocks": {"phase": 1}},
        "events": [{"at": "0.1s", "until": "0.3s", "crash": {"cluster": 1}}],
    } | steps(50)
    paper, mixed = run(scenario), run(load(scenario, {"system.A": A[:, order], "agents.split": [0, 1] * 3}))
    assert_close(mixed.solution, paper.solution[order])
    for key in ("sent", "dropped", "bytes", "expired"):
        assert mixed.summary["messages"][key] == paper.summary["messages"][key]


@pytest.mark.parametrize("graph", ["path", "star", "complete", "coupling"])
def test_it_converges_on_any_graph_and_routes_only_where_it_must(graph):
    result = run(
        load(poisson(8, 6, method="admm", copies="needed"), {"clusters.graph": graph}), engine="compiled"
    )
    assert result.status == "converged"
    assert result.summary["error"] < 1e-4
    assert ("routes" in result.summary["tuned_from_whole_system"]) == (graph in ("path", "star"))


def test_state_and_traffic_do_not_grow_with_clusters_times_unknowns():
    band = np.diag(np.full(400, 3.0)) + np.eye(400, k=1)
    scenario = {
        "system": {"A": band, "b": "planted"},
        "agents": {"count": 1},
        "copies": "needed",
        "method": "admm",
    }
    result = run(scenario | {"clusters": {"count": 40, "graph": "complete"}} | steps(1))
    assert len(result.x) == 439
    assert result.summary["messages"]["bytes"] == 2 * 39 * 8
    assert result.summary["stored_per_agent"]["state"] == 11 * 3 + 10


def test_the_rates_and_the_margin_are_those_of_the_stacked_equations():
    scenario = sparse_scenario(4) | {"method": METHODS[0], "network": {"period": 1}}
    copies = Copies(scenario, run(scenario | steps(0))._states)
    A, (L_x, L_z) = copies.A, (np.diag(each.sum(axis=1)) - each for each in copies.links)
    rates = np.linalg.eigvals(np.block([[A.T @ A + L_x, -A.T @ L_z], [-A, L_z]])).real
    report = check(scenario)
    assert (report["slowest_rate"], report["fastest_rate"]) == pytest.approx(
        (rates[rates > 1e-9].min(), rates.max())
    )
    edge, start = margin(scenario, up_to=400)["margin_steps"], np.cos(np.arange(sum(A.shape)))
    sizes = [
        np.abs(copies.flow(start[: A.shape[1]], start[A.shape[1] :], 0.03, 30_000, lag=lag)).max()
        for lag in (edge, round(1.5 * edge))
    ]
    assert sizes[0] < 100 < sizes[1]


def test_a_dead_link_that_alone_joins_some_copies_is_named():
    band = np.diag(np.full(12, 3.0)) + np.eye(12, k=1)
    scenario = {"system": {"A": band, "b": "planted"}, "clusters": {"count": 4}, "agents": {"count": 1}}
    scenario |= {"copies": "needed", "method": "admm", "network": {"period": 1, "expire": 5}}
    summary = run(scenario | {"events": [{"at": 0, "cut": {"between": [1, 2]}}]}).summary
    assert summary["status"] == "stalled"
    assert "the link between clusters 1 and 2" in summary["cause"]
    assert run(scenario | {"events": [{"at": 0, "cut": {"between": [0, 3]}}]}).status == "converged"


def test_a_method_that_does_not_allow_them_is_refused():
    with pytest.raises(InputError, match="projection does not allow needed copies"):
        load(SMALL, {"copies": "needed", "method": "projection"})
    arrows = {"edges": [[0, 1], [1, 2], [2, 3], [3, 0]], "directed": True}
    with pytest.raises(InputError, match="copies: all"):
        load(SMALL, {"copies": "needed", "clusters.graph": arrows})
