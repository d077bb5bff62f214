"""A sweep's seeds, its tables against its runs, and studies as a notebook meets them."""

import pickle
import shutil
from pathlib import Path

import nbclient
import nbformat
import numpy as np
import pandas as pd
import pytest
from helpers import CASES, ROOT, page_data, small, strict_json
from matplotlib.figure import Figure

from duolayer.scenarios import InputError, load, load_run, run
from duolayer.studies import compare, load_study, margin, sweep

FAULTS = {"period": "10ms", "clusters": {"loss": 0.3}, "clocks": {"spread": 0.2}}
FLAP = [{"at": 0, "until": 0.2, "flap": {"layer": "agents", "every": "20ms", "down": 0.5}}]


@pytest.mark.parametrize(
    "keys", [{"network.clusters.loss": 0.3}, {"network.clocks.jitter": 0.3}, {"events": FLAP}]
)
def test_the_network_s_seed_moves_the_faults_and_nothing_else(keys):
    keys |= {"network.period": "10ms", "stop.steps": 30, "initial": "random", "output.messages": True}
    plain, same, other, moved = (
        run(small(keys | seeds))
        for seeds in (
            {"seed": 5},
            {"seed": 5, "network.seed": 5},
            {"seed": 5, "network.seed": 6},
            {"seed": 6},
        )
    )
    assert plain.x.tolist() == same.x.tolist() != other.x.tolist()
    assert plain.trace["V"][0] == other.trace["V"][0] != moved.trace["V"][0]
    assert other.to_frame("messages").equals(moved.to_frame("messages"))


def test_a_sweep_s_tables_are_those_of_its_runs(cli):
    scenario = small({"network": FAULTS, "method": "admm", "stop.steps": 330})
    found = sweep(
        scenario,
        {"network.period": ["10ms", "25ms"], "method.alpha": [0.5, 0.02]},
        "o",
        network_seeds=3,
        processes=1,
    )
    runs, points, curves = (pd.read_csv(f"o/{name}.csv") for name in ("sweep", "points", "curves"))
    keys = ["network.period", "method.alpha", "network.seed"]
    assert curves.groupby(keys).time.apply(tuple).nunique() == 1
    for point, curve in curves.groupby(keys):
        alone = run(
            load(scenario, dict(zip(keys, (*point[:2], int(point[2])), strict=True))), engine="compiled"
        )
        row, sent = runs.set_index(keys).loc[point], alone.summary["messages"]
        assert (row.messages, row.bytes, row.error) == (
            sent["sent"],
            sent["bytes"],
            pytest.approx(alone.summary["error"]),
        )
        steps = np.floor(curve.time / point[0] + 1e-9)
        assert (curve.ended == (steps >= alone.steps)).all() and curve.ended.iloc[-1]
        assert (curve.step == np.minimum(steps, alone.steps)).all()
        np.testing.assert_allclose(
            curve.V, alone.trace["V"][curve.step.astype(int)], rtol=0.06 if point[0] > 0.01 else 1e-12
        )
    for (_, point), (_, own) in zip(points.iterrows(), runs.groupby(keys[:2], sort=False), strict=True):
        share = (own.status == "converged").mean()
        assert (point.runs, point.share_converged) == (3, share)
        assert point.error_q90 == pytest.approx(own.error.quantile(0.9))
        assert (point.bytes_median == own.bytes.median()) if share == 1 else np.isnan(point.bytes_q90)
    assert {0, 1} <= set(points.share_converged)
    pd.testing.assert_frame_equal(found.to_frame("curves"), curves, check_dtype=False)
    assert load_study("o") == found | {"kept": 12} == pickle.loads(pickle.dumps(load_study("o")))
    assert strict_json(cli("resume", "o", "--json")[1])["points"] == found["points"]


@pytest.mark.parametrize(("delays", "drawn"), [([0, 0.1], False), ([0, 30], True)])
def test_a_sweep_s_page_leads_with_its_points_and_has_no_map_of_one_colour(delays, drawn, cli):
    vary = {"network.clusters.delay": delays, "network.agents.loss": [0, 0.1]}
    sweep(small({"method": "admm", "stop.steps": 2000}), vary, "o", processes=1)
    assert cli("report", "o")[0] == 0
    (data,) = page_data("o/report.html")["sweeps"]
    assert ("stability" in data["images"], len(data["points"]["rows"])) == (drawn, 4)


