"""Where figures and tables could mislead: ended and diverging runs, thin samples, and users' own Axes."""

import logging
import re

import numpy as np
import pytest
from helpers import page_data, small
from matplotlib.figure import Figure

from duolayer.scenarios import InputError, load, run
from duolayer.studies import compare, sweep

SINE = {"kind": "sine", "amplitude": 0.1, "period": "80ms"}
RESET = {"at": "20.01s", "until": "20.03s", "crash": {"cluster": 0}, "state": "reset"}


def swept(scenario, vary, **options):
    return sweep(scenario, vary, processes=1, **options)


def drawn(answer, **options):
    return answer.plot(ax=Figure().subplots(), **options)


def named(axes):
    return [each.get_text() for each in axes.get_legend().get_texts()]


def title(axes):
    return " ".join(axes.get_title("left").split())


@pytest.fixture(scope="module")
def twelve():
    vary = {"network.clusters.delay": [0, "1s", "2s"], "network.agents.loss": [0, 0.1]}
    return swept(small({"stop.steps": 20}), vary | {"method": ["flow", "admm"]})


def test_a_median_and_its_table_go_on_until_the_last_seed_has_ended():
    study = swept(small({"method": "elimination", "network.clusters.loss": 0.5}), {}, network_seeds=5)
    runs, curves = study.to_frame(), study.to_frame("curves")
    assert runs.steps.nunique() > 2 and runs.error.max() < 1e-12
    for x in ("time", "bytes"):
        (line,) = drawn(study, x=x, y="error").lines
        assert line.get_xydata()[-1] == pytest.approx([runs[x].max(), runs.error.median()], rel=1e-9, abs=0)
    last = curves[curves.time == curves.time.max()]
    assert (last.error.tolist(), last.step.tolist()) == (runs.error.tolist(), runs.steps.tolist())
    assert (curves.ended == (curves.time >= curves["network.seed"].map(runs.time) - 1e-9)).all()


def test_a_run_that_blows_up_along_the_kernel_is_marked_though_its_error_stays_small():
    study = swept(load("paper_rows", {"network.agents.delay": "1s"}), {"method": ["admm", "momentum"]})
    calm, wild = study["rows"]
    assert (calm["status"], wild["status"]) == ("converged", "diverged") and wild["error"] < 100
    axes = drawn(study, y="error")
    assert named(axes) == ["admm", "momentum", "a run diverges"]
    assert axes.collections[0].get_offsets()[0].tolist() == pytest.approx([wild["time"], wild["error"]])
    assert [(each["share_unstable"], each["error_median"]) for each in study["points"]] == [
        (0, calm["error"]),
        (1, None),
    ]


def test_curves_that_rise_from_a_warm_start_are_not_cut_off():
    settled = run(small({"method": "flow", "stop.tolerance": 1e-9}), engine="compiled")
    keys = {"initial": {"x": settled.x, "z": settled.z}, "system.drift": SINE | {"period": "20s"}}
    axes = drawn(swept(small(keys | {"stop.steps": 50}), {"system.drift.amplitude": [0, 0.1]}))
    assert "cut off" not in title(axes) and axes.get_ylim()[1] > np.nanmax(axes.lines[1].get_ydata()) > 1e-6


def test_a_curve_s_residual_has_the_definition_of_its_column():
    study = swept(load("least_squares", {"stop.steps": 60}), {"method": ["flow", "admm"]})
    (flow, admm), curves = study["rows"], study.to_frame("curves").groupby("method").last()
    assert curves.residual["flow"] == flow["residual"] and np.isnan(curves.residual["admm"])
    assert curves.least_squares_residual["admm"] == admm["least_squares_residual"]


@pytest.mark.parametrize("keys", [{"system.drift": SINE}, {"events": [RESET]}])
def test_a_plot_has_the_trace_s_peaks_or_says_that_it_may_not(keys, caplog):
    scenario = small(keys | {"network.period": "10ms", "stop": {"steps": 2100, "tolerance": 0}})
    coarse, fine = (run(load(scenario, {"output.every": each}), engine="compiled") for each in (None, 1))
    assert drawn(fine).lines[0].get_ydata().tolist() == fine.trace["V"].tolist()
    said = ["too far apart" in title(axes) for axes in (drawn(fine), drawn(fine, y="error"), drawn(coarse))]
    assert said == [False, True, True]
    with caplog.at_level(logging.WARNING):
        drawn(coarse, title="")
    assert "too far apart" in caplog.text


