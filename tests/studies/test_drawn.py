"""What the plots of studies draw, against the traces of the same runs."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import small

from duolayer.results import groups, study_plots
from duolayer.results.look import Look
from duolayer.results.sweep_log import SweepLog
from duolayer.scenarios import load, run
from duolayer.studies import sweep

METHODS = ["flow", "admm", "momentum"]


def swept(scenario, vary, **options):
    sweep(scenario, vary, "o", processes=1, **options)
    return json.loads(Path("o/sweep.json").read_text()), SweepLog(Path("o")).sorted()


def drawn_of(manifest, rows):
    kinds = groups.kinds(manifest, rows)
    return {kind: study_plots.draw(kind, manifest, rows, Look())[0].figure for kind in kinds}


def traces(seeds=(0,)):
    given = [[{"method": name, "seed": seed, "network.period": 0.22} for seed in seeds] for name in METHODS]
    return [[run(load("scalar", each), engine="compiled").trace for each in row] for row in given]


def at(trace, time):
    return np.exp(np.interp(time, trace["time"], np.log(trace["V"])))


@pytest.mark.parametrize("seeds", [1, 3])
def test_the_curves_follow_the_traces_all_along_a_log_axis(seeds):
    (axes,) = drawn_of(*swept("scalar", {"method": METHODS}, seeds=seeds))["curves"].axes
    assert axes.get_xscale() == "log"
    for line, own in zip(axes.lines, traces(range(seeds)), strict=True):
        (time, drawn), steps = line.get_data(), max((each["time"][1:] for each in own), key=len)
        assert (time[0], time[-1]) == pytest.approx((steps[0], steps[-1]))
        seen = np.exp(np.interp(np.log(steps), np.log(time), np.log(drawn)))
        np.testing.assert_allclose(seen, np.median([at(each, steps) for each in own], axis=0), rtol=0.1)


def test_of_evenly_stored_points_only_those_are_drawn():
    manifest, rows = swept("scalar", {"method": METHODS})
    for row, (trace,) in zip(rows, runs := traces(), strict=True):
        kept = np.unique(np.searchsorted(trace["time"], np.linspace(0, trace["time"][-1], 120)))
        row["curve"] = {"of": "V", "time": trace["time"][kept].tolist(), "value": trace["V"][kept].tolist()}
    lines = drawn_of(manifest, rows)["curves"].axes[0].lines
    for line, row, (trace,) in zip(lines, rows, runs, strict=True):
        assert line.get_xdata().tolist() == row["curve"]["time"][1:]
        np.testing.assert_allclose(line.get_ydata(), at(trace, line.get_xdata()))


def made(vary, ends):
    """A sweep of one seed whose runs ended so, with the first key changing slowest."""
    points = [dict(zip(vary, values, strict=True)) for values in np.ndindex(*map(len, vary.values()))]
    plain = {
        "status": "converged",
        "time": 1,
        "rate": 1,
        "curve": {"of": "V", "time": [0, 1], "value": [2, 1]},
    }
    rows = [plain | {"point": point} | end for point, end in zip(points, ends, strict=False)]
    return drawn_of({"name": "s", "vary": vary, "durations": [], "seeds": [0]}, rows)


@pytest.mark.parametrize("count", [9, groups.MOST_LINES + 1])
def test_every_line_is_drawn_in_its_own_style_or_said_to_be_missing(count):
    figures = made({"a": [0], "b": range(count)}, [{}] * count)
    for axes in (figures[name].axes[0] for name in ("curves", "time_to_converge")):
        drawn = len({(line.get_color(), line.get_linestyle()) for line in axes.lines})
        assert drawn == min(count, groups.MOST_LINES)
        assert (f"{drawn} of the {count}" in axes.get_title("left")) == (drawn < count)


def test_each_measure_has_its_own_axis():
    curve = {"curve": {"of": "residual", "time": [0, 1], "value": [2, 1]}}
    figure = made({"a": range(3)}, [{}, curve, curve | {"least_squares": True}])["curves"]
    assert [(axes.get_ylabel(), len(axes.lines)) for axes in figure.axes] == [
        ("$V(t)$", 1),
        ("residual", 1),
        ("least-squares residual", 1),
    ]


def test_a_curve_on_a_log_axis_starts_at_the_first_step():
    result = run(small({"stop.steps": 20}))
    (line,) = result.plot("a.png", y="V", xscale="log").lines
    np.testing.assert_allclose(line.get_data(), [result.trace[key][1:] for key in ("time", "V")])


@pytest.mark.parametrize(
    ("ends", "said"),
    [
        ([{}, {}], "all converged"),
        ([{}], "not all converged, none seen to be unstable"),
        ([{}, {"status": "failed"}], "not all converged, none seen to be unstable"),
        ([{"status": "limit", "rate": -9}] * 2, "not all converged, none seen to be unstable"),
        ([{"status": "limit", "unstable": True}, {"status": "limit", "unstable": False}], "some unstable"),
        ([{"status": "limit", "unstable": True}, {"status": "diverged"}], "all unstable"),
        ([{"status": "failed"}] * 2, "not run"),
    ],
)
def test_the_map_says_only_what_was_seen(ends, said):
    legend = made({"a": [0], "b": [0], "c": [0, 1]}, ends)["stability"].axes[0].get_legend()
    assert [each.get_text() for each in legend.get_texts()] == [said]


def test_two_keys_get_colours_and_dashes_and_are_named_in_words():
    vary = {"network.clusters.loss": [0, 0.1, 0.2], "method": ["flow", "admm"]}
    axes = sweep(small({"stop.steps": 30}), vary, processes=1).plot("a.png", labels={"admm": "ADMM"})
    looks = np.reshape([(line.get_color(), line.get_linestyle()) for line in axes.lines], (3, 2, 2))
    assert (looks[:, 0, 0] == looks[:, 1, 0]).all() and len(set(looks[:, 0, 0])) == 3
    assert (looks[:, :, 1] == ["-", "--"]).all()
    assert [each.get_text() for each in axes.get_legend().get_texts()] == [
        *(f"loss between clusters = {each}" for each in (0, 0.1, 0.2)),
        "flow",
        "ADMM",
    ]


@pytest.mark.parametrize(("steps", "cut"), [([0.1, 1.5], True), ([1.5, 2], False), ([0.05, 0.1], False)])
def test_a_diverging_curve_is_cut_off_only_beside_others(steps, cut):
    axes = sweep(small({"stop.steps": 200}), {"method.step": steps}, processes=1).plot("a.png")
    assert ("cut off" in axes.get_title("left")) == cut
    assert (axes.get_ylim()[1] < max(np.nanmax(line.get_ydata()) for line in axes.lines)) == cut
    assert axes.get_ylim()[0] < min(np.nanmin(line.get_ydata()) for line in axes.lines)


@pytest.mark.parametrize("x", ["time", "steps", "messages", "bytes"])
def test_each_point_of_an_error_curve_is_that_of_a_run_that_ends_there(x):
    faults = {"period": "10ms", "clusters": {"loss": 0.2, "duplicate": 0.3}, "on_change": {"threshold": 0.01}}
    scenario = small({"network": faults, "stop.steps": 100})
    drawn = (
        sweep(scenario, {"method": ["admm"]}, processes=1).plot("a.png", x=x, y="error").lines[0].get_xydata()
    )
    for steps in (0, 13, 48, 100):
        summary = run(load(scenario, {"method": "admm", "stop.steps": steps})).summary
        place = (summary | {"messages": summary["messages"]["sent"], "bytes": summary["messages"]["bytes"]})[
            x
        ]
        assert np.isclose(drawn, [place, summary["error"]], rtol=1e-8, atol=0).all(axis=1).any()