def test_every_answer_draws_on_an_axes_shows_a_table_and_loads_back():
    scenario = small({"name": "<b>$1$", "stop.steps": 40})
    answers = {
        "run": run(scenario, "run"),
        "sweep": sweep(scenario, {"method.step": [0.1, 0.2]}, "sweep", processes=1),
        "compare": compare(scenario, "compare", methods=["flow", "admm"]),
        "margin": margin(scenario, "margin", up_to=2),
    }
    for name, answer in answers.items():
        loaded, (left, right) = (load_run if name == "run" else load_study)(name), Figure().subplots(1, 2)
        assert (
            answer.plot(ax=left) is left
            and loaded.plot(right, title="$t$", ylabel="mine", yscale="linear") is right
        )
        assert (
            [each.get_xydata().tolist() for each in left.lines]
            == [each.get_xydata().tolist() for each in right.lines]
            != []
        )
        assert (right.get_title("left"), right.get_ylabel(), right.get_yscale()) == ("$t$", "mine", "linear")
        assert answer.plot("a.pdf", size=(3, 2)).figure.get_size_inches().tolist() == [3, 2]
        assert loaded.to_frame().equals(answer.to_frame()) and (name == "run" or loaded["name"] == "<b>$1$")
    for each in (*answers.values(), scenario):
        assert "&lt;b&gt;<span>$</span>1" in each._repr_html_() and "<table>" in each._repr_html_()
    assert margin(scenario, up_to=2).to_frame().equals(answers["margin"].to_frame())


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"x": "byte"}, "bytes"),
        ({"y": "eror"}, "error"),
        ({"size": 3}, "inches"),
        ({"titel": ""}, "title"),
        ({"xscale": "ln"}, "log"),
    ],
)
def test_a_plot_that_cannot_be_drawn_says_what_can(options, said):
    with pytest.raises(InputError, match=said):
        run(small({"stop.steps": 2})).plot("a.png", **options)


def test_a_sweep_of_the_first_release_draws_what_it_has(cli):
    shutil.copytree(ROOT / "tests" / "released" / "a82c36a" / "sweep", "old")
    old = load_study("old")
    assert old["status"] == "interrupted" and old.to_frame("curves").V.notna().any()
    assert cli("report", "old", "--out", "a.svg", "--size", "4x3", "--label", "method=x")[0] == 0
    assert "not kept" in cli("report", "old", "--out", "b.svg", "--x", "bytes")[2]
    assert "for a plot" in cli("report", "old", "--x", "bytes")[2]


def test_the_example_notebook_draws_error_against_bytes(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    notebook = nbformat.read(ROOT / "examples" / "error_against_bytes.ipynb", 4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert sum(len(cell.source.splitlines()) for cell in code) < 20
    facts = "len(study['rows']), len(ax.lines), ax.get_xlabel(), ax.get_ylabel()"
    notebook.cells.append(nbformat.v4.new_code_cell(facts))
    nbclient.NotebookClient(notebook, timeout=150).execute()
    shown = [[kind for output in cell.outputs for kind in output.get("data", ())] for cell in code]
    assert notebook.cells[-1].outputs[0].data["text/plain"] == "(40, 2, 'bytes sent', 'relative error')"
    assert shown[1].count("text/html") == 2  # the bar, and the table
    assert "image/png" in shown[2] and Path("error-against-bytes.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("name", ["sweep", "comparison"])
def test_a_stored_study_with_curves_opens_and_draws_its_rows(name):
    study = load_study(CASES / "stored" / name)
    lines = study.plot(ax=Figure().subplots(), x="bytes", y="error").lines
    ends = study.to_frame().groupby("method", sort=False).agg({"bytes": "max", "error": "median"})
    np.testing.assert_allclose([each.get_xydata()[-1] for each in lines], ends)
