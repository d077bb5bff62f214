"""Formats that could pass for a table or an edge list: each is read as itself, or refused by name."""

import json

import networkx as nx
import numpy as np
import pytest

from duolayer.inputs import InputError, ReadOptions, read_graph, read_matrix, read_vector

KITE = nx.Graph([(1, 2), (1, 3), (2, 3), (3, 4)])
NAMED = nx.relabel_nodes(KITE, dict(enumerate("abcd", 1)))
NUMBERS, LETTERS = list("1234"), list("abcd")
SYMMETRIC = [[4, -1, 0], [-1, 4, 0], [0, 0, 2.5]]
GRAPHS = {
    "metis": ("% a kite\n4 4\n2 3\n1 3\n1 2 4\n3\n", NUMBERS),
    "metis with weights": ("4 4 011\n9 2 1 3 1\n9 1 1 3 1\n9 1 1 2 1 4 5\n9 3 5\n", NUMBERS),
    "dimacs": ("c a kite\np edge 4 4\ne 1 2\ne 1 3\ne 2 3\ne 3 4\n", NUMBERS),
    "dimacs with a long preamble": ("c a kite\n" * 600 + "p tw 4 4\n1 2\n1 3\n2 3\n3 4\n", NUMBERS),
    "sif": ("a binds b c\nb binds c\nc cuts d\n", LETTERS),
    "sif of numbers": ("1\tpp\t2\n1\tpp\t3\n2\tpp\t3\n3\tpp\t4\n", NUMBERS),
    "arrows": ("a -- b\na -- c\nb -- c\nc -- d\n", LETTERS),
    "tgf": ("1 a\n2 b\n3 c\n4 d\n#\n1 2\n1 3 a cable\n2 3\n3 4\n", LETTERS),
    "adjlist": ("\n".join(nx.generate_adjlist(KITE)), NUMBERS),
    "adjlist with both ends": ("a;b;c\nb;a;c\nc;a;b;d\nd;c\n", LETTERS),
    "adjlist with colons": ("1: 2, 3\n2: 3\n3: 4\n4:\n", NUMBERS),
    "pajek": ("\n".join(nx.generate_pajek(NAMED)), LETTERS),
    "pajek lists": ("*Vertices 4\n*Arcs\n*Edgeslist\n1 2 3\n3 2 4\n", NUMBERS),
    "pajek matrix": ("*Vertices 4\n*Matrix\n0 1 1 0\n1 0 1 0\n1 1 0 1\n0 0 1 0\n", NUMBERS),
    "gexf": ("\n".join(nx.generate_gexf(NAMED)), LETTERS),
    "node-link": (
        json.dumps(
            {
                "nodes": [{"name": n} for n in NAMED],
                "links": [{"source": a - 1, "target": b - 1} for a, b in KITE.edges],
            }
        ),
        LETTERS,
    ),
    "json adjacency": (json.dumps(nx.adjacency_data(NAMED)), LETTERS),
    "cytoscape": (json.dumps(nx.cytoscape_data(NAMED)), LETTERS),
}


@pytest.mark.parametrize("kind", GRAPHS)
def test_graphs_are_known_by_their_content(write, kind):
    text, names = GRAPHS[kind]
    graph = read_graph(path := write("g.txt", text))
    assert (graph.names, graph.edges.tolist()) == (names, [[0, 1], [0, 2], [1, 2], [2, 3]])
    with pytest.raises(InputError):
        read_matrix(path)


def test_a_path_that_networkx_wrote_as_lists(tmp_path):
    nx.write_adjlist(nx.path_graph(3), tmp_path / "g.txt")
    assert read_graph(tmp_path / "g.txt").edges.tolist() == [[0, 1], [1, 2]]


def test_comments_that_may_head_lists_are_announced(write):
    assert "LGL" in " ".join(read_graph(write("g.txt", "# 1\n2 6\n# 2\n3 8\n")).warnings)
    assert not read_graph(write("g.txt", "# 1\n1 2\n# 2\n2 3\n")).warnings


def test_a_ring_in_metis_is_no_list_of_edges(write):
    path = write("g.txt", "4 4\n2 4\n1 3\n2 4\n1 3\n")
    assert read_graph(path).edges.tolist() == [[0, 1], [0, 3], [1, 2], [2, 3]]
    with pytest.raises(InputError, match="METIS"):
        read_matrix(path)


