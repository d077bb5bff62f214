"""Latencies from distances, attributes and tables, and the map that the report draws."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from helpers import DATA, needs_data, setup_of, small

from duolayer.inputs import InputError
from duolayer.results import places
from duolayer.scenarios import run

SQUARE = nx.cycle_graph(["a", "b", "c", "d"])
PLACES = {"a": (0, 0), "b": (0, 90), "c": (90, 0), "d": (60, 0)}
QUARTER = 6371 * np.pi / 2


def delays(graph, latency, **keys):
    """In seconds, by the names of each link's ends."""
    setup = setup_of(
        small({"system.A.rows": 60, "clusters": {"graph": graph, **keys}, "network.latency": latency})
    )
    name, network = setup.problem.topology.graph.label, setup.network
    ends = zip(
        network.source[: network.cluster_links], network.target, setup.timing.delays[:, 1], strict=False
    )
    return {(name(a), name(b)): each / 1e9 for a, b, each in ends}


def both_ways(given):
    return pytest.approx(
        {ends: value for pair, value in given.items() for ends in (tuple(pair), tuple(pair[::-1]))}, abs=1e-9
    )


def marked():
    graph = SQUARE.copy()
    for name, (north, east) in PLACES.items():
        graph.nodes[name].update(Latitude=north, Longitude=east)
    for k, edge in enumerate(("ab", "bc", "cd", "da"), 1):
        graph.edges[tuple(edge)]["delay"] = float(k)
    return graph


def saved(form):
    if form == "networkx":
        return marked()
    if form == "csv":
        Path("net.csv").write_text("source,target,cost,delay\na,b,9,1\nb,c,9,2\nc,d,9,3\nd,a,9,4\nb,a,9,7\n")
    else:
        getattr(nx, f"write_{form}")(marked(), f"net.{form}")
    return {"file": f"net.{form}"}


@pytest.mark.parametrize("form", ["networkx", "graphml", "gml", "named", "listed"])
def test_distances(form):
    given = {"named": {"coordinates": PLACES}, "listed": {"coordinates": [*PLACES.values()]}}.get(form, {})
    found = delays(
        SQUARE if given else saved(form), {"kind": "distance", "speed": QUARTER, "scale": 3}, **given
    )
    assert found == both_ways({"ab": 3, "bc": 3, "cd": 1, "da": 2})


@pytest.mark.parametrize("form", ["networkx", "graphml", "gml", "csv"])
def test_an_attribute(form):
    latency = {"kind": "attribute", "name": "delay", "unit": "ms"}
    assert delays(saved(form), latency) == both_ways({"ab": 0.001, "bc": 0.002, "cd": 0.003, "da": 0.004})
    summary = run(small({"clusters.graph": saved(form), "network.latency": latency, "stop.steps": 0})).summary
    assert not any("not used" in text for text in summary["warnings"])


def test_each_way_of_a_link_can_have_its_own():
    graph = nx.DiGraph(marked())
    graph.edges["b", "a"]["delay"] = 8
    found = delays(graph, {"kind": "attribute", "name": "delay", "unit": "s"})
    assert (found["a", "b"], found["b", "a"], found["c", "b"]) == (1, 8, 2)


def test_nodes_without_coordinates_are_named_and_each_way_out_works():
    some, latency = {name: PLACES[name] for name in "ab"}, {"kind": "distance", "speed": QUARTER}
    with pytest.raises(InputError, match="no coordinates for 'c', 'd'"):
        delays(SQUARE, latency, coordinates=some)
    assert delays(SQUARE, latency | {"missing": 5}, coordinates=some) == both_ways(
        {"ab": 1, "bc": 5, "cd": 5, "da": 5}
    )


class Frame:
    """What is read of a DataFrame."""

    def __init__(self, values, index, columns):
        self.values, self.index, self.columns, self.loc = values, list(index), list(columns), self

    def __getitem__(self, names):
        return Frame(self.values[[self.index.index(each) for each in names]], names, self.columns)

    def __array__(self, dtype=None, copy=None):
        return self.values.astype(dtype)


def test_tables_from_a_file_an_array_and_a_frame():
    values = np.arange(16.0).reshape(4, 4)
    Path("t.csv").write_text(
        ",a,b,c,d\n"
        + "\n".join(f"{n},{','.join(map(str, row))}" for n, row in zip("abcd", values, strict=True))
    )
    expected = {(a, b): values["abcd".index(a), "abcd".index(b)] for a, b in nx.DiGraph(SQUARE).edges}
    for latency in (
        {"file": "t.csv", "unit": "ms", "round_trip": True, "scale": 2000},
        values,
        {"values": 1000 * values, "unit": "ms"},
        Frame(values[:, ::-1], "abcd", "dcba"),
    ):
        assert delays(SQUARE, latency) == expected
    with pytest.raises(InputError, match="no table of 4"):
        delays(SQUARE, values[:3])


@needs_data
@pytest.mark.parametrize("name", ["Abilene", "Airtel", "Geant2012"])
@pytest.mark.parametrize("form", ["graphml", "gml"])
def test_the_topology_zoo(name, form):
    nodes = [each for _, each in nx.read_graphml(DATA / "graphs" / f"{name}.graphml").nodes(data=True)]
    graph, lost = (
        {"file": str(DATA / "graphs" / f"{name}.{form}")},
        [each for each in nodes if "Latitude" not in each],
    )
    if lost:
        with pytest.raises(InputError, match=f"no coordinates for '{lost[0]['label']}'"):
            delays(graph, {"kind": "distance"})
    points = {}
    for each in (each for each in nodes if each not in lost):
        north, east = np.radians([each["Latitude"], each["Longitude"]])
        points[each["label"]] = np.array(
            [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
        )
    for (a, b), delay in delays(graph, {"kind": "distance", "missing": 1}).items():
        expected = np.arccos(points[a] @ points[b]) * 6371 / 200_000 if {a, b} <= set(points) else 1
        assert delay == pytest.approx(expected, abs=2e-9)


def test_the_map_has_north_up_and_each_links_delay():
    across = {"a": (35, 140), "b": (37, -122), "c": (-34, 151)}
    keys = {
        "clusters": {"graph": SQUARE, "coordinates": across},
        "network.latency": {"kind": "distance", "missing": 1},
    }
    graph = run(small(keys | {"stop.steps": 0}))._details["graph"]
    tokyo, california, sydney, _ = places.of(graph)
    assert tokyo[0] < sydney[0] < california[0] and california[1] < tokyo[1] < sydney[1]
    assert [each == [1, 1] for each in graph["delays"]] == [3 in edge for edge in graph["edges"]]
