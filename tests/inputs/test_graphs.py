"""Graphs and latency tables."""

import networkx as nx
import numpy as np
import pytest

from duolayer.inputs import InputError, ReadOptions, from_networkx, read_graph, read_latencies

PATH = [[0, 1], [1, 2]]
LETTERS, NUMBERS = ["a", "b", "c"], ["0", "1", "2"]
NODES = '<node id="a"/><node id="b"/><node id="c"/>'


def graphml(body, default="undirected"):
    return f'<graphml><graph edgedefault="{default}">{body}</graph></graphml>'


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("a b\nb c\nc b\nc c\n", LETTERS),
        ("# a comment\na b {}\nb c {'weight': 2, 'x': 1}\n", LETTERS),
        ("Our network\nFrom;To;km\na;b;1,5\nb;c;2\n", LETTERS),
        ("Id,Target,Source\n7,b,a\n8,c,b\n", LETTERS),
        ("The links of our network\na b\nb c # backup\n", LETTERS),
        ('"New York" Zürich\nZu\u0308rich "São\xa0Paulo"\n', ["New York", "Zürich", "São Paulo"]),
        ("New York\tOslo\nOslo\tSan Jose\n", ["New York", "Oslo", "San Jose"]),
        ("from,to\na,b;c\nb;c,d\n", ["a", "b;c", "d"]),
        ("u v\nv w\n", ["u", "v", "w"]),
        ("left right\n2 1\n1 0\n", NUMBERS),
        ("0.000e+00 1.000e+00\n1.000e+00 2.000e+00\n", NUMBERS),
        ("1 0 1\n2 1 1\n", NUMBERS),
        ("My network\n1 0 1\n2 1 1\n", NUMBERS),
        ("0 1 0\n1 0 1\n0 1 0\n", NUMBERS),
        ("0,2.5,0\n2.5,0,7\n0,7,0\n", NUMBERS),
        (",c,a,b\na,,,1\nb,1,1,\nc,,,1\n", LETTERS),
        ("a b c\n0 1 0\n1 0 1\n0 1 0\n", LETTERS),
        ("%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2\n", NUMBERS),
        (graphml(NODES + '<edge source="a" target="b"/><edge source="c" target="b"/>'), LETTERS),
        (
            'graph [ node [ id 5 label "x&amp;y" ] node [ id 3 label "x&amp;y" ] node [ id 4 label "" ]\n'
            "edge [ source 5 target 3 graphics [ source 4 ] ] edge [ source 3 target 4 ] ]",
            ["x&y", "x&y (2)", "4"],
        ),
    ],
)
def test_spellings_of_a_path(write, text, names):
    graph = read_graph(write("g.txt", text))
    assert (graph.names, graph.edges.tolist(), graph.edges.dtype) == (names, PATH, np.int64)


def test_arrays(tmp_path):
    for array in (PATH + PATH[:1], nx.to_numpy_array(nx.path_graph(3))):
        np.save(tmp_path / "g.npy", array)
        assert read_graph(tmp_path / "g.npy").edges.tolist() == PATH


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 1 0\n0 0 1\n0 1 0\n", "directed: '0' links to '1'"),
        (graphml(NODES + '<edge source="a" target="b"/>', "directed"), "directed: 'a' links to 'b'"),
        (graphml(NODES + '<edge source="a" target="b" directed="true"/>'), "directed"),
        ("graph [ directed 1 node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 ] ]", "directed"),
        (graphml(NODES + '\n<edge source="a" target="z"/>'), "line 2.*unknown node 'z'"),
        (graphml(NODES + NODES), "id 'a' is repeated"),
        (graphml('<node id="a"><graph/></node>'), "nested"),
        ('<!DOCTYPE x [<!ENTITY a "b">]>' + graphml(NODES), "entities"),
        (graphml("<a>" * 100), "nesting"),
        ("graph [" + " a [" * 100, "nesting"),
        ("graph [ node [ id 0 ]", "ends early"),
        ("source,target\n", "no nodes"),
        ("a b\nb New York\n", "line 2.*cannot tell"),
        ("a b\nb\n", "line 2.*two nodes"),
        ("#1 #2\na #1\na b\n", "comment or an edge"),
        ("4 3\n0 1\n1 2\n2 3\n", "numbers of nodes and edges"),
        ("0.5 1.5\n2.5 3.5\n4.5 6.5\n", "looks like a value"),
        ("c,b,a,\n0,1,0,a\n1,0,1,b\n0,1,0,c\n", "differ in length"),
    ],
)
def test_refusals(write, text, message):
    with pytest.raises(InputError, match=message):
        read_graph(write("g.txt", text))


