"""Directed graphs on the consensus layer."""

import networkx as nx
import numpy as np
import pytest
from helpers import SMALL, assert_close, small, state_of
from methods import ALL
from reference import Paper, random_scenario

from duolayer.scenarios import InputError, load, run
from duolayer.studies import check, margin

pytestmark = pytest.mark.usefixtures("unrendered")

UNBALANCED = {"edges": [[0, 1], [1, 2], [2, 3], [3, 0], [0, 2], [0, 3]], "directed": True}


def directed(seed):
    """A random scenario, and its stacked equations, where a cluster sums over those that it hears."""
    rng = np.random.default_rng(seed)
    scenario = next(
        each
        for i in range(99)
        if len((each := random_scenario(200 * seed + 2 * i, 8, 5))["clusters"]["sizes"]) > 2
    )
    count, paper = len(scenario["clusters"]["sizes"]), Paper(scenario)
    arcs = {(i, (i + 1) % count) for i in range(count)} | {
        (0, int(each)) for each in rng.integers(2, count, 2)
    }
    hears = np.zeros((count, count))
    hears[tuple(np.transpose(list(arcs))[::-1])] = 1
    L_x = scenario["method"]["gains"]["consensus"] * np.kron(
        np.diag(hears.sum(axis=1)) - hears, np.eye(paper.nx // count)
    )
    paper.Q[: paper.nx, : paper.nx] += paper.L_x - L_x
    paper.L_x, scenario["clusters"]["graph"] = L_x, {"edges": sorted(arcs), "directed": True}
    return scenario, paper


@pytest.mark.parametrize("seed", range(12))
def test_the_flow_is_the_stacked_equations_and_its_step_is_safe(seed):
    scenario, paper = directed(seed)
    report, start = check(scenario), state_of(run(load(scenario, {"stop.steps": 0})))
    network = {"period": 1, "clusters": {"delay": seed % 3}, "expire": 100 if seed % 2 else None}
    for engine in ("agents", "compiled"):
        result = run(
            load(scenario, {"network": network, "stop": {"steps": 60, "tolerance": 0}}), engine=engine
        )
        assert_close(state_of(result), paper.euler(start, report["step"], 60, (seed % 3, 0)))
    assert (
        paper.radius(0.99 * report["max_step"], (0, 0)) < 1 < paper.radius(1.01 * report["max_step"], (0, 0))
    )
    assert 0.2 < report["step"] / report["max_step"] <= 0.5
    assert run(load(scenario, {"stop.steps": 10**7}), engine="compiled").status == "converged"


def test_a_large_one_has_a_step_that_is_marked_as_a_bound():
    report = check(small({"clusters.graph": UNBALANCED, "system.A": {"kind": "poisson", "side": 19}}))
    assert (report["bounds"]["max_step"], report["slowest_rate"], report["recommended_method"]) == (
        "at least",
        None,
        "flow",
    )


def test_the_margin_is_that_of_the_companion_matrix():
    scenario, paper = directed(1)
    h = round(0.95 * check(scenario)["max_step"], 3)
    expected = next((lag - 1 for lag in range(1, 9) if paper.radius(h, (lag, lag)) > 1 + 1e-9), None)
    assert margin(load(scenario, {"method.step": h}), up_to=8 * h + 1e-9)["margin_steps"] == expected


@pytest.mark.parametrize("method", ["flow", "projection", "restated", "leaning", "lettered"])
def test_methods_converge_under_faults_on_both_engines(method):
    faults = {"delay": {"kind": "exponential", "mean": 0.1}, "loss": 0.2}
    settings = {"clusters.graph": UNBALANCED, "method": method, "network.clusters": faults}
    scenario = small(settings | {"network.links": [{"between": [1, 0], "delay": 0.3}]}, plugins=ALL)
    assert run(scenario, engine="compiled").status == "converged"
    short = load(scenario, {"stop.steps": 50, "network.clocks.spread": 0.2})
    assert_close(state_of(run(short)), state_of(run(short, engine="compiled")))


def test_a_balanced_graph_of_agents_works_in_layout_columns():
    ring = {"edges": [[0, 1], [1, 2], [2, 0]], "directed": True}
    assert (
        run(small({"layout": "columns", "agents": {"graph": ring}}), engine="compiled").status == "converged"
    )


def test_push_sum_finds_the_mean_on_an_unbalanced_graph():
    scenario = small({"clusters.graph": UNBALANCED, "method": "push_sum", "initial": "random"}, plugins=ALL)
    first, last = (run(load(scenario, {"stop": {"steps": each, "tolerance": 0}})) for each in (0, 200))
    assert_close(last.x, np.tile(first.solution, 4))


def test_arrows_come_from_networkx_and_from_files(tmp_path):
    graph, stop = nx.DiGraph(UNBALANCED["edges"]), {"stop.steps": 9}
    nx.write_graphml(graph, "g.graphml")
    nx.write_edgelist(graph, "g.edges", data=False)
    np.save("g.npy", nx.to_numpy_array(graph))
    expected = run(small({"clusters.graph": UNBALANCED} | stop)).x
    for given in (graph, *({"file": f"g.{kind}", "directed": True} for kind in ("graphml", "edges", "npy"))):
        run(small({"clusters.graph": given} | stop), "out", force=True)
        assert (run("out/scenario.yaml").x == expected).all()


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        (
            {"method": "admm"},
            "admm cannot take a directed graph: each link's two ends.*Use flow or projection",
        ),
        ({"method": "momentum"}, "real spectrum"),
        ({"method.gains": "auto"}, "method.gains.*real spectrum"),
        ({"layout": "columns"}, "carry z, which must go both ways"),
        (
            {"layout": "columns", "clusters": {"count": 4}, "agents": {"graph": UNBALANCED}},
            "only for balanced graphs",
        ),
        (
            {"clusters.graph.edges": [[0, 1], [1, 2], [2, 3], [3, 1]]},
            r"not strongly connected.*\{1, 2, 3\}, \{0\}",
        ),
        ({"network.links": [{"from": 1, "to": 0, "loss": 0.1}]}, "no link from 1 to 0"),
    ],
)
def test_what_is_not_supported_is_refused_with_the_reason(settings, said):
    with pytest.raises(InputError, match=f"(?s){said}"):
        run(load(SMALL | {"clusters": {"graph": UNBALANCED}}, settings))


def test_advice_names_no_method_that_would_be_refused():
    summary = run(small({"clusters.graph": UNBALANCED, "stop.steps": 5})).summary
    assert summary["remedy"] == "Raise `stop.steps`, which `duolayer resume --set` can do."