@pytest.mark.parametrize(
    "text",
    [
        "p sp 2 1\na 2 1 7.5\n",
        "*Vertices 2\n*Arcs\n2 1 7.5\n",
        "1\n2\n#\n2 1 7.5\n",
        "\n".join(nx.generate_gexf(nx.DiGraph({1: {}, 2: {1: {"weight": 7.5}}}))),
        '{"directed": true, "nodes": [1, 2], "edges": [{"source": 2, "target": 1, "weight": 7.5}]}',
    ],
)
def test_arcs_and_their_weights(write, text):
    graph = read_graph(write("g.txt", text), arrows=True)
    assert (graph.edges.tolist(), graph.attributes) == ([[1, 0]], {"weight": [(1, 0, 7.5)]})


@pytest.mark.parametrize(("source", "target", "edges"), [(0, 0, [0, 1]), (1, 1, [0, 1]), (1, 0, [1, 0])])
def test_yed_says_by_arrowheads_what_is_directed(write, source, target, edges):
    heads = ("none", "standard")
    graphml = (
        '<graphml><graph edgedefault="directed"><node id="a"/><node id="b"/><edge source="a" target="b">'
        f'<data><y:Arrows source="{heads[source]}" target="{heads[target]}"/></data></edge></graph></graphml>'
    )
    gml = (
        'Creator "yFiles"\ngraph [ directed 1 node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 graphics ['
        + ' sourceArrow "standard"' * source
        + ' targetArrow "standard"' * target
        + " ] ] ]"
    )
    for text in (graphml, gml):
        graph = read_graph(write("g.txt", text), arrows=True)
        assert (graph.edges.tolist(), graph.directed) == ([edges], source != target)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("g.graph", "4 5\n2 3\n1 3\n1 2 4\n3\n", "as METIS, it needs 4 lines that list 5 edges"),
        ("g.txt", "3 2\n1\n0 2\n1\n", "line 3: METIS counts its nodes from 1"),
        ("g.txt", "p edge 3 5\ne 1 2\n", "5 edges declared, 1 found"),
        ("g.txt", "p edge 3 1\ne 1 4\n", "line 2.*unknown node '4'"),
        ("g.txt", "*Vertices 2\n*Partition\n", "line 2.*not read"),
        ("g.sif", "a pp b\nb c\n", "line 2: SIF needs"),
        ("g.txt", '{"nodes": [1, 2], "links": [{"source": 1, "target": 3}]}', "unknown node '3'"),
        ("g.txt", '{"nodes": [1, 1], "links": []}', "id '1' is repeated"),
        ("g.txt", '{"a": ["b"]}', "no graph"),
        ("g.txt", '{"nodes": [\n1,]}', "line 2: not valid JSON"),
        ("g.txt", '<!DOCTYPE x [<!ENTITY a "b">]><gexf/>', "entities"),
        ("g.txt", "<gexf><graph>", "GEXF cannot be read"),
        ("g.txt", '// made by hand\nstrict digraph "my net"\n{ a -> b }', "Graphviz"),
        ("g.txt", "dl n=4 format=lowerhalf\ndata:\n0\n", "UCINET"),
        ("g.txt", ",a,b,note\na,False,True,x\nb,True,False,y\n", "'x', which is not a number"),
        ("g.txt", "graph TD\n  a --- b\n  b --- c\n", "Mermaid"),
        ("g.txt", "graph 1 0.75 2.5\nnode a 0.375 2.25\n", "Graphviz"),
        ("g.txt", '<?xml version="1.0"?>\n<svg/>\n', "XML"),
        *(
            ("g.txt", text, "printed list")
            for text in (
                "(1, 2)\n(2, 3)\n",
                "[(1, 2), (2, 3)]",
                "- [a, b]\n- [b, c]\n",
                "1: [2, 3]\n2: [3]\n",
            )
        ),
        ("g.txt", "nodedef>name VARCHAR,label VARCHAR\na,b\n", "GDF"),
        ("g.txt", b"\0\x12\x7b\x50\0\0\0\x02", "PETSc"),
    ],
)
def test_graph_refusals(write, name, text, message):
    with pytest.raises(InputError, match=message):
        read_graph(write(name, text))


def harwell_boeing(kind, formats, *body, count=4, rhs=""):
    sizes = f"{kind:14}{3:14}{3:14}{count:14}"
    return "\n".join(
        [
            "A title",
            f"{len(body):14}" * 4 + f"{int(bool(rhs)):14}",
            sizes,
            formats,
            *filter(None, [rhs]),
            *body,
        ]
    )