def test_a_long_trace_is_drawn_by_its_extremes(monkeypatch):
    monkeypatch.setattr("duolayer.results.result._MOST_DRAWN", 120)
    keys = {"events": [RESET], "network.period": "10ms", "stop": {"steps": 2100, "tolerance": 0}}
    result = run(small(keys | {"output.every": 1}), engine="compiled")
    time, V = drawn(result).lines[0].get_data()
    assert len(V) < 1200 and V[time > 19].max() == result.trace["V"][1900:].max()


def test_an_axes_keeps_what_is_on_it_and_its_legend_stays_true():
    axes = Figure().subplots()
    axes.plot([1, 2], [1, 2], "k", label="bound")
    axes.set(title="mine", xlabel="t", xscale="log")
    vary = {"method.step": [0.1, 1.5], "network.agents.loss": [0, 0.1]}
    swept(small({"stop.steps": 200}), vary).plot(ax=axes)
    assert len(named(axes)) == 1 + 2 + 2 + 1 and axes.get_ylim()[1] < 1e6
    run(small({"method": "admm", "stop.tolerance": 1e-12}), engine="compiled").plot(ax=axes)
    assert named(axes)[:-1] == [line.get_label() for line in axes.lines]
    assert len({(line.get_color(), line.get_linestyle()) for line in axes.lines}) == 6
    assert axes.get_ylim()[0] < np.nanmin(axes.lines[-1].get_ydata()) and axes.get_ylim()[1] < 1e7
    assert (axes.get_title(), title(axes), axes.get_xlabel(), axes.get_xscale()) == ("mine", "", "t", "log")
    axes.clear()
    assert "after 3 steps" in title(run(small({"stop.steps": 3})).plot(ax=axes))


def test_the_states_take_an_axes_for_each_panel_and_name_their_lines():
    result = run(small({"stop.steps": 5, "output.states": {"agents": [{"cluster": 1}]}}))
    panes = Figure().subplots(3)
    assert result.plot(ax=panes, y="states") is panes[0]
    assert named(panes[0]) == [*(f"x[{i}]" for i in range(8)), "the solution"]
    assert named(panes[1]) == ["cluster 1, agent 0", "cluster 1, agent 1"]
    table = result.to_frame("states").query("state == 'x' and step == 5")
    assert table.solution.tolist() == pytest.approx(np.linalg.solve(small().A.toarray(), small().b))
    with pytest.raises(InputError, match="takes 3 Axes"):
        result.plot(ax=panes[:2], y="states")


def test_labels_rename_keys_and_values_of_any_kind_and_a_stray_one_is_told(twelve, caplog):
    labels = {"network.clusters.delay": r"$\tau$", "2s": "long", 0.1: "10%", "admm": "ADMM", "amdm": ""}
    assert named(drawn(twelve, labels=labels))[-1] == r"$\tau$ = long, loss between agents = 10%, ADMM"
    assert re.findall("called '(.*?)'", caplog.text) == ["amdm"]
    ticks = drawn(twelve, kind="stability", labels={2: "long"}).get_xticklabels()
    assert [each.get_text() for each in ticks] == ["0", "1", "long"]
    for options in ({"xlabel": r"$t \nosuch 5$"}, {"labels": {"admm": "$x^$"}}):
        with pytest.raises(InputError, match="cannot be set"):
            drawn(twelve, **options)


def test_mappings_are_named_by_what_sets_them_apart_and_not_joined_by_lines():
    delays = [{"kind": "pareto", "scale": "100ms", "shape": shape} for shape in (2, 3)]
    delays.append({"kind": "uniform", "high": "1s"})
    study = swept(small({"stop": {"steps": 20, "tolerance": 0}}), {"network.clusters.delay": delays})
    axes = drawn(study, kind="time_to_converge")
    assert [each.get_text() for each in axes.get_xticklabels()] == [
        "pareto, shape 2",
        "pareto, shape 3",
        "uniform",
    ]
    assert (axes.get_ylabel(), axes.lines[0].get_linestyle()) == ("final error", "None")
    assert axes.lines[0].get_ydata().tolist() == [row["error"] for row in study["rows"]]
    assert [each["share_converged"] for each in study["points"]] == [None] * 3


