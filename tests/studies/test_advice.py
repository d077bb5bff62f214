"""What `check` and a slow run advise is followed, and must then solve the system."""

import math

import numpy as np
import pytest
from helpers import assert_close

from duolayer.scenarios import load, run
from duolayer.studies import check

LINE = 2 * np.eye(60) - np.eye(60, k=1) - np.eye(60, k=-1)
EASY = LINE + 2 * np.eye(60)
UNITS = np.geomspace(1, 1e5, 60)[:, None]
CUT = {"events": [{"at": 0, "cut": {"between": [0, 1]}}]}
BASE = {"clusters": {"count": 3}, "agents": {"count": 2}, "stop": {"steps": 20_000}}


def scenario_of(A, keys):
    return load(BASE | {"system": {"A": A, "b": A @ np.ones(60)}}, keys)


@pytest.mark.parametrize(
    ("A", "keys", "method"),
    [
        (LINE, {"initial": {"x": np.ones(180)}}, "elimination"),
        (LINE, {"initial": {"z": np.ones(62)}, "method": "elimination"}, "elimination"),
        (LINE, {"method": "projection", "agents": None}, "elimination"),
        (LINE, {"copies": "all"}, "elimination"),
        (UNITS * EASY, CUT | {"network": {"period": "1s", "expire": "10s"}}, "admm"),
        (UNITS * EASY, {"network.clusters.quantise": 1e-13, "method": "admm"}, "admm"),
        (
            EASY,
            {"method": "projection", "initial": {"x": np.ones(180)}, "network.clusters.loss": 0.1},
            "admm",
        ),
    ],
)
def test_the_suggested_lines_solve_it(A, keys, method):
    scenario = scenario_of(A, keys)
    report = check(scenario)
    assert (report["recommended_method"], "copies" in report["suggested"]) == (method, False)
    result = run(load(scenario, report["suggested"]))
    assert (result.status, result.summary["method"]["name"]) == ("converged", method)
    assert_close(result.solution, np.ones(60), 1e-2)


def test_nothing_is_suggested_that_a_lasting_fault_would_defeat():
    report = check(scenario_of(LINE, CUT))
    assert report["suggested"] == {}
    assert "first mend this: a link is gone for good" in report["recommended_because"]


def test_the_recommendation_names_no_rival():
    report = check(scenario_of(UNITS * LINE, {}))
    assert report["recommended_method"] == "elimination"
    assert "badly scaled" in report["recommended_because"]
    assert "`" not in report["recommended_because"]


def test_a_slow_schwarz_is_sent_to_what_is_quicker():
    scenario = scenario_of(UNITS * LINE, {"method": {"name": "schwarz", "overlap": 0}, "stop.steps": 100})
    summary = run(scenario).summary
    assert (summary["status"], "more `method.overlap`" in summary["remedy"]) == ("limit", True)
    assert not any(word in summary["cause"] + summary["remedy"] for word in ("admm", "scale"))
    assert run(load(scenario, {"method.overlap": 8})).status == "converged"
    assert run(load(scenario, {"method": "admm"})).summary["error"] > summary["error"]


def test_units_are_not_blamed_on_a_method_that_solves_whole_blocks():
    report = check(scenario_of(UNITS**2 * EASY, {"method": "schwarz"}))
    assert report["warnings"] == []
    plain, weighted = (run(scenario_of(A, {"method": "schwarz"})) for A in (EASY, UNITS**2 * EASY))
    assert weighted.steps <= 2 * plain.steps


def test_a_moving_run_that_would_give_no_figure_says_so_beforehand():
    drift = {"kind": "sine", "amplitude": 0.1, "period": "1s"}
    scenario = scenario_of(1e3 * EASY, {"system.drift": drift, "method": "admm", "stop": None})
    report = check(scenario)
    assert f"{math.ceil(4 / report['period']):,} steps. Give `network.period`" in report["warnings"][0]
    for settle, late in (("0.2s", False), ("0.21s", True)):
        keys = {"network.period": "10ms", "stop.steps": 20, "system.drift.settle": settle}
        summary = run(load(scenario, keys)).summary
        assert (summary["tracking_mean"] is None) == late == ("`drift.settle`" in str(summary["warnings"]))