def octave(name, kind, body, **sizes):
    return (
        f"# name: {name}\n# type: {kind}\n"
        + "".join(f"# {k}: {v}\n" for k, v in sizes.items())
        + f"{body}\n\n"
    )


@pytest.mark.parametrize(
    "text",
    [
        harwell_boeing("RSA", "(4I1) (4I1) (2D8.1)", "1345", "1223", " 4.0D+00-1.0D+00", " 0.4D 01 .25+001"),
        harwell_boeing(
            "rua", "(4I2) (5I2) (1P,5F4.1)", " 1 3 5 6", " 1 2 1 2 3", " 400-100-100 400 250", count=5
        ),
        octave("A", "matrix", " 4 -1 0\n -1 4 0\n 0 0 2.5", rows=3, columns=3) + octave("s", "string", "hi"),
        octave("S", "sparse matrix", "1 1 4\n2 1 -1\n1 2 -1\n2 2 4\n3 3 2.5", nnz=5, rows=3, columns=3),
        "3\n4 -1 0\n-1 4 0\n0 0 2.5\n",
    ],
)
def test_matrices(write, text):
    result = read_matrix(write("a.txt", text))
    assert (result.matrix.toarray().tolist(), result.warnings) == (SYMMETRIC, [])


def test_a_right_hand_side_comes_with_its_matrix(write):
    boeing = harwell_boeing(
        "PUA", "(4I2) (3I2) (3F4.1)", " 1 2 3 4", " 1 2 3", " 1.0 2.0 3.0", count=3, rhs="F    1"
    )
    saved = octave("A", "diagonal matrix", "1\n1\n1", rows=3, columns=3) + octave(
        "b", "int32 matrix", " 3 1\n1\n2\n3", ndims=2
    )
    for text in (boeing, saved):
        result = read_matrix(path := write("a.txt", text))
        assert (result.matrix.toarray() == np.eye(3)).all()
        assert result.rhs.tolist() == read_vector(path).values.tolist() == [1, 2, 3]


def test_octave_stores_whole_numbers_by_column(write):
    text = octave("A", "int32 matrix", " 2 2\n1\n2\n3\n4", ndims=2)
    assert read_matrix(write("a.txt", text)).matrix.toarray().tolist() == [[1, 3], [2, 4]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (harwell_boeing("RSA", "(4I1) (4I1) (2D8.1)", "1345", "1223", " 4.0D+00-1.0D+00"), "cut short"),
        (harwell_boeing("RSA", "(4I1) (4I1) (2D8.1)", "1344", "1223"), "offsets"),
        (harwell_boeing("RSE", "(4I1) (4I1) (2D8.1)"), "no assembled values"),
        (octave("A", "matrix", "1 2 3", rows=2, columns=2), "4 numbers declared, 3 found"),
        (octave("P", "scalar struct", octave("A", "scalar", "1")), "-v7"),
        ("     [,1] [,2]\n[1,]    3    3\n", "R's printed"),
        ("1.5,TRUE\n2,3.5\n", "'TRUE', which is not a number"),
    ],
)
def test_matrix_refusals(write, text, message):
    with pytest.raises(InputError, match=message):
        read_matrix(write("a.txt", text))


def test_triplets(write, tmp_path):
    def read(path, **options):
        return read_matrix(path, ReadOptions(format="triplets", **options)).matrix.toarray().tolist()

    assert read(write("a.txt", "1 1 4\n1 1 1\n2 3 0\n")) == [[5, 0, 0], [0, 0, 0]]
    assert read(write("a.txt", "2 3 1\n1 1 4\n")) == [[4, 0, 0], [0, 0, 0]]
    assert read(write("a.txt", "1 1 4\n"), base=0) == [[0, 0], [0, 4]]
    assert read(write("a.txt", "7 0 1 4\n"), columns=[3, 2, 4]) == [[0], [4]]
    np.save(tmp_path / "a.npy", [[0, 0, 4], [1, 1, 5]])
    assert read(tmp_path / "a.npy") == [[4, 0], [0, 5]]
    assert "format: triplets" in read_matrix(tmp_path / "a.npy").warnings[0]
    with pytest.raises(InputError, match=r"line 2: \(1.5, 1\) is no position"):
        read(write("a.txt", "1 1 4\n1.5 1 4\n"))
