"""A status, a cause and a remedy are claims. Each is held against the truth, on awkward systems."""

import re

import numpy as np
import pytest
from exact import Wild
from helpers import CASES, assert_close, needs_data, real, small

from duolayer.agents import Method
from duolayer.inputs import parse_value
from duolayer.scenarios import InputError, load, resume, run
from duolayer.studies import check, sweep

VERDICTS = CASES / "verdicts"
PAIRS = {"clusters": {"count": 2}, "agents": {"count": 2}}


def solve(scenario, overrides=None):
    return run(load(scenario, overrides), engine="compiled")


def as_overrides(remedy, exact=False):
    """The settings that a remedy names: for iterating, or for an exact answer."""
    text = remedy.partition("For an exact answer")[2 * exact]
    return {key: parse_value(value) for key, value in re.findall(r"`(method[.\w]*): ([^`]+)`", text)}


@pytest.mark.parametrize(
    ("name", "x"),
    [
        ("penalty", [1, 2, 3, 4, 5]),
        ("small_row", [1, 1]),
        ("penalty_rank", [1, 2, 2, 1]),
        ("line_fit", [-2219.8, 1.1]),
    ],
)
def test_a_small_residual_is_not_taken_for_a_right_x_and_the_remedy_works(name, x):
    path = VERDICTS / f"{name}.yaml"
    result = solve(path, {"stop.steps": 50_000})
    summary, error = result.summary, np.linalg.norm(result.solution - x) / np.linalg.norm(x)
    assert summary["status"] in ("limit", "stalled")
    assert summary["residual"] < 1e-6 < 0.1 < error == pytest.approx(summary["error"])
    assert summary["V"] > 0.01
    assert "badly scaled" in summary["cause"]
    assert "badly scaled" in summary["warnings"][0]
    assert check(path)["rank"] == len(x)
    for cure in (as_overrides(summary["remedy"]), {"method": "elimination"}):
        cured = solve(path, cure)
        assert cured.status == "converged"
        assert_close(cured.solution, x, 1e-3)


@pytest.mark.parametrize("seed", range(140))
def test_no_run_in_wild_units_converges_on_a_wrong_x(seed):
    system, name = Wild(seed), ("admm", "flow", "admm", "projection", "momentum", "admm", "admm")[seed % 7]
    scenario = load(PAIRS | {"system": {"A": system.A, "b": system.b}, "method": name, "stop.steps": 8000})
    first = solve(scenario)
    fix = as_overrides(first.summary["remedy"] or "")
    exact = first
    if direct := as_overrides(first.summary["remedy"] or "", exact=True):
        exact = solve(scenario, direct)
        assert exact.status == "converged"
    for result in (first, second := solve(scenario, fix) if fix else first, exact):
        warned = re.search(r"an error of (\S+), so that bound", " ".join(result.summary["warnings"]))
        assert result.status != "converged" or system.error(result.solution) <= (
            float(warned[1]) if warned else 1e-3
        )
        assert not result.summary["unstable"]
    if system.consistent and "scale" in str(fix) and second.summary["error_limit"] == 1e-3:
        assert second.status == "converged"


def test_stop_error_is_met_by_the_first_sample_that_ends_the_run():
    scenario = small({"stop": {"tolerance": 0.1, "error": 1e-8}, "output.every": 1})
    result, x = solve(scenario), np.linalg.solve(scenario.A.toarray(), scenario.b)
    before = solve(scenario, {"stop.steps": result.steps - 1})
    errors = [np.linalg.norm(each.solution - x) / np.linalg.norm(x) for each in (result, before)]
    assert (result.status, before.status) == ("converged", "limit")
    assert errors[0] <= 1e-8 < errors[1]
    assert "the error is still 1e-08" in before.summary["cause"]


def test_rounding_widens_the_bound_and_says_so():
    scenario = small({"system.A": small().A.toarray() * np.geomspace(1, 1e-14, 8), "method.scale": True})
    summary = solve(scenario, {"method.name": "admm", "stop.tolerance": 1e-3}).summary
    assert 1e-3**0.5 < summary["error_limit"] < 10
    assert f"an error of {summary['error_limit']:.2g}" in " ".join(summary["warnings"])


def test_where_the_solution_is_too_costly_the_equilibrated_residual_stands_in(monkeypatch):
    monkeypatch.setattr("duolayer.analysis.inverses._DENSE_WORK", 0)
    A = np.array([[1, 2, 3], [1e-7, -1e-7, 0], [2, 4, 6]])
    result = solve(PAIRS | {"system": {"A": A, "b": A @ np.ones(3)}, "stop.steps": 5000})
    weights = 1 / np.linalg.norm(A, axis=1)
    expected = np.linalg.norm(weights * (A @ (result.solution - 1))) / np.linalg.norm(weights * A.sum(axis=1))
    assert result.status != "converged"
    assert result.summary["residual"] < 1e-6
    assert result.summary["error"] == pytest.approx(expected)
    assert "stands in" in result.summary["error_note"]


def _drifting():
    """A tall matrix that rows and columns of equal norms cannot be had for: a few columns hold most rows."""
    rng = np.random.default_rng(0)
    A = np.vstack([np.pad(rng.normal(size=(24, 2)), ((0, 0), (0, 6))), np.triu(np.ones((8, 8))).T])
    return small({"system.A": A, "method": "admm"})


