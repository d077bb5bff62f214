"""`split` and `graph: coupling`, and what `check`, `compare` and the report say of them."""

import json
import re

import numpy as np
import pytest
from helpers import assert_close, command, setup_of, write
from sparsity import poisson

from duolayer.clusters import partition
from duolayer.inputs import InputError, parse_value
from duolayer.scenarios import load, run
from duolayer.studies import check, compare, sweep

pytestmark = pytest.mark.usefixtures("unrendered")

# Three tridiagonal systems, shuffled together, and one entry that joins the first two.
ORDER = np.random.default_rng(0).permutation(36)
BLOCKS = np.kron(np.eye(3), 4 * np.eye(12) + np.eye(12, k=1) + np.eye(12, k=-1))
BLOCKS[11, 12] = 1
A, PARTS = BLOCKS[np.ix_(ORDER, ORDER)], ORDER // 12
HIDDEN = {"system": {"A": A.tolist(), "b": list(range(36))}, "agents": {"count": 2}, "method": "admm"}


@pytest.mark.parametrize("layout", ["rows", "columns"])
@pytest.mark.parametrize("copies", ["all", "needed"])
def test_auto_finds_the_blocks_and_x_comes_back_in_order(layout, copies):
    scenario = load(
        HIDDEN,
        {"clusters": {"count": 3, "split": "auto"}, "agents.split": "auto"}
        | {"layout": layout, "copies": copies},
    )
    report = check(scenario)
    assert (report["cut"], report["empty_blocks"]) == (1, 0)
    assert 1 / 6 <= report["largest_share"] < 0.22
    assert_close(run(scenario, engine="compiled").solution, np.linalg.solve(A, np.arange(36)), 1e-4)


def test_coupling_links_those_that_share_and_joins_the_rest():
    topology = setup_of(load(HIDDEN, {"clusters": {"split": PARTS, "graph": "coupling"}})).problem.topology
    assert topology.graph.edges.tolist() == [[0, 1], [0, 2]]


@pytest.mark.parametrize("form", ["list", "from one", "names", "column", "row", "npy"])
def test_labels_in_any_form(form, tmp_path):
    (tmp_path / "column.csv").write_text("area\n" + "\n".join(map(str, 10 * PARTS + 5)))
    (tmp_path / "row.csv").write_text(" ".join(map(str, PARTS)))
    np.save(tmp_path / "npy.npy", PARTS)
    given = {"list": PARTS, "from one": PARTS + 1, "names": np.array(["east", "north", "west"])[PARTS]}
    split = given[form] if form in given else str(next(tmp_path.glob(f"{form}.*")))
    found = setup_of(
        load(HIDDEN, {"clusters.split": split, "agents": {"split": split}})
    ).problem.topology.split
    assert (found.clusters == PARTS).all()
    assert (found.agent_of(np.full(36, 1), np.arange(36)) == 3 + PARTS).all()


def test_names_follow_a_graph_that_has_them():
    graph = {"edges": [["west", "east"], ["east", "north"]]}
    split = np.array(["east", "north", "west"])[PARTS]
    found = setup_of(load(HIDDEN, {"clusters": {"split": split, "graph": graph}})).problem.topology.split
    assert (found.clusters == np.array([1, 2, 0])[PARTS]).all()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"clusters.split": [0, 1]}, "2 labels for 36 rows"),
        ({"clusters.split": []}, "0 labels for 36 rows"),
        ({"clusters.split": "atuo"}, "auto"),
        ({"clusters.split": [0.5] * 36}, r"clusters.split\[0\]"),
        ({"clusters.split": PARTS, "clusters.count": 4}, "3 different labels for 4 clusters"),
        ({"clusters.split": "auto", "clusters.sizes": [18, 18]}, "clusters.sizes=null"),
        (
            {
                "clusters.split": np.array(["a", "b", "d"])[PARTS],
                "clusters.graph": {"edges": [["a", "b"], ["b", "c"]]},
            },
            "named 'd'",
        ),
        ({"agents.split": PARTS}, "3 labels for the 2 agents"),
        ({"agents.split": [[0] * 36] * 2}, "2 rows of labels for 3 clusters"),
        ({"agents.split": [[0] * 36, [0] * 35, 1]}, "labels for 36 columns"),
        ({"agents.split": [0] * 35 + [[1]]}, "agents.split"),
    ],
)
def test_bad_splits(keys, words):
    with pytest.raises(InputError, match=words):
        load(HIDDEN, {"clusters.count": 3} | keys)


