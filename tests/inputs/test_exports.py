"""Row names, index columns and headers as R and pandas write them, in every kind of table."""

import numpy as np
import pytest

from duolayer.inputs import InputError, ReadOptions, read_graph, read_latencies, read_matrix, read_vector
from duolayer.inputs.grids.records import read_records
from duolayer.inputs.labels import read_labels

T = (4 * np.eye(4, dtype=int) - np.eye(4, k=1, dtype=int) - np.eye(4, k=-1, dtype=int)).tolist()
TRIPLETS = ReadOptions(format="triplets")
KEPT = [2, 3, 5, 8, 9, 12, 13, 15, 20, 21]  # the rows that a filter left


def r_style(separator, corner=(), quote='"{}"'):
    def text(names, index, rows):
        def cell(value):
            return quote.format(value) if isinstance(value, str) else str(value).upper()

        names = names or [f"V{j + 1}" for j in range(len(rows[0]))]
        lines = [[*corner, *names], *([str(i), *row] for i, row in zip(index, rows, strict=False))]
        return "".join(separator.join(map(cell, line)) + "\n" for line in lines)

    return text


def pandas_style(separator, corner=("",)):
    def text(names, index, rows):
        lines = [[*corner, *(names or range(len(rows[0])))]]
        lines += [[*[k] * (len(corner) - 1), index[k], *row] for k, row in enumerate(rows)]
        return "".join(separator.join(map(str, line)) + "\n" for line in lines)

    return text


WRITERS = {
    "write.table": r_style(" "),
    "write.table with commas": r_style(","),
    "write.csv": r_style(",", [""]),
    "write.csv without quotes": r_style(",", [""], "{}"),
    "to_csv": pandas_style(","),
    "to_csv with tabs": pandas_style("\t"),
    "to_csv after read_csv": pandas_style(",", ("", "Unnamed: 0")),
    "to_csv after reset_index": pandas_style(",", ("", "index")),
}


@pytest.fixture(params=WRITERS)
def export(request, write):
    return lambda rows, names=None, index=KEPT: write("t.txt", WRITERS[request.param](names, index, rows))


def links(graph):
    return sorted("-".join(sorted(graph.names[i] for i in edge)) for edge in graph.edges)


@pytest.mark.parametrize("names", [None, ["p", "q", "r", "s"]])
@pytest.mark.parametrize(
    "rows", [T, T[:3], [[x / 2 for x in row] for row in T], [[True, False, True, True]] * 2]
)
def test_matrices(export, rows, names):
    result = read_matrix(export(rows, names))
    assert (result.matrix.toarray().tolist(), result.warnings) == (rows, [])


@pytest.mark.parametrize("values", [[3, 1, 2], [0, 1.5, -2.0]])
def test_vectors(export, values):
    result = read_vector(export([[x] for x in values]), length=3)
    assert (result.values.tolist(), result.warnings) == (values, [])


@pytest.mark.parametrize("base", [0, 1])
@pytest.mark.parametrize(("names", "order"), [(None, 1), (["i", "j", "x"], 1), (["data", "col", "row"], -1)])
def test_triplets(export, base, names, order):
    rows = [[i + base, j + base, x][::order] for i, row in enumerate(T[:3]) for j, x in enumerate(row) if x]
    result = read_matrix(export(rows, names), TRIPLETS)
    assert (result.matrix.toarray().tolist(), result.warnings) == (T[:3], [])


@pytest.mark.parametrize("nodes", [[1, 2, 3, 4], ["a", "b", "c", "d"]])
@pytest.mark.parametrize("names", [None, ["from", "to"], ["f_bus", "t_bus"], ["bus0", "bus1"], ["x", "y"]])
def test_edge_lists(export, nodes, names):
    edges = [[nodes[i], nodes[j]] for i, j in ((1, 2), (2, 3), (0, 3), (1, 3))]
    graph = read_graph(export(edges, names))
    assert (links(graph), graph.warnings) == (sorted(f"{a}-{b}" for a, b in edges), [])


def test_the_ends_of_edges_in_any_columns(export):
    rows = [[7.5, 2, "x", 1], [8.5, 3, "y", 2]]
    named = read_graph(export(rows, ["km", "ToNodeId", "kind", "FromNodeId"]), arrows=True)
    path = export(rows, ["km", "q", "kind", "p"])
    chosen = read_graph(path, ReadOptions(columns=["p", "q"]), arrows=True)
    for graph in (named, chosen):
        assert (graph.names, graph.edges.tolist()) == (["1", "2", "3"], [[0, 1], [1, 2]])
        assert graph.attributes == {"km": [(0, 1, 7.5), (1, 2, 8.5)]}


@pytest.mark.parametrize("kind", [int, float, bool])
@pytest.mark.parametrize("size", [3, 4])
def test_adjacency_matrices(export, kind, size):
    graph = read_graph(export([[kind(x < 0) for x in row[:size]] for row in T[:size]]))
    assert graph.names == list(map(str, KEPT[:size]))
    assert (graph.edges.tolist(), graph.warnings) == ([[i, i + 1] for i in range(size - 1)], [])


