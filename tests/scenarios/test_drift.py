"""A b that moves: against the frequency response, and the same on every engine and placement."""

import csv
from pathlib import Path
from typing import ClassVar

import numpy as np
import pytest
from grids import BUSES, GENS, LINE, LINES, case, scenario
from helpers import ROOT, assert_close, setup_of, small, state_of
from reference import Paper
from sparsity import ROUGH, poisson

from duolayer.agents import Method
from duolayer.clusters.network import CLUSTER
from duolayer.clusters.parts import Part
from duolayer.inputs import InputError
from duolayer.scenarios import load, resume, run
from duolayer.studies import sweep

pytestmark = pytest.mark.usefixtures("unrendered")

SINE = {"kind": "sine", "amplitude": 0.3, "period": "0.4s"}
WALK = {"kind": "walk", "amplitude": 0.05, "every": "35ms"}
FAULTY = {"period": "10ms", "clusters": ROUGH, "agents": ROUGH}


class Hoarder(Method):
    """The flow, but it reads b only when it prepares."""

    name = "hoarder"
    options: ClassVar = {"h": None}

    def prepare(self):
        self.target = self.b.copy()

    def step(self, state, heard):
        r = self.A @ state.x - self.target - (state.z - heard.z).sum(axis=0)
        state.x -= self.h * (self.At @ r + (state.x - heard.x).sum(axis=0))
        state.z += self.h * r


def test_the_flows_tracking_error_is_its_frequency_response():
    A, h, lag, steps = np.array([[2, 0.5, 0], [0.3, 1.5, 0.2], [0, -0.4, 1.8]]), 0.05, 3, 400
    pair = {"edges": [[0, 1]]}
    given = {
        "system": {
            "A": A.tolist(),
            "b": [1, 2, -1],
            "drift": {"kind": "sine", "amplitude": 0.1, "period": 20},
        },
        "layout": "rows",
        "clusters": {"sizes": [2, 1], "graph": pair},
        "agents": {"sizes": [[1, 2], [2, 1]], "graph": [pair, pair]},
        "method": {"step": h},
        "network": {"clusters": {"delay": lag * h}},
        "stop": {"time": 400},
    }
    paper, turn = Paper(given), np.exp(2j * np.pi / steps)
    Q = paper.Q + paper.lagged()[0] * (turn**-lag - 1)
    response = np.linalg.solve((turn - 1) / h * np.eye(len(Q)) - Q, 0.1 * paper.drive)[: paper.nx]
    x, phases = np.linalg.solve(A, [1, 2, -1]), turn ** np.arange(steps)[:, None]
    misses = ((response.reshape(2, 3).mean(axis=0) - 0.1 * x) * phases).imag
    errors = np.linalg.norm(misses, axis=1) / np.linalg.norm(x * (1 + 0.1 * phases.imag), axis=1)
    summary = run(given, engine="compiled").summary
    assert (summary["status"], summary["time"], summary["tracking_since"]) == ("finished", 400, 200)
    assert (summary["tracking_mean"], summary["tracking_worst"]) == pytest.approx(
        (errors.mean(), errors.max()), rel=1e-3
    )
    assert not summary["unstable"]


@pytest.mark.parametrize(
    ("method", "keys"),
    [
        ("flow", {"network": {"period": "10ms"}}),
        (
            "momentum",
            {"method.beta": 0.2, "method.step": 0.01, "network.clocks": {"spread": 0.3, "phase": 1}},
        ),
        ("admm", {"copies": "needed", "method.scale": True, "system.shares": "random"}),
        ("projection", {}),
        ("schwarz", {"network.sync": True}),
        ("hoarder", {}),
        ("tracking", {}),
    ],
)
@pytest.mark.parametrize("drift", [SINE, WALK])
def test_the_engines_agree(method, keys, drift):
    crash = {"at": "0.1s", "until": "0.2s", "crash": {"cluster": 0}, "state": "reset"}
    given = poisson(
        4, 3, method=method, network=FAULTY, stop={"steps": 45}, events=[crash] * (method != "flow")
    )
    given = load(
        given, keys | {"system.drift": drift}, plugins=[Hoarder, ROOT / "examples/gradient_tracking.py"]
    )
    plain, compiled = run(given), run(given, engine="compiled")
    assert_close(state_of(compiled), state_of(plain))
    assert compiled.summary["tracking_mean"] == pytest.approx(plain.summary["tracking_mean"])


@pytest.mark.parametrize("method", ["admm", "projection", "schwarz", "elimination", "hoarder", "tracking"])
def test_every_method_ends_on_the_last_b(method):
    rows = np.random.default_rng(0).normal(size=(3, 6))
    np.savetxt("b.csv", rows, delimiter=",")
    A = np.eye(6) + 0.2 * np.eye(6, k=1) - 0.2 * np.eye(6, k=-1)
    given = poisson(
        0, 3, 1, method=method, system={"A": A, "b": [0] * 6, "drift": {"file": "b.csv", "every": 0.1}}
    )
    given |= {"network": {"period": "10ms"}, "stop": {"steps": 40 if method == "elimination" else 2500}}
    result = run(load(given, plugins=[Hoarder, ROOT / "examples/gradient_tracking.py"]), engine="compiled")
    assert_close(result.solution, np.linalg.solve(A, rows[-1]), 1e-6)
    assert result.status == "finished"
    assert max(result.summary["error"], result.summary["residual"], result.summary["V"]) < 1e-6
    assert result.trace["V"][0] > 0


