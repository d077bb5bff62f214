"""What is measured, when a run ends and what it says then."""

import itertools
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from helpers import CASES, assert_close, small
from scipy import sparse

from duolayer.scenarios import InputError, examples, load, load_run, run
from duolayer.scenarios.running import driver
from duolayer.scenarios.running.listener import Listener

NOISY = {"system": {"A": [[1, 0], [0, 1], [1, 1], [1, -1]], "b": [1, 2, 4, 0]}}


@pytest.mark.parametrize("shape", [(8, 8), (4, 8), (12, 8)])
def test_the_measures_are_those_of_the_definition(shape):
    rng = np.random.default_rng(0)
    A, b = rng.normal(size=shape), rng.normal(size=shape[0])
    scenario = small({"system": {"A": A, "b": b}, "initial": "random", "stop": {"steps": 7, "tolerance": 0}})
    result = run(scenario)
    copies = result.x.reshape(4, 8)
    mean = copies.mean(axis=0)
    assert_close(result.solution, mean)
    assert result.summary["V"] == pytest.approx(
        np.sum((copies - mean + np.linalg.pinv(A) @ (A @ mean - b)) ** 2) / 2
    )
    assert result.summary["residual"] == pytest.approx(np.linalg.norm(A @ mean - b) / np.linalg.norm(b))
    assert result.summary["disagreement"] == pytest.approx(
        np.linalg.norm(copies - mean) / np.linalg.norm(copies)
    )
    fixed = run(load(scenario, {"system.solution": [1] * 8}))
    assert fixed.summary["V"] == pytest.approx(np.sum((copies - 1) ** 2) / 2)
    assert (fixed.x == result.x).all()


@pytest.mark.parametrize(
    ("settings", "status", "said"),
    [
        ({"stop.steps": 50}, "limit", "`stop.steps` was reached before the tolerance"),
        ({"stop.time": 1}, "limit", "`stop.time`"),
        ({"stop.wall": 0}, "limit", "`stop.wall`"),
        ({"method.step": 1}, "diverged", "beyond the stability bound"),
        ({"method.step": 1, "stop.tolerance": 0}, "diverged", "beyond the stability bound"),
        (NOISY, "stalled", "no exact solution"),
        (NOISY | {"network.clusters": {"jitter": 2, "loss": 0.2}}, "stalled", "no exact solution"),
        ({"stop.tolerance": 1e-30}, "stalled", "rounding errors"),
        ({"network.clusters.quantise": 0.01}, "stalled", "rounded to multiples of 0.01"),
        ({"events": [{"at": 1, "cut": {"between": [0, 1]}}]}, "stalled", "pulls for ever"),
        ({"events": [{"at": 1, "partition": [[0]]}], "network.expire": 1}, "stalled", "disconnected"),
        ({"events": [{"at": 1, "crash": {"cluster": 0}}]}, "stalled", "crashes for good"),
        (
            {"events": [{"at": 1e5, "until": 2e5, "partition": [[0]]}], "stop.steps": 20_000},
            "limit",
            "event still ahead",
        ),
        ({"network.clusters.delay": 3000, "stop.steps": 30_000}, "limit", "before the tolerance"),
        ({"system.A.condition": 1e5, "stop.steps": 200_000}, "limit", "momentum"),
    ],
)
def test_each_bad_end_has_its_status_cause_and_remedy(settings, status, said):
    summary = run(small(settings), engine="compiled").summary
    assert summary["status"] == status
    assert said in f"{summary['cause']}. {summary['remedy']}"
    assert summary["steps"] < 20_000 or status == "limit" or "crash" in said or "link" in summary["cause"]


@pytest.mark.parametrize(
    "settings",
    [
        {"network": {"period": "10ms", "expire": 100, "links": [{"between": [0, 1], "loss": 1}]}},
        {"network.period": "10ms", "method": "admm", "events": [{"flap": {"every": "100ms", "down": 0.995}}]},
        {"network": {"period": "10ms", "clocks": {"stragglers": [{"cluster": 0, "agent": 0, "phase": 100}]}}},
        {
            "system": {"A": [[1, 0], [1, 0], [0, 1], [0, 1]], "b": [1, -1, 2, -2]},
            "method": "admm",
            "initial": "random",
        },
        {"system.b": [1e-12] * 8, "initial.z": list(range(16)), "stop.tolerance": 0.1},
        {"system": {"A": 1e-4 * small().A, "b": "planted"}, "method.gains": "auto"},
    ],
    ids=["late expiry", "rare link", "late starter", "x is zero", "large z", "long step"],
)
def test_what_merely_takes_its_time_converges(settings):
    assert run(small(settings), engine="compiled").status == "converged"


def test_it_does_not_stop_just_before_an_expiry_kicks_the_state():
    network = {"period": "10ms", "expire": 60, "clusters": {"delay": "50ms"}}
    scenario = small(
        {"layout": "columns", "network": network, "events": [{"at": 580, "cut": {"between": [0, 1]}}]}
    )
    result = run(scenario, engine="compiled")
    assert result.status == "converged"
    assert result.trace["residual"][result.trace["time"] > 640].max() > 1e-3


def test_a_run_is_never_finished_short_of_its_steps():
    with pytest.raises(InputError, match="73 years"):
        run(small({"network.period": 1e6, "stop": {"steps": 10_000, "tolerance": 0}}))
    assert "73 years" in run(small({"network.period": 1e8})).summary["cause"]


