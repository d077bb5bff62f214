"""What `compare` and `sweep` put side by side, and what they say of it, against single runs."""

import csv
import json
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from helpers import SMALL, small, strict_json
from scipy import sparse

from duolayer.scenarios import InputError, load, run
from duolayer.studies import compare, sweep

pytestmark = pytest.mark.usefixtures("unrendered")

SHORT = {"stop": {"steps": 30, "tolerance": 0}}


def alone(scenario, overrides):
    return run(load(scenario, overrides), engine="compiled").summary


def forget(folder, rows, keys):
    """Leaves the first rows of a sweep, with only the keys that the first release stored."""
    kept = "index", "point", "status", "steps", "time", "V", "rate", "residual", "cause", "curve"
    log, manifest = Path(folder, "runs.jsonl"), Path(folder, "sweep.json")
    lines = map(json.loads, log.read_text().splitlines()[:rows])
    log.write_text("\n".join(json.dumps({key: row[key] for key in kept}) for row in lines))
    manifest.write_text(
        json.dumps({k: v for k, v in json.loads(manifest.read_text()).items() if k not in keys})
    )


def test_compare_says_who_escapes_and_what_each_inherits(cli):
    flags = "--set", "method={scale: true, step: 0.1, gains: {consensus: 2}}", "--set", "stop.steps=30"
    code, out, errors = cli(
        "compare", Path(__file__).with_name("compare_agent_faults.yaml"), *flags, "--out", "o"
    )
    assert code == 0
    assert "projection has no links between agents" in errors
    assert "projection* escapes network.agents.delay" in out
    with open("o/compare.csv") as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0])[9:11] == ["cause", "error"]
    assert [(row["escapes"], row["inherits"].replace("method.", "")) for row in rows] == [
        ("", "step gains scale"),
        ("", "gains scale"),
        ("", "scale"),
        ("network.agents.delay", "scale"),
        ("", "scale"),
    ]


@pytest.mark.parametrize(
    "fault",
    [
        {"network.agents.loss": 0.3},
        {"network.clusters.loss": 0.3},
        {"events": [{"flap": {"layer": "agents", "every": 1, "down": 0.5}}]},
        {"events": [{"flap": {"every": 1, "down": 0.5}}]},
    ],
)
@pytest.mark.parametrize("agents", [1, 2])
def test_a_method_escapes_just_what_leaves_its_run_unchanged(fault, agents):
    given = SHORT | {"agents.count": agents}
    faulty, perfect = (
        compare(small(given | each), methods="flow,projection")["rows"] for each in (fault, {})
    )
    assert [bool(row["escapes"]) for row in faulty] == [
        a["V"] == b["V"] for a, b in zip(faulty, perfect, strict=True)
    ]


def test_compare_keeps_who_is_left_out_and_whose_crash_is_larger():
    for agent, said in ((0, "Under projection, the one agent"), (1, "projection is left out")):
        crash = {"events": [{"at": 1, "until": 2, "crash": {"cluster": 0, "agent": agent}}]}
        assert sum(said in each for each in compare(small(SHORT | crash))["warnings"]) == 1


@pytest.mark.parametrize(
    ("vary", "said"),
    [
        ({"method": ["flow", "projection"]}, "no run inherits the scenario's `method.scale`"),
        ({"method.name": ["flow", "projection"]}, "Every method inherits the scenario's `method.scale`"),
        ({"method": [{"name": "flow", "step": 0.01}, {"name": "projection"}]}, "no run inherits"),
    ],
)
def test_a_sweep_over_methods_has_the_period_of_compare(vary, said):
    scenario = small(SHORT | {"network.agents.delay": 1, "method.scale": True})
    report = sweep(scenario, vary, seeds=2, processes=1)
    assert [row["time"] for row in report["rows"]] == [pytest.approx(30 * alone(scenario, {})["period"])] * 4
    assert said in " ".join(report["notes"])
    assert [each.split()[0] for each in report["warnings"] if "escapes" in each] == ["projection"]


def test_a_varied_section_does_not_undo_a_key_varied_in_it():
    rows = sweep(small(SHORT), {"method.step": [0.01, 0.02], "method": ["flow"]}, processes=1)["rows"]
    assert [row["V"] for row in rows] == [alone(small(SHORT), {"method.step": h})["V"] for h in (0.01, 0.02)]


def test_no_column_mixes_two_residuals(cli):
    scenario, names = load("least_squares", {"stop.steps": 40}), ["admm", "flow"]
    results = [run(load(scenario, {"method": name}), name) for name in names]
    plain = [
        np.linalg.norm(scenario.A @ each.solution - scenario.b) / np.linalg.norm(scenario.b)
        for each in results
    ]
    own = [pytest.approx(results[0].summary["residual"]), None]
    for report in (compare(scenario, methods=names), sweep(scenario, {"method": names}, "s", processes=1)):
        assert [row["residual"] for row in report["rows"]] == pytest.approx(plain)
        assert [row["least_squares_residual"] for row in report["rows"]] == own
    forget("s", 1, ["period_ns"])
    rows = sweep(scenario, {"method": names}, "s", processes=1)["rows"]
    assert [row["residual"] for row in rows] == [None, pytest.approx(plain[1])]
    assert [row["least_squares_residual"] for row in rows] == own
    cli("report", *names, "--out", "page.html")
    data = json.loads(re.search(r'id="data">(.*?)</script>', Path("page.html").read_text("utf-8"))[1])
    assert [
        row[data["outcome"]["head"].index("residual")] for row in data["outcome"]["rows"]
    ] == pytest.approx(plain)
    assert ["residual" in each["curves"] for each in data["runs"]] == [False, True]