@pytest.mark.parametrize("names", [["us-east", "3rd"], ["us.east", "X3rd"]])
def test_latencies(export, names):
    table = read_latencies(export([[5, 0], [0, 7]], names[::-1], ["us-east", "3rd"]))
    assert (table.sites, table.values.tolist()) == (["us-east", "3rd"], [[0, 5], [7, 0]])


@pytest.mark.parametrize(
    "text",
    [
        "site,a,b,mean\na,0,5,2.5\nb,7,0,3.5\n",
        ",country,a,b\na,no,0,5\nb,se,7,0\n",
        "city,site,b,note,a\nOslo,a,5,,0\nLund,b,0,new,7\n",
    ],
)
def test_a_latency_table_with_another_column(write, text):
    table = read_latencies(write("l.csv", text))
    assert (table.sites, table.values.tolist()) == (["a", "b"], [[0, 5], [7, 0]])
    assert "left out" in table.warnings[0]


@pytest.mark.parametrize("labels", [[5, 7, 7], ["west", "east", "east"]])
def test_labels_go_where_their_row_numbers_say(export, labels):
    found = read_labels(export([[each] for each in labels], ["area"], [2, 3, 1]), ReadOptions(), 3)
    dense = found.labels if isinstance(labels[0], str) else found.labels.toarray()
    assert dense.tolist() == [[labels[2], labels[0], labels[1]]]
    assert "order" in found.warnings[0]


def test_records(export):
    records = read_records(export([[4, "north"], [9, "south"]], ["bus", "area"]), least=2)
    assert (records.rows, records.lines) == ([["bus", "area"], ["4", "north"], ["9", "south"]], [1, 2, 3])


@pytest.mark.parametrize(
    ("text", "length", "expected"),
    [
        ("0\n0.5\n1.5\n", 3, [0, 0.5, 1.5]),
        ("0\n0.5\n1.5\n", 2, [0.5, 1.5]),
        ("0,0.5\n1,1.5\n2,2.5\n", 3, [0.5, 1.5, 2.5]),
        ("3\n7\n8\n9\n", 3, [7, 8, 9]),
        ("1,5\n", 2, [1, 5]),
        ("1,5\n1,25\n", 2, [1.5, 1.25]),
        ("1\n2\n3\n", 2, [1, 2, 3]),  # one too many is for the scenario to refuse
    ],
)
def test_a_known_length_settles_a_vector(write, text, length, expected):
    assert read_vector(write("b.csv", text), length=length).values.tolist() == expected


@pytest.mark.parametrize(
    "text",
    [
        '"V1" "V2"\n"1" 1 2\n"1.1" 3 4\n',
        ",0,1\n0,1,2\n0,3,4\n",
        ",,0,1\n0,1,1,2\n0,2,3,4\n",
        " 0 1\n0 1 2\n0 3 4\n",
    ],
)
def test_row_labels_that_repeat(write, text):
    assert read_matrix(write("a.txt", text)).matrix.toarray().tolist() == [[1, 2], [3, 4]]


SORTED = [3, 0, 4, 1, 2]  # the labels of rows that were sorted by a value
RING = [[1, 2], [2, 3], [3, 4], [4, 5], [5, 1]]
BARE = [r_style(" ", quote="{}"), pandas_style(" ")]


@pytest.mark.parametrize("style", BARE)
def test_sorted_rows_under_a_header_without_a_corner(write, style):
    def export(names, rows):
        return write("t.txt", style(names, SORTED, rows))

    assert read_matrix(export(["p", "q"], RING)).matrix.toarray().tolist() == RING
    entries = export(["row", "col", "value"], [[*edge, 7] for edge in RING])
    assert (read_matrix(entries, TRIPLETS).matrix.toarray() == np.roll(7 * np.eye(5), 1, axis=1)).all()
    assert links(read_graph(export(["from", "to"], RING))) == ["1-2", "1-5", "2-3", "3-4", "4-5"]
    star = read_graph(export(["from", "to"], [["hub", leaf] for leaf in "abcde"]))
    assert star.names == ["hub", *"abcde"]


@pytest.mark.parametrize("index", [range(5), range(1, 6), SORTED, KEPT])
@pytest.mark.parametrize("width", [2, 3, 4])
def test_whole_numbers_with_an_index_and_no_header_are_never_read_in_silence(write, index, width):
    rows = [row[:width] for row in [*T, T[0]]]
    path = write("a.csv", pandas_style(",")(None, index, rows).partition("\n")[2])
    assert "`index: true`" in read_matrix(path, rows=5).warnings[0]
    assert read_matrix(path, ReadOptions(index=True)).matrix.toarray().tolist() == rows


@pytest.mark.parametrize("text", ["1 2 3\n4 5 6", "2 1 0\n1 2 1\n0 1 2", "Matrix A\n4 1 0\n1 4 1\n0 1 4"])
def test_small_matrices_fall_into_order_by_chance(write, text):
    result = read_matrix(write("a.txt", text))
    assert (result.matrix.shape[1], result.warnings) == (3, [])


