"""The shapes and families of graphs, and real topologies as the cluster layer."""

import networkx as nx
import pytest
from helpers import DATA, needs_data, real, setup_of, small

from duolayer.clusters import graphs
from duolayer.scenarios import InputError, run


@pytest.mark.parametrize(
    ("shape", "size", "edges"),
    [
        ("ring", 1, []),
        ("ring", 2, [[0, 1]]),
        ("ring", 3, [[0, 1], [0, 2], [1, 2]]),
        ("star", 1, []),
        ("star", 4, [[0, 1], [0, 2], [0, 3]]),
        ("path", 3, [[0, 1], [1, 2]]),
        ("complete", 3, [[0, 1], [0, 2], [1, 2]]),
        ("grid", 6, [[0, 1], [0, 3], [1, 2], [1, 4], [2, 5], [3, 4], [4, 5]]),
    ],
)
def test_shapes(shape, size, edges):
    assert graphs.shaped(shape, size).edges.tolist() == edges


@pytest.mark.parametrize(
    "family",
    [
        {"kind": "erdos_renyi", "p": 0.3},
        {"kind": "watts_strogatz", "k": 4, "p": 0.5},
        {"kind": "barabasi_albert", "m": 2},
        {"kind": "geometric", "radius": 0.5},
        {"kind": "regular", "degree": 3},
    ],
)
def test_random_families_are_connected_and_follow_the_seed(family):
    def edges(seed):
        scenario = small({"clusters": {"count": 8, "graph": family}, "seed": seed})
        return setup_of(scenario).problem.topology.graph.edges.tolist()

    assert edges(1) == edges(1) != edges(2)
    assert len(nx.node_connected_component(nx.Graph(edges(1)), 0)) == 8


@needs_data
@pytest.mark.parametrize(
    "name",
    ["Abilene.gml", "Abilene.graphml", "Airtel.gml", "Airtel.graphml", "Geant2012.gml", "Geant2012.graphml"],
)
def test_a_real_topology_runs_as_the_cluster_layer(name):
    scenario = real("ash219.mtx", {"clusters": {"graph": {"file": DATA / "graphs" / name}}, "method": "admm"})
    assert run(scenario, engine="compiled").status == "converged"


@needs_data
def test_nodes_go_by_name_even_norway(cli, tmp_path):
    (tmp_path / "s.yaml").write_text(
        "system: {A: {kind: poisson, side: 7}, b: planted}\n"
        f"clusters: {{graph: {{file: {DATA / 'graphs' / 'Geant2012.gml'}}}}}\n"
        "agents: {count: 1}\nstop: {steps: 10, tolerance: 0}\n"
        "network: {links: [{from: NO, to: SE, loss: 1}]}\nevents: [{cut: {between: [DK, SE]}}]\n"
    )
    dropped = run("s.yaml").summary["messages"]["dropped_by"]
    assert (dropped["loss"], dropped["cut"]) == (10, 20)


@needs_data
def test_a_disconnected_topology_is_refused_with_its_components():
    with pytest.raises(InputError, match=r"disconnected, with 4 components: \{"):
        real("ash219.mtx", {"clusters": {"graph": {"file": DATA / "graphs" / "DeutscheTelekom.graphml"}}})
