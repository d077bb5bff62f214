"""What a scenario knows about a file, and the options that it passes on."""

import numpy as np
import pytest
from helpers import setup_of

from duolayer.inputs import InputError
from duolayer.scenarios import load

BASE = {
    "system": {"A": np.eye(4).tolist(), "b": [1, 2, 3, 4]},
    "clusters": {"count": 2},
    "agents": {"count": 2},
}


def problem(**keys):
    return setup_of(load(BASE, {key.replace("_", "."): value for key, value in keys.items()})).problem


def test_a_and_b_settle_each_other(write):
    matrix = str(write("A.csv", "0,1,2\n4,1,0\n1,4,1\n0,1,4\n"))
    system = problem(system_A=matrix, system_b=str(write("b.csv", "7\n8\n9\n"))).system
    assert system.A.toarray().tolist() == [[4, 1, 0], [1, 4, 1], [0, 1, 4]]
    assert problem(system_b=str(write("b.csv", "0\n0.5\n1.5\n2.5\n"))).system.b.tolist() == [0, 0.5, 1.5, 2.5]
    # With a header on both, their lengths agree and prove nothing.
    with pytest.raises(InputError, match="labels or data"):
        problem(system_A=matrix, system_b=str(write("b.csv", "0\n7\n8\n9\n")))


def test_triplets_that_do_not_fit_b_are_named(write):
    path = str(write("A.txt", "1 1 4\n2 2 4\n3 3 4\n4 4 4\n1 2 1\n"))
    with pytest.raises(InputError, match="format: triplets"):
        problem(system_A=path)
    assert problem(system_A={"file": path, "format": "triplets", "base": 1}).system.A.sum() == 17


def test_a_column_is_chosen(write):
    b = {"file": str(write("b.csv", "p,q\n1,5\n2,6\n3,7\n4,8\n")), "columns": ["q"]}
    assert problem(system_b=b).system.b.tolist() == [5, 6, 7, 8]


@pytest.mark.parametrize(
    "text",
    [
        "west\neast\neast\nwest\n",
        "area\nWest End\nEast End\nEast End\nWest End\n",
        "west,east,east,west\n",
        "0\n7\n5\n5\n7\n",
        "row,cluster\n2,0\n3,0\n1,1\n4,1\n",
        "1 east\n0 west\n3 west\n2 east\n",
        "999999999999999\n-4\n-4\n999999999999999\n",
    ],
)
def test_label_files(write, text):
    path = str(write("labels.csv", text))
    split = problem(clusters_split=path, agents_split=path).topology.split
    assert split.clusters.tolist() == [1, 0, 0, 1]
    assert split.agent_of(np.zeros(4, int), np.arange(4)).tolist() == [1, 0, 0, 1]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ("1e19\n2e19\n1\n1\n", "more than 15 digits"),
        ("9007199254740992\n9007199254740993\n1\n1\n", "more than 15 digits"),
        ("1\n1.5\n2\n2\n", "1.5 is no whole number"),
        ("1\n1\n2\nx2\n", "line 4.*not a number"),
        ("row,area\n1,a\n2,\n3,b\n4,b\n", "line 3: a label is missing"),
        ("p,q\n1,1\n1,2\n2,1\n2,2\n", "2 columns of labels"),
        ("a\nb\nb\n", "3 labels for 4 rows"),
    ],
)
def test_label_refusals(write, labels, message):
    with pytest.raises(InputError, match=message):
        problem(clusters_split=str(write("labels.csv", labels)))


def test_arrows_are_offered_only_where_they_are_allowed(write):
    graph = {"file": str(write("g.txt", "p sp 3 3\na 1 2 1\na 2 3 1\na 3 1 1\n"))}
    with pytest.raises(InputError, match="directed: true"):
        problem(clusters_count=3, clusters_graph=graph)
    assert problem(clusters_count=3, clusters_graph=graph | {"directed": True}).topology.graph.directed
    with pytest.raises(InputError, match="directed") as caught:
        problem(agents_count=3, agents_graph=graph)
    assert "directed: true" not in caught.value.remedy


@pytest.mark.parametrize("layout", ["rows", "columns"])
def test_a_scenario_s_sizes_settle_whether_a_first_column_is_data(layout, tmp_path):
    (tmp_path / "a.txt").write_text("my matrix\n1 5 2\n2 0 7\n3 4 4\n4 1 9\n")
    scenario = {"system": {"A": tmp_path / "a.txt", "b": "planted"}, "layout": layout}
    for width, first in ((3, [1, 5, 2]), (2, [5, 2])):
        across, within = ([2, 2], [width]) if layout == "rows" else ([width], [2, 2])
        A = load(scenario | {"clusters": {"sizes": across}, "agents": {"sizes": [within] * len(across)}}).A
        assert A.toarray()[0].tolist() == first