def test_a_table_that_could_be_either_needs_its_format(write):
    path = write("g.txt", "0 1 2\n1 0 3\n2 3 0\n".replace("1 0 3", "3 0 3"))
    with pytest.raises(InputError, match="format: edges"):
        read_graph(path)
    assert read_graph(path, ReadOptions(format="edges")).edges.tolist() == [[0, 1], [0, 3], [2, 3]]
    assert read_graph(path, ReadOptions(format="adjacency")).edges.tolist() == [[0, 1], [0, 2], [1, 2]]


def test_below_a_header_an_edge_may_look_like_the_counts(write):
    graph = read_graph(write("g.csv", "p,q\n3,2,46\n2,1,44\n1,0,15\n"))
    assert graph.edges.tolist() == [[0, 1], [1, 2], [2, 3]]
    assert "numbers of nodes and edges" in " ".join(graph.warnings)


def test_doubtful_names_are_announced(write):
    path = write("g.edges", "Київ Львів\n".encode("cp1251"))
    assert "encoding" in read_graph(path).warnings[0]
    assert read_graph(path, ReadOptions(encoding="cp1251")).names == ["Київ", "Львів"]
    assert "two nodes" in read_graph(write("g.edges", "a Oslo\nOSLO a\n")).warnings[0]


def test_from_networkx():
    graph = from_networkx(nx.MultiDiGraph([(10, 2), (2, 10), (2, 10), (2, 1), (1, 2), (1, 1)]))
    assert (graph.names, graph.edges.tolist(), len(graph.warnings)) == (["1", "2", "10"], PATH, 2)
    assert from_networkx(nx.path_graph([1, "1", "1 (2)"])).names == ["1", "1 (3)", "1 (2)"]
    assert from_networkx(nx.empty_graph(1)).edges.shape == (0, 2)
    assert (graph.directed, from_networkx(nx.DiGraph([(1, 0)])).edges.tolist()) == (False, [[1, 0]])


@pytest.mark.parametrize(
    ("text", "sites"),
    [
        ("from,a,b\na,0,12.5\nb,13,\n", ["a", "b"]),
        ("Round trips\n;B;A\na;12,5;0\nb;-;13\n", ["a", "b"]),
        ("a b\na 0 12.5\nb 13 n/a\n", ["a", "b"]),
        ("from/to,7,3\n7,0,12.5\n3,13,\n", ["7", "3"]),
        ("a,b\n0,12.5\n13,\n", ["a", "b"]),
    ],
)
def test_latencies(write, text, sites):
    table = read_latencies(write("l.csv", text))
    assert table.sites == sites
    np.testing.assert_array_equal(table.values, [[0, 12.5], [13, np.nan]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",a,b\na,0,1\nb,-1,0", "line 3.*from 'b' to 'a' is negative"),
        (",a,b\na,0,1\nc,1,0", "'c' has no column"),
        (",a,a\na,0,1\na,1,0", "listed twice"),
        (",a,b\na,0,1", "square"),
        (",a,b\na,0,1ms\nb,1,0", "not a number"),
        ("0,5\n5,0", "name"),
    ],
)
def test_latency_refusals(write, text, message):
    with pytest.raises(InputError, match=message):
        read_latencies(write("l.csv", text))


@pytest.mark.parametrize("writer", [None, nx.write_graphml, nx.write_gml])
@pytest.mark.parametrize(
    ("attributes", "named"),
    [
        ({"weight": 2.5}, "weight"),
        ({"delay": "5ms"}, "delay"),
        ({"weight": 1.0, "label": "a"}, None),
        ({}, None),
    ],
)
def test_what_the_edges_carry_is_not_dropped_in_silence(writer, attributes, named, tmp_path):
    graph = nx.path_graph(3)
    graph.nodes[0]["size"] = 4
    graph.edges[1, 2].update(attributes)
    if writer:
        writer(graph, path := tmp_path / f"g.{writer.__name__[6:]}")
    warnings = (read_graph(path) if writer else from_networkx(graph)).warnings
    assert [named in each for each in warnings] == [True] * bool(named)


def test_nor_is_a_default_or_a_third_column(write, tmp_path):
    key = '<key id="d" for="edge" attr.name="delay"><default>5</default></key>'
    graph = '<graph><node id="a"/><node id="b"/><edge source="a" target="b"/></graph>'
    assert "delay" in read_graph(write("g.graphml", f"<graphml>{key}{graph}</graphml>")).warnings[0]
    np.save(tmp_path / "g.npy", [[0, 1, 0.5], [1, 2, 3]])
    assert "weight" in read_graph(tmp_path / "g.npy", ReadOptions(format="edges")).warnings[0]