@pytest.mark.parametrize("kind", ["curves", "time_to_converge", "stability"])
def test_everything_stays_on_a_figure_as_wide_as_a_column(twelve, kind):
    axes = twelve.plot("a.png", kind=kind, size=(3.5, 2.5))
    figure, whole = axes.figure, axes.figure.bbox.padded(1)
    figure.draw_without_rendering()
    parts = [each.get_window_extent() for each in (axes.xaxis.label, axes.yaxis.label, axes.get_legend())]
    assert all(whole.contains(*corner) for part in parts for corner in part.corners())
    assert figure.get_figwidth() == 3.5 and axes.bbox.height > figure.dpi and not parts[0].overlaps(parts[2])


def test_a_comparison_has_a_page_and_says_that_it_keeps_no_states(cli):
    found = compare(small({"stop.steps": 5, "output.states": True}), "c", methods=["flow", "admm"])
    assert any("keeps nothing for `output.states`" in each for each in found["warnings"])
    assert cli("report", "c")[0] == 0
    (study,) = page_data("c/report.html")["studies"]
    assert [row[:3] for row in study["rows"]] == [["flow", "limit", 5], ["admm", "limit", 5]] and study[
        "image"
    ]


def test_a_page_of_several_runs_cuts_off_only_beside_a_bounded_one(cli, unrendered):
    calm, _ = (
        run(small({"method.step": h, "stop.steps": 200}), name) for name, h in (("a", 0.1), ("b", 1.5))
    )
    assert cli("report", "a", "b")[0] == cli("report", "b")[0] == 0
    assert 1 < page_data("a/overlay.html")["ceilings"]["V(t)"] / calm.trace["V"].max() < 1000
    assert page_data("b/report.html")["ceilings"]["V(t)"] is None


def test_an_exact_zero_is_marked_and_leaves_the_axis_to_real_values():
    keys = {"system": {"A": [[2, 0], [0, 4]], "b": [2, 4]}, "clusters.count": 2, "method": "elimination"}
    study = swept(small(keys), {"method": ["elimination", "admm"]}, network_seeds=2)
    assert study["rows"][0]["V"] == 0
    for axes in (drawn(study), drawn(study, kind="time_to_converge", y="error"), drawn(run(small(keys)))):
        assert axes.lines[0].get_ydata().min() == 0 and "exactly 0" in named(axes)
        assert axes.get_ylim()[0] > 1e-20


def test_two_sweeps_over_names_share_an_axes_which_has_no_scale():
    axes, times = Figure().subfigures(1, 2)[0].subplots(), {}
    for methods in (["flow", "admm"], ["projection", "flow"]):
        study = swept(small(), {"method": methods})
        study.plot(ax=axes, kind="time_to_converge")
        times |= {row["method"]: row["time"] for row in study["rows"]}
    names = [each.get_text() for each in axes.get_xticklabels()]
    assert {names[round(x)]: y for line in axes.lines for x, y in line.get_xydata()} == times
    with pytest.raises(InputError, match="has names"):
        drawn(study, kind="time_to_converge", xscale="log")


@pytest.mark.parametrize(("every", "spans"), [(20, [(5, 10), (25, 30), (45, 48)]), (0.2, [(5, 48)])])
def test_an_event_that_repeats_is_shaded_each_time_or_called_so(every, spans):
    event = {"at": 5, "until": 48, "every": every, "for": every / 4, "partition": [[0]]}
    axes = drawn(run(small({"events": [event], "network.period": 1, "stop": {"steps": 60, "tolerance": 0}})))
    assert [tuple(each.get_bbox().intervalx) for each in axes.patches] == spans
    assert named(axes)[-1] == "partition" + ", on and off" * (len(spans) == 1)


def test_what_a_figure_lacks_is_said_and_a_failed_run_is_not_unstable():
    study = swept(small({"stop.steps": 5}), {"clusters.count": [2, 50], "agents.count": [1, 2]})
    errors = drawn(study, kind="time_to_converge", y="error")
    assert "no such figure (2 runs)" in title(errors) and not errors.child_axes
    assert "only 2 of the 4 grid points" in title(drawn(study))
    study.logged.pop()
    assert all("only 3 of the 4 runs" in title(drawn(study, kind=each)) for each in ("curves", "stability"))


def test_a_run_s_two_panels_keep_a_user_s_limits_and_tell_runs_apart():
    panes = Figure().subplots(2, sharex=True)
    panes[0].set_yscale("symlog")
    for method, steps in (("flow", 100), ("admm", 10)):
        run(small({"method": method, "stop.steps": steps, "network.period": 1})).plot(ax=panes)
    assert panes[0].get_xlim()[1] >= 100 and panes[0].get_yscale() == "symlog"
    assert named(panes[0]) == ["flow", "admm"] and len({each.get_color() for each in panes[1].lines}) == 5