@pytest.mark.parametrize("layout", ["rows", "columns"])
@pytest.mark.parametrize("seed", range(3))
def test_elimination_follows_least_squares_through_faults(layout, seed):
    rng = np.random.default_rng(seed)
    A, rows = rng.normal(size=(30, 12)) * (rng.random((30, 12)) < 0.3), rng.normal(size=(9, 30))
    rows[0] = A @ np.ones(12)
    A[0], rows[:, 0] = 1e3 * A[0], 1e3 * rows[:, 0]
    np.save("b.npy", rows)
    crashes = [
        {"at": at, "until": at + 0.1, "crash": {"cluster": k}, "state": "reset"}
        for k, at in enumerate((0.3, 0.55, 0.9))
    ]
    system = {"A": A, "b": rows[0], "drift": {"file": "b.npy", "every": 0.1}}
    given = poisson(
        system=system, method="elimination", layout=layout, network=FAULTY, events=crashes, seed=seed
    )
    result = run(given | {"stop": {"time": 2.5}})
    assert_close(result.solution, np.linalg.lstsq(A, rows[-1])[0])
    assert result.summary["error"] < 1e-9


def test_elimination_sends_only_vectors_again():
    def sent(steps):
        drift = WALK | {"every": "0.3s"}
        return run(
            load(poisson(24, method="elimination"), {"system.drift": drift, "stop.steps": steps})
        ).summary

    first, second = sent(29), sent(59)
    assert max(first["error"], second["error"]) < 1e-12
    assert 0 < second["messages"]["bytes"] - first["messages"]["bytes"] < first["messages"]["bytes"] / 3


@pytest.mark.parametrize(("method", "drift"), [("elimination", WALK), ("admm", SINE)])
def test_one_trace_across_a_resume_and_processes(method, drift):
    given = poisson(5, method=method, network=FAULTY, stop={"steps": 60})
    whole = run(load(given, {"system.drift": drift}), "whole")
    run(load(given, {"system.drift": drift, "stop.steps": 23}), "parts")
    parts = resume("parts", {"stop.steps": 60}, processes=2)
    assert Path("parts/trace.csv").read_bytes() == Path("whole/trace.csv").read_bytes()
    assert parts.summary["tracking_mean"] == whole.summary["tracking_mean"]


def test_a_walk_has_its_deviation_and_an_agent_gets_only_its_share():
    setup = setup_of(load(poisson(30, method="elimination"), {"system.drift": WALK}))
    system = setup.problem.system
    assert np.std(system.drift.change(100 * 35_000_000) / system.b) == pytest.approx(0.5, rel=0.1)
    assert not system.drift.change(34_000_000).any()
    part = Part(setup.plan, np.arange(4) == 1).plan()
    holders = np.repeat(part.network.cluster_of, part.network.m)[part.drift.change(10**9) != 0]
    assert set(part.network.number(CLUSTER, holders)) == {1}


@pytest.mark.parametrize("kind", ["power_flow", "state_estimation"])
@pytest.mark.parametrize(
    ("content", "by"),
    [("2,3\n0,50\n20,60\n", "bus"), ("time,bus 3,Bus_2\n0,1,1\n1,60,20\n", "zone"), ("2\n40\n80\n", "area")],
)
def test_loads_from_a_file(content, by, kind):
    Path("loads.csv").write_text(content)
    grid = case(
        [BUSES[0] | {"Va": 20}, {"n": 2, "Pd": 10, "area": 2}, {"n": 3, "Pd": 30, "area": 2}], GENS, LINES
    )
    keys = {"system.drift": {"file": "loads.csv", "every": 1, "by": by}}
    result = run(load(scenario(grid, kind), keys | ({} if kind == "power_flow" else {"system.A.noise": 0})))
    assert result.summary["time"] == 2
    assert_close(result.grid["branches"]["flow_mw"], [80, 60])
    assert result.summary["worst_angle_error_deg"] < 1e-10


def test_a_sine_scales_a_grids_injections_and_not_its_slack_angle():
    grid = case([BUSES[0] | {"Va": 20}, *BUSES[1:]], GENS, LINES)
    result = run(load(scenario(grid), {"system.drift": SINE, "stop.time": "0.11s"}))
    assert_close(result.grid["branches"]["flow_mw"], [65, 65])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("7\n1\n", "no bus '7'"),
        ("3,area 2\n1,1\n", "two columns set the load of bus 3"),
        ("time,3\n0,1\n5,2\n", "line 3.*not 1 times 1s"),
        ("3\n", "no loads"),
        ("2,3\n1,\n", "line 2"),
    ],
)
def test_bad_loads(content, words):
    Path("loads.csv").write_text(content)
    with pytest.raises(InputError, match=words):
        load(scenario(LINE), {"system.drift": {"file": "loads.csv", "every": 1}})


def test_a_sweep_tabulates_and_draws_the_tracking_error():
    short = load("grid", {"stop.time": 0.4})
    found = sweep(short, {"network.latency.scale": [0, 8]}, out="out", processes=1)
    with open("out/sweep.csv") as file:
        means = [float(row["tracking_mean"]) for row in csv.DictReader(file)]
    assert means[0] < means[1] == run(load(short, {"network.latency.scale": 8})).summary["tracking_mean"]
    assert found.plot("a.png", kind="tracking").lines[0].get_ydata().tolist() == means


@pytest.mark.parametrize("bits", [4, 12])
def test_a_run_without_a_goal_warns_if_its_payloads_saturate(bits):
    quantised = {"period": "10ms", "clusters": {"quantise": {"step": 0.01, "bits": bits}}}
    summary = run(small({"system.drift": SINE, "method": "admm", "network": quantised})).summary
    assert summary["status"] == "finished"
    assert (summary["tracking_mean"] > 0.7) == (bits == 4)
    assert any("saturate at ±0.07" in each for each in summary["warnings"]) == (bits == 4)