@pytest.mark.parametrize(
    "scenario",
    [_drifting, pytest.param(lambda: real("well1033.mtx.gz", {"method": "admm"}), marks=needs_data)],
)
def test_scaling_does_no_harm(scenario):
    plain, scaled = (solve(scenario(), {"method.scale": each}) for each in (False, True))
    assert scaled.status == "converged"
    assert scaled.steps < 2 * plain.steps


def test_scaling_is_recommended_only_where_it_helps():
    natural = small({"system.A.condition": 1e4, "stop.steps": 100})
    for said in (solve(natural).summary["remedy"], check(natural)["recommended_because"]):
        assert "scale: true" not in said
    huge = small({"system.A": 1e6 * small().A, "stop.steps": 20_000})
    assert solve(huge, as_overrides(solve(huge).summary["remedy"])).status == "converged"


def test_a_folder_keeps_the_scaling_that_its_numbers_belong_to():
    rod = 2 * np.eye(24) - np.eye(24, k=1) - np.eye(24, k=-1) + np.eye(24)
    rows, columns = 10 ** np.random.default_rng(0).uniform(-9, 9, (2, 24))
    A = rows[:, None] * rod * columns
    scenario = small({"system": {"A": A, "b": A @ (1 / columns)}, "method": {"name": "admm", "scale": True}})
    whole = solve(scenario)
    run(load(scenario, {"stop.steps": 9}), "out", engine="compiled")
    assert whole.status == "converged"
    assert (resume("out", {"stop.steps": 10**6}).x == whole.x).all()
    assert (solve("out/scenario.yaml").x == whole.x).all()
    with pytest.raises(InputError, match="would change the least-squares solution"):
        run(load("least_squares", {"method.scale": "rows"}))


def test_a_run_that_waits_for_a_late_message_is_not_stalled():
    path = VERDICTS / "stall_ordered.yaml"
    assert solve(path).steps == 16_768
    assert sweep(path, {"seed": list(range(40))}, processes=1)["counts"] == {"converged": 40}


@pytest.mark.parametrize("harmless", [{}, {"network.expire": None, "network.agents.quantise": 1e-12}])
def test_a_slow_oscillation_is_not_stalled_nor_blamed_on_what_does_no_harm(harmless):
    summary = solve(VERDICTS / "stall_expire.yaml", harmless | {"stop.steps": 300_000}).summary
    assert (summary["status"], summary["cause"]) == ("limit", "`stop.steps` was reached before the tolerance")
    assert (summary["messages"]["expired"], summary["warnings"], summary["unstable"]) == (0, [], False)


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"network.agents.loss": 0.6, "network.expire": 0.3}, "found a working link expired"),
        ({"network.clusters.quantise": {"step": 1e-9, "bits": 8}}, "saturate at ±1.27e-07"),
        ({"events": [{"schedule": {"every": 1, "graphs": [[[0, 1], [1, 2]], [[2, 3]]]}}]}, "pulls for ever"),
        (
            {
                "network.clusters": {
                    "delay": {"kind": "pareto", "scale": 0.1, "shape": 0.3, "max": 1e9},
                    "ordered": True,
                    "limit": 1,
                }
            },
            "before the tolerance",
        ),
    ],
)
def test_a_cause_is_one_that_occurred(settings, said):
    summary = solve(small(settings | {"stop.steps": 20_000})).summary
    assert said in summary["cause"]


def test_the_first_swing_of_a_stable_method_is_not_instability():
    summary = solve(VERDICTS / "momentum_transient.yaml").summary
    assert summary["rate"] < 0 < summary["undelayed_rate"]
    assert (summary["unstable"], "stab" in summary["cause"]) == (False, False)
    assert summary["undelayed_rate"] * summary["period"] == pytest.approx((1 - summary["method"]["beta"]) / 2)
    assert not solve(VERDICTS / "momentum_transient.yaml", {"network.agents.duplicate": 0.5}).summary[
        "unstable"
    ]


def test_steady_growth_is_instability_before_it_blows_up():
    summary = solve("unstable", {"stop": {"steps": 15_000}}).summary
    assert (summary["status"], summary["unstable"]) == ("limit", True)
    assert "growing: delay destabilises" in summary["cause"]


def test_a_passing_residual_in_large_units_is_not_divergence():
    system = {"A": [[1, 2], [1e14, -1e14]], "b": [3, 0]}
    result = solve(
        PAIRS | {"system": system, "method.scale": True, "network.agents.delay": 0.1, "stop.tolerance": 0.1}
    )
    assert result.trace["residual"].max() > 1e10
    assert result.status == "converged"


@pytest.mark.parametrize(
    ("bend", "said"), [(np.abs, "in itself or through delay"), (np.positive, "with these settings")]
)
def test_delay_is_not_blamed_for_a_method_that_may_be_unstable_in_itself(bend, said):
    class Doubling(Method):
        name = "doubling"

        def step(self, state, heard):
            state.x = 2 * bend(state.x) + 1

    summary = run(small({"method": "doubling", "network.agents.delay": 1}, plugins=[Doubling])).summary
    assert (summary["status"], said in summary["cause"]) == ("diverged", True)
