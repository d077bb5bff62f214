"""Each text reader reads back what others write, and on arbitrary bytes gives a result or our own error."""

import csv
import io

import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from ruamel.yaml import YAML

from duolayer.inputs import (
    InputError,
    dump_yaml,
    read_graph,
    read_latencies,
    read_matrix,
    read_vector,
    read_yaml,
)

seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)
numbers = st.floats(-1e300, 1e300)
matrices = arrays(float, array_shapes(min_dims=2, max_dims=2, max_side=5), elements=numbers)
encodings = st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])
ends = st.sampled_from(["\n", "\r\n", "\r"])
parts = st.tuples(st.sampled_from("KLMé"), st.text("xyz #&<,;", max_size=4), st.sampled_from("xyz1"))
names = st.lists(parts.map("".join), min_size=2, max_size=6, unique=True)


def table(rows, separator=",", end="\n"):
    csv.writer(text := io.StringIO(), delimiter=separator, lineterminator=end).writerows(rows)
    return text.getvalue()


@seeded
@given(matrices, st.sampled_from(["general", "symmetric", "skew-symmetric"]), st.booleans(), encodings, ends)
def test_matrix_market(write, a, symmetry, sparse, encoding, end):
    if symmetry != "general":
        lower = np.tril(a[: min(a.shape), : min(a.shape)], -1)
        a = lower + lower.T + np.diag(a.diagonal()) if symmetry == "symmetric" else lower - lower.T
    scipy.io.mmwrite(out := io.BytesIO(), scipy.sparse.coo_array(a) if sparse else a, symmetry=symmetry)
    path = write("a.mtx", out.getvalue().decode().replace("\n", end).encode(encoding))
    np.testing.assert_array_equal(read_matrix(path).matrix.toarray(), a)


@seeded
@given(
    matrices, st.sampled_from(",;\t "), st.sampled_from(".,"), st.booleans(), st.booleans(), encodings, ends
)
def test_tables(write, a, separator, decimal, header, index, encoding, end):
    rows = [[f"r{i}"] * index + [f"{x:.17e}".replace(".", decimal) for x in row] for i, row in enumerate(a)]
    rows = [["name"] * index + [f"x{j}" for j in range(a.shape[1])]] * header + rows
    try:
        result = read_matrix(write("a.csv", table(rows, separator, end).encode(encoding)))
    except InputError as error:  # a lone column of decimal commas is ambiguous
        assert a.shape[1] == 1 and decimal == "," and "decimal" in error.remedy
    else:
        assert np.array_equal(result.matrix.toarray(), a) or "decimal comma" in result.warnings[0]


@seeded
@given(names, st.integers(0, 99), st.sampled_from(["gml", "graphml", "edges", "adjacency"]))
def test_graphs(write, labels, seed, kind):
    graph = nx.compose(nx.path_graph(len(labels)), nx.gnp_random_graph(len(labels), 0.5, seed))
    labels = [f"{' '.join(label.split())}{i}" for i, label in enumerate(labels)]
    graph = nx.relabel_nodes(graph, dict(enumerate(labels)))
    weights = zip(labels, nx.to_numpy_array(graph), strict=True)
    text = {
        "gml": "\n".join(nx.generate_gml(graph)),
        "graphml": "\n".join(nx.generate_graphml(graph)),
        "edges": table([("source", "target"), *graph.edges]),
        "adjacency": table([["", *labels], *([label, *row] for label, row in weights)]),
    }[kind]
    result = read_graph(write("g.txt", text))
    assert {frozenset(result.names[i] for i in edge) for edge in result.edges} == set(
        map(frozenset, graph.edges)
    )


@seeded
@given(names, st.integers(0, 99), st.sampled_from(",;\t"))
def test_latencies(write, labels, seed, separator):
    random, labels = np.random.default_rng(seed), [f"{' '.join(x.split())}{i}" for i, x in enumerate(labels)]
    values, order = random.uniform(0, 300, (len(labels),) * 2), random.permutation(len(labels))
    rows = [["from", *np.array(labels)[order]], *([labels[i], *row[order]] for i, row in enumerate(values))]
    result = read_latencies(write("l.csv", table(rows, separator)))
    assert (result.sites, result.values.tolist()) == (labels, values.tolist())