def test_no_column_mixes_two_rates():
    solutions = [None, np.linalg.solve(small().A.toarray(), small().b).tolist()]
    rows = sweep(small(SHORT), {"system.solution": solutions}, processes=1)["rows"]
    of_V, of_residual = (alone(small(SHORT), {"system.solution": each})["rate"] for each in solutions)
    assert [(row["rate"], row["residual_rate"]) for row in rows] == [(of_V, None), (None, of_residual)]


def test_a_stored_sweep_with_a_period_for_each_method_says_so():
    vary = {"method": ["flow", "projection"]}
    sweep(load("scalar", SHORT), vary, "s", processes=1)
    forget("s", 1, ["period_ns"])
    report = sweep(load("scalar", SHORT), vary, "s", processes=1)
    assert (report["kept"], [row["period"] for row in report["rows"]]) == (1, [0.22, 0.24])
    assert "from 220ms to 240ms" in report["warnings"][0]


@pytest.mark.parametrize(
    "vary",
    [
        {"network.clusters.delay": ["1us", "100ms", "210ms"]},
        {"network.agents": [{"delay": "20ms"}, {"delay": "50ms"}]},
        {"network.clusters.jitter": ["10ms", "100ms"]},
        {"network.clusters.rate": ["10kbit", "1Mbit"]},
        {"events": [[{"at": 0.2, "until": until, "partition": [[0]]}] for until in (0.41, 0.5)]},
    ],
)
def test_a_sweep_warns_of_rows_that_rounding_makes_equal(vary):
    def swept(period):
        report = sweep(
            small({"stop": {"steps": 150, "tolerance": 0}, "network.period": period}), vary, processes=1
        )
        return len({row["V"] for row in report["rows"]}) == report["runs"], report["warnings"]

    differ, warnings = swept("200ms")
    assert not differ
    (warning,) = (each for each in warnings if "identical rows" in each)
    assert swept(re.search(r"network.period: (\w+)", warning)[1]) == (True, [])


def test_rows_that_are_equal_for_other_reasons_do_not_blame_the_period():
    for vary in ({"network.clusters.delay": [50, 60]}, {"network.clusters.delay": [0.1, "100ms"]}):
        report = sweep(small(SHORT), vary, processes=1)
        assert (len({row["V"] for row in report["rows"]}), report["warnings"]) == (1, [])


def test_each_warning_of_the_runs_is_shown_once_and_kept(cli):
    flags = "--set", "stop.steps=5", "--vary", "network.clusters.quantise=0,0.1", "--seeds", 3, "--out", "o"
    for _ in range(2):
        _, out, errors = cli("sweep", "scalar", *flags, "--processes", 1, "--json")
        (warning,) = strict_json(out)["warnings"]
        assert "0.1" in warning
        assert errors.count(warning) == 1


def test_a_graph_from_python_is_warned_of_until_it_is_replaced():
    graph = nx.cycle_graph(4)
    graph.add_edges_from([(0, 1, {"delay": 0.2}), (2, 2)])
    scenario = small(SHORT | {"clusters.graph": graph})
    report = sweep(small(SHORT), {"clusters.graph": [graph]}, processes=1)
    for warnings in (alone(scenario, {"seed": 1})["warnings"], report["warnings"]):
        assert ["delay" in warnings[0], "self-loop" in warnings[1]] == [True, True]
    assert alone(scenario, {"clusters": {"count": 4}})["warnings"] == []


A = small().A.toarray()


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("clusters.graph", [nx.path_graph(4), nx.star_graph(3), {"file": Path("g.edges")}]),
        ("system.A", [A + 1, sparse.coo_matrix(2 * A), sparse.lil_array(A.T), Path("A.npy"), A > 0]),
        ("system.b", np.eye(8)[:2]),
        ("system", [{"A": sparse.csc_array(A), "b": A[:, :1]}, {"A": A, "b": sparse.csr_array(A[:1])}]),
        ("clusters.sizes", [(2, 2, 2, 2), np.array([1, 1, 3, 3]), [np.int64(5), 1, 1, 1]]),
    ],
)
def test_python_values_are_run_stored_and_resumed(key, values, cli):
    np.save("A.npy", 3 * A)
    Path("g.edges").write_text("0 1\n1 2\n2 3\n0 2\n")
    scenario = small(SHORT | {"system.A": sparse.coo_array(A)})
    rows = sweep(scenario, {key: values}, "o", processes=1)["rows"]
    assert [row["V"] for row in rows] == pytest.approx([alone(scenario, {key: each})["V"] for each in values])
    assert sweep(scenario, {key: values}, "o", processes=1)["kept"] == len(values)
    for name in ("o/runs.jsonl", "A.npy", "g.edges"):
        Path(name).unlink()
    assert strict_json(cli("resume", "o", "--processes", 1, "--json")[1])["rows"] == rows


@pytest.mark.parametrize(
    "vary",
    [
        {"name": [object()]},
        {"system.A": [A * 1j]},
        {"system.A": sparse.csr_array(A)},
        {"clusters.graph": nx.path_graph(4)},
    ],
)
def test_other_values_are_refused_with_a_remedy(vary):
    with pytest.raises(InputError, match=r"Give|Pass"):
        sweep(SMALL, vary)