@pytest.mark.parametrize("method", ["flow", "admm"])
def test_the_rate_is_not_fitted_to_the_rounding_floor(method):
    scenario = small(
        {"system.A.condition": 20, "method": method, "stop": {"tolerance": 0, "steps": 2_000_000}}
    )
    summary = run(scenario, engine="compiled").summary
    assert summary["rate"] == pytest.approx(summary["undelayed_rate"], rel=0.1)


def test_trouble_is_announced_before_the_run(caplog):
    for settings, said in ((NOISY, "no exact solution"), ({"method.step": 1}, "beyond the stability bound")):
        run(small(settings | {"stop.steps": 0}))
        assert said in caplog.text


def test_delay_is_blamed_for_the_growth_that_it_causes():
    summary = run(load(CASES / "delay_10_diverges.yaml", {"stop": {}}), engine="compiled").summary
    assert (summary["status"], summary["cause"]) == ("diverged", "delay destabilises the method")
    assert summary["rate"] < 0 < summary["undelayed_rate"]


def test_a_converged_run_waits_for_its_last_event():
    calm = run(small(), engine="compiled").summary["time"]
    event = {"at": 2 * calm, "until": 2 * calm + 1, "crash": {"cluster": 0}, "state": "reset"}
    result = run(small({"events": [event]}), engine="compiled")
    assert result.status == "converged"
    assert result.summary["time"] > 2.5 * calm


@pytest.mark.parametrize("engine", ["agents", "compiled"])
def test_it_stops_on_the_first_sample_within_tolerance_with_that_step_s_state(engine):
    result = run(small({"stop.tolerance": 0.01, "output.every": 1}), engine=engine)
    errors = np.maximum(result.trace["residual"], result.trace["disagreement"])
    assert errors[:-1].min() > 0.01 >= errors[-1]
    exact = run(small({"stop": {"tolerance": 0, "steps": result.steps}}), engine=engine)
    assert (exact.z == result.z).all()
    assert exact.summary["messages"] == result.summary["messages"]


def test_the_trace_runs_from_step_0_to_the_last_and_thins_out():
    assert run(small({"output.every": 10, "stop.steps": 25})).trace["step"].tolist() == [0, 10, 20, 25]
    trace = run(small({"stop": {"steps": 1_000_001, "tolerance": 0}}), engine="compiled").trace
    assert trace["step"][:500].tolist() == list(range(500))
    assert trace["step"][-1] == 1_000_001
    assert 2000 < len(trace["step"]) < 4000


def test_a_zero_right_hand_side():
    assert run(small({"system.b": [0] * 8})).steps == 0
    faint = {"system": {"A": 1e-7 * small().A, "b": [0] * 8}, "initial": "random", "stop.steps": 200}
    assert run(small(faint)).status == "limit"
    assert run(small({"system.b": [0] * 8, "initial": "random"}), engine="compiled").status == "converged"


@pytest.mark.parametrize("name", list(examples.catalogue()))
def test_a_printed_example_runs_anywhere(name, cli, tmp_path):
    (tmp_path / "copy.yaml").write_text(cli("examples", name)[1], "utf-8")
    by_time = name in ("unstable", "grid")
    assert run("copy.yaml", engine="compiled").status == ("finished" if by_time else "converged")


@pytest.mark.parametrize(
    ("name", "solution"),
    [("paper_rows", [1.27, 3.23, 2.02, -0.88, -0.43]), ("paper_columns", [0.84, 2.87, 1.99, -1.07, 0.25])],
)
def test_the_stand_ins_end_on_the_paper_s_solutions(name, solution):
    assert "stand-in" in examples.catalogue()[name]
    assert_close(run(name).solution, solution, 1e-5)


def test_time_left_is_told_only_once_there_is_a_pace(monkeypatch):
    seen = []
    monkeypatch.setattr(driver, "time", SimpleNamespace(perf_counter=itertools.count().__next__))
    monkeypatch.setattr(Listener, "progress", lambda _, progress: seen.append(progress.seconds_left))
    run(small({"stop": {"steps": 6, "tolerance": 0}}))
    assert seen[0] is None
    assert seen[1] > seen[-2] > 0


async def test_it_runs_inside_an_event_loop():
    assert run(small({"stop.steps": 20})).steps == 20


def test_python_objects_go_in_and_the_folder_repeats_and_loads_back(tmp_path):
    A, graph = sparse.random_array((6, 4), density=0.9, rng=0), nx.cycle_graph(["Oslo", "Lima", "Pune"])
    scenario = {
        "system": {"A": A, "b": A @ np.ones(4)},
        "clusters": {"graph": graph},
        "agents": {"count": np.int64(2), "graph": nx.path_graph(2)},
        "network": {"links": [{"between": ("Oslo", "Pune"), "delay": 1}]},
        "stop": {"steps": 30},
    }
    result = run(scenario, "first")
    (tmp_path / "first").rename("moved")
    again, loaded = run("moved/scenario.yaml"), load_run("moved")
    assert loaded.summary == result.summary
    for other in (again, loaded):
        assert [each.tolist() for each in (other.x, other.z, other.solution)] == [
            each.tolist() for each in (result.x, result.z, result.solution)
        ]
    assert all((loaded.trace[name] == again.trace[name]).all() for name in again.trace)
