"""The small files that the usual readers get wrong, and the public collections."""

import csv

import networkx as nx
import numpy as np
import pytest
import scipy.io
from scipy.sparse import coo_array

from duolayer.inputs import InputError, read_graph, read_latencies, read_matrix, read_vector

M = [[1.5, 0.5], [0, 2]]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("fortran_exponent.mtx", M),
        ("decimal_comma.mtx", M),
        ("lower_banner_late_comment.mtx", M),
        ("symmetric_both_triangles.mtx", [[1.5, 0.5], [0.5, 2]]),
        ("spreadsheet_semicolons.csv", M),
        ("pandas_index.csv", M),
        ("unicode_text.txt", M),
    ],
)
def test_matrices(files, name, expected):
    result = read_matrix(files / name)
    assert (result.matrix.toarray().tolist(), result.warnings) == (expected, [])


def test_fractions_in_an_integer_file_are_kept_with_a_warning(files):
    result = read_matrix(files / "fractions_in_integer_file.mtx")
    assert result.matrix.toarray().tolist() == M
    assert "line 3" in result.warnings[0]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("complex_in_real_file.mtx", r"(?s)line 3.*complex"),
        ("truncated.mtx", "3 entries declared, 2 found"),
        ("empty_cell.csv", "row 2, column 1 is empty"),
    ],
)
def test_refusals(files, name, message):
    with pytest.raises(InputError, match=message) as caught:
        read_matrix(files / name)
    assert caught.value.file == files / name


@pytest.mark.parametrize(
    ("name", "names", "edges"),
    [
        ("hash_in_names.edges", ["rack#1", "rack#2", "rack#3"], [[0, 1], [1, 2]]),
        ("numeric_order.edges", ["1", "2", "10"], [[0, 2], [1, 2]]),
        ("no_labels_parallel_edges.gml", ["0", "1", "2"], [[0, 1], [1, 2]]),
    ],
)
def test_graphs(files, name, names, edges):
    graph = read_graph(files / name)
    assert (graph.names, graph.edges.tolist()) == (names, edges)


def test_every_public_matrix_market_file(data):
    # SciPy refuses these, so their numbers are written out.
    known = {"windows_newlines.mtx": np.eye(3)}
    paths = [*data.glob("formats/**/*.mtx*"), *data.glob("matrices/*.mtx*")]
    assert len(paths) > 60
    for path in paths:
        if path.suffix == ".mtx" and b"complex" in path.read_bytes()[:60]:
            with pytest.raises(InputError, match="complex"):
                read_matrix(path)
        elif path.name.startswith("vector"):
            assert read_vector(path).values.tolist() == [101, 202, 0, 404]
        else:
            expected = coo_array(known[path.name] if path.name in known else scipy.io.mmread(path))
            assert (read_matrix(path).matrix != expected).nnz == 0, path


@pytest.mark.parametrize("name", ["Maragal_1.mat", "west.mat"])
def test_public_mat_files(data, name):
    path = data / "matrices" / "mat" / name
    problem, result = scipy.io.loadmat(path, simplify_cells=True)["Problem"], read_matrix(path)
    assert (result.matrix != problem["A"]).nnz == 0
    if "b" in problem:
        assert result.rhs.tolist() == read_vector(path).values.tolist() == problem["b"].tolist()
    else:
        assert result.rhs is None


def test_public_harwell_boeing(data):
    path = data / "matrices" / "hb" / "west0067.rua"
    assert (read_matrix(path).matrix != scipy.io.hb_read(path)).nnz == 0
    assert abs(read_matrix(path).matrix - read_matrix(data / "matrices" / "west0067.mtx").matrix).max() < 1e-6


def test_public_graphs(data):
    for path in data.glob("graphs/*"):
        expected, graph = nx.read_graphml(path.with_suffix(".graphml")), read_graph(path)
        assert [name.split(" (")[0] for name in graph.names] == [d["label"] for d in expected.nodes.values()]
        pairs = {tuple(sorted(map(int, edge))) for edge in expected.edges() if edge[0] != edge[1]}
        assert list(map(tuple, graph.edges.tolist())) == sorted(pairs)


def test_public_latencies(data):
    path = data / "latency" / "aws_rtt_ms.csv"
    header, *rows = csv.reader(path.read_text().splitlines())
    table = read_latencies(path)
    assert table.sites == header[1:]
    assert table.values.tolist() == [[float(cell) for cell in row[1:]] for row in rows]