@pytest.mark.parametrize(("copies", "agents"), [("all", 2), ("needed", 3), ("needed", 1)])
def test_the_stored_split_repeats_the_run_without_the_partitioner(copies, agents, tmp_path, monkeypatch):
    first = run(poisson(6, 3, agents, copies=copies, stop={"steps": 20}), tmp_path / "first")
    monkeypatch.setattr("duolayer.scenarios.wiring.splits.remembered", None)
    again = run(tmp_path / "first/scenario.yaml")
    assert (first.x == again.x).all()
    assert "split" in first.summary["tuned_from_whole_system"]


def test_a_sweep_splits_each_run_as_that_run_alone_would():
    scenario = poisson(4, method="elimination")
    vary = {"clusters.count": [2, 3], "clusters.split": ["contiguous", "auto"]}
    rows = sweep(scenario, vary, processes=1)["rows"]
    assert [row["status"] for row in rows] == ["converged"] * 4
    for row in rows:
        alone = run(load(scenario, {key: row[key] for key in vary})).summary
        assert (row["steps"], row["error"]) == (alone["steps"], alone["error"])


@pytest.mark.parametrize(
    ("agents", "change"),
    [
        ("auto", {"clusters.count": 4}),
        ("contiguous", {"clusters.count": 2}),
        ("auto", {"clusters.count": 4, "clusters.split": "auto"}),
        ("auto", {"agents.count": 1}),
        ("auto", {"agents.count": 3}),
    ],
)
def test_a_stored_split_that_no_longer_fits_says_how_to_split_anew(agents, change):
    scenario = load(poisson(4, 3, method="elimination"), {"agents.split": agents})
    run(scenario, "first")
    try:
        said = check(load("first/scenario.yaml", change))["warnings"][0]
    except InputError as error:
        said = error.remedy
    flags = {key: parse_value(value) for key, value in re.findall(r"--set (\S+)=(\w+)", said)}
    assert (run(load("first/scenario.yaml", change | flags)).x == run(load(scenario, change)).x).all()


@pytest.mark.parametrize("seed", range(4))
def test_no_part_is_empty(seed):
    pattern = np.random.default_rng(seed).random((12, 9)) < 0.3
    assert set(partition.by_sparsity(pattern, 8 + seed).tolist()) == set(range(8 + seed))


@pytest.mark.parametrize("method", ["flow", "admm", "schwarz"])
def test_check_foresees_the_bytes_of_a_step(method):
    scenario = poisson(6, method=method, copies="needed", stop={"steps": 10, "tolerance": 0})
    assert 10 * check(scenario)["bytes_per_step"] == run(scenario).summary["messages"]["bytes"]


def test_the_lines_that_check_and_a_slow_run_suggest_solve_it(tmp_path):
    line = 2 * np.eye(80) - np.eye(80, k=1) - np.eye(80, k=-1)
    scenario = {
        "system": {"A": line.tolist(), "b": "planted"},
        "clusters": {"count": 4},
        "agents": {"count": 2},
    }
    scenario["stop"] = {"steps": 30}
    lines = check(scenario)["suggested"]
    assert all(f"`{key}: {value}`" in run(scenario).summary["remedy"] for key, value in lines.items())
    assert run(load(scenario, lines)).status == "converged"
    shown = command("check", write(tmp_path / "line.yaml", scenario)).stdout
    assert "--set method=elimination --set clusters.split=auto" in shown


def test_compare_has_every_method_that_applies():
    scenario = poisson(4, 2, copies="needed", stop={"steps": 300})
    rows = {row["method"]: row for row in compare(scenario)["rows"]}
    assert list(rows) == ["flow", "momentum", "admm", "projection", "elimination", "schwarz"]
    assert all(row["memory"] > 8 * row["stored"] for row in rows.values())
    assert rows["elimination"]["steps"] < rows["admm"]["steps"] < 300
    swapped = {"A": np.eye(16)[::-1], "b": "planted"}
    report = compare(scenario | {"system": swapped, "method": {"name": "admm"}, "layout": "columns"})
    assert any(text.startswith("schwarz is left out") for text in report["warnings"])


def test_the_report_draws_the_matrix_as_it_was_split(tmp_path):
    run(load(HIDDEN, {"clusters.split": PARTS, "agents.split": "auto", "stop.steps": 1}), tmp_path)
    picture = json.loads((tmp_path / "details.json").read_text())["partition"]
    drawn = np.array([list(row) for row in picture["raster"]]) != "0"
    assert (picture["sizes"], picture["reordered"]) == ([12] * 3, True)
    assert (drawn.sum(), (drawn & (np.kron(np.eye(3), np.ones((12, 12))) == 0)).sum()) == ((A != 0).sum(), 1)