texts = st.text() | st.sampled_from(
    ["1e3", "NO", "010", "<<", "~", "a: b", "[1, 2, 3]", "\ue0000", "e\u0301", "\xa0"]
)
scalars = st.none() | st.booleans() | st.integers() | st.floats() | texts
plain = st.recursive(scalars, lambda inner: st.lists(inner) | st.dictionaries(texts, inner), max_leaves=12)


@seeded
@given(plain)
def test_yaml(write, data):
    text = dump_yaml(data)
    assert repr(read_yaml(write("s.yaml", text)).data) == repr(data)
    assert repr(YAML(typ="safe", pure=True).load(text)) == repr(data)


SAMPLES = [
    b"%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n1 1 1.5\n2 1 2\n",
    b"%%MatrixMarket vector array integer general\n2\n1\n2\n",
    b'title\n,a,b\na,0,"1,5"\nb,1,0\n',
    b"0 1 0\n1 0 1\n0 1 0\n",
    b"source;target\na;b\n# c\nb;c\n",
    b'graph [ node [ id 0 label "a" ] node [ id 1 ] edge [ source 0 target 1 ] ]',
    b'<graphml><graph><node id="a"/><edge source="a" target="a"/></graph></graphml>',
    b'"V1" "V2"\n"2" 1 2\n"5" 2 3\n',
    b",from_bus,to_bus,x\n0,1,2,0.5\n1,2,3,1.5\n",
    b"3 2 1\n2 7\n1 7 3 8\n2 8\n",
    b"p sp 2 1\na 1 2 3\n",
    b'*Vertices 2\n1 "a"\n*Edges\n1 2 3\n',
    b'{"nodes": [{"id": 1}, 2], "links": [{"source": 1, "target": 2}]}',
    b"# name: A\n# type: sparse matrix\n# nnz: 1\n# rows: 2\n# columns: 2\n1 2 3\n",
    b"T\n 3 1 1 1 1\nRSA 1 1 1\n(2I2)(1I2)(1E4.1)(1E4.1)\nF   1\n 1 2\n 1\n 2.5\n 1.5\n",
    b'a: &x [1, 2, 3]\nb: {<<: {c: *x}, d: "e\\t"}\nf: |\n  g\n',
]
pieces = st.binary(max_size=3) | st.sampled_from([bytes([byte]) for byte in b'\n\t ,;"#%-.019[]:&*!e'])
edits = st.lists(st.tuples(st.integers(0, 90), st.integers(0, 9), pieces), max_size=4)


@pytest.mark.filterwarnings("error")
@settings(seeded, max_examples=300)
@given(st.sampled_from(SAMPLES) | st.binary(), edits)
def test_arbitrary_bytes(write, content, edits):
    for start, length, piece in edits:
        content = content[:start] + piece + content[start + length :]
    path = write("fuzz.txt", content)
    for read in (read_matrix, read_vector, read_graph, read_latencies, read_yaml):
        try:
            read(path)
        except InputError as error:
            assert error.file == path and error.remedy
            assert error.__cause__ is None  # so the refusal was meant, not a fault caught late


def test_a_spaced_hash_is_a_name_between_delimiters_and_else_a_comment(write):
    assert read_graph(write("g.csv", "rack # 1,rack # 2\nrack # 2,rack # 3\n")).names == [
        f"rack # {i}" for i in (1, 2, 3)
    ]
    assert read_graph(write("g.txt", "a b # first\nb c\n")).names == ["a", "b", "c"]
    assert read_matrix(write("a.csv", "1,2,3 # top\n4,5,6\n")).matrix.toarray().tolist() == [
        [1, 2, 3],
        [4, 5, 6],
    ]