def test_an_index_or_weights_whichever_leaves_a_network(write):
    indexed = read_graph(write("g.csv", "0,7,4\n1,7,5\n2,5,6\n3,6,8\n"))
    assert links(indexed) == ["4-7", "5-6", "5-7", "6-8"]
    weighted = read_graph(write("g.txt", "from to\n2 1 1\n3 2 1\n4 3 1\n5 4 1\n"))
    assert links(weighted) == ["1-2", "2-3", "3-4", "4-5"]


def test_a_header_from_pandas_does_not_shift_triplets(write):
    with pytest.raises(InputError, match="header from pandas"):
        read_matrix(write("a.txt", "0 1 2\n1 1 4\n2 2 5\n"), TRIPLETS)


def test_two_edges_under_default_names(write):
    assert links(read_graph(write("g.csv", ",0,1\n0,a,b\n1,b,c\n"))) == ["a-b", "b-c"]


def test_numbered_sites_beside_another_column(write):
    table = read_latencies(write("l.csv", ",10,20,mean\n10,0,5,2.5\n20,7,0,3.5\n"))
    assert (table.sites, table.values.tolist()) == (["10", "20"], [[0, 5], [7, 0]])


def test_a_latency_column_without_a_header_shifts_nothing(write):
    assert read_latencies(write("l.csv", ",a,b\na,0,5,9\nb,7,0,9\n")).values.tolist() == [[0, 5], [7, 0]]
    with pytest.raises(InputError, match="must be square"):
        read_latencies(write("l.csv", "site,a,b\na,0,5,9\nb,7,0,9\n"))


def test_known_rows_settle_a_header(write):
    path = write("a.csv", "0,1,2\n4,1,0\n1,4,1\n0,1,4\n")
    assert read_matrix(path, rows=3).matrix.toarray().tolist() == [[4, 1, 0], [1, 4, 1], [0, 1, 4]]
    assert "`header: true`" in read_matrix(path, rows=4).warnings[0]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (["sorce", "1"], "Did you mean 'source'"),
        ([0, 1], "counts from 1"),
        ([1, 3], "holds the row labels"),
        ([2, 3], "by its place or by its header"),
        (["2"], "two ends"),
    ],
)
def test_columns_that_cannot_be_meant(write, columns, message):
    path = write("g.csv", ',source,"2","3"\n0,1,5,6\n1,2,6,7\n')
    with pytest.raises(InputError, match=message):
        read_graph(path, ReadOptions(columns=columns))


@pytest.fixture
def exports(data):
    return data.parent / "inputs" / "exports"


@pytest.mark.parametrize(
    ("name", "options", "expected", "warning"),
    [
        ("triplets_int.txt", TRIPLETS, T, None),
        ("triplets_rowscols.csv", TRIPLETS, np.add(T, 0.5 * np.not_equal(T, 0)).tolist(), None),
        *(
            (name, None, T, None)
            for name in ("R_subset.txt", "pd_filtered.csv", "octave.txt", "size_first.txt")
        ),
        ("pd_noindex_wide.csv", None, T[:3], "header"),
        ("pattern_values.mtx", None, [[1, 0], [0, 1]], "pattern"),
    ],
)
def test_shared_matrices(exports, name, options, expected, warning):
    result = read_matrix(exports / name, options or ReadOptions())
    assert result.matrix.toarray().tolist() == expected
    assert [warning in each for each in result.warnings] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("R_from_to.txt", "1-4 2-3 2-4 3-4"),
        ("pandas_from_bus.csv", "0-2 0-4 1-2 2-3 3-4"),
        ("pd_edges.csv", "1-2 1-4 2-3 2-6 3-4 4-5 5-6"),
        ("gephi_adjlist.csv", "a-b b-c b-d c-d c-e d-e"),
        ("adj_R.csv", "1-2 2-3"),
        ("adj_bool.csv", "a-b b-c"),
        ("yed_no_arrows.graphml", "a-b b-c"),
        ("g.tgf", "ams-ber ber-cph"),
        ("net.sif", "ams-ber ams-cph ams-dub ber-cph cph-dub"),
        ("metis.graph", "1-2 1-3 2-3 3-4"),
    ],
)
def test_shared_graphs(exports, name, expected):
    assert links(read_graph(exports / name)) == expected.split()


def test_shared_files_in_doubt(exports):
    b = read_vector(exports / "b_starts_with_zero.txt", length=4)
    assert (b.values.tolist(), b.warnings) == ([0, 0.309017, 0.587785, 0.809017], [])
    assert "`format: triplets`" in read_matrix(exports / "triplets_int.txt").warnings[0]
    for name in ("pd_edges_noindex.csv", "counts_tree.txt"):
        assert "`header: true`" in read_graph(exports / name).warnings[0]
    for read, name, word in (
        (read_matrix, "triplets_rowscols.csv", "format: triplets"),
        (read_matrix, "petsc_view.txt", "PETSc"),
        (read_graph, "igraph.dot", "Graphviz"),
    ):
        with pytest.raises(InputError, match=word):
            read(exports / name)
