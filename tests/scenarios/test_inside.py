"""What a run keeps of its inside: the agents' states along the way, and the log of messages."""

import csv
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from helpers import CASES, assert_close, small
from methods import ALL
from reference import Paper, faulty_scenario, random_scenario
from rough import ROUGH
from sparsity import poisson
from wiretap import tapped

from duolayer.scenarios import InputError, load, load_run, resume, run


def assert_same_tables(found, expected, tolerance=0.0):
    assert found.keys() == expected.keys()
    for name, values in expected.items():
        if values.dtype.kind == "f":
            np.testing.assert_allclose(found[name], values, rtol=tolerance, atol=tolerance)
        else:
            np.testing.assert_array_equal(found[name], values)


@pytest.mark.parametrize("engine", ["agents", "compiled"])
@pytest.mark.parametrize("seed", range(4))
def test_trajectories_are_those_of_the_stacked_equations(seed, engine, unrendered):
    scenario, lags = random_scenario(seed), (seed, 2 * (seed % 2))
    network = {"period": 0.02, "clusters": {"delay": 0.02 * lags[0]}, "agents": {"delay": 0.02 * lags[1]}}
    keys = {"method.step": 0.02, "network": network, "stop": {"steps": 45, "tolerance": 0}}
    run(load(scenario, keys | {"output": {"every": 4, "states": True}}), "out", engine=engine)
    with np.load("out/trajectories.npz") as kept:
        assert kept["step"].tolist() == [*range(0, 45, 4), 45]
        states, paper = np.hstack([kept["x"], kept["z"]]), Paper(scenario)
        for step, state in zip(kept["step"], states, strict=True):
            assert_close(state, paper.euler(states[0], 0.02, step, lags))


def test_chosen_agents_are_a_part_of_all_and_close_on_the_solution():
    keys = {
        "method": {"name": "admm", "scale": True},
        "clusters.graph": {"edges": [[0, 1], [1, 2], [2, 3]], "names": [*"abcd"]},
    }
    whole = run(small(keys | {"output.states": True}))
    chosen = run(small(keys | {"output.states.agents": [{"cluster": "c"}, {"cluster": 0, "agent": 1}]}))
    paths, at = chosen.trajectories, whole.x_offsets
    assert (paths["cluster"].tolist(), paths["agent"].tolist()) == ([0, 2, 2], [1, 0, 1])
    assert_close(paths["x"], whole.trajectories["x"][:, np.r_[at[1] : at[2], at[4] : at[6]]], 0)
    assert_close(whole.trajectories["x"][-1], whole.x, 0)
    solution = np.linalg.lstsq(small().A.toarray(), small().b)[0]
    copies, distances, _ = chosen.plot("a.png", y="states", xscale="linear").figure.axes
    assert_close(
        [line.get_ydata()[-1] for line in copies.lines[:-1] if line.get_linestyle() == ":"], solution
    )
    apart = paths["x"] - solution[paths["columns"]]
    assert_close(distances.lines[0].get_ydata(), np.linalg.norm(apart[:, : at[2] - at[1]], axis=1))
    table = chosen.to_frame("states").query("state == 'x' and step == 7")
    assert_close(table.value, paths["x"][7], 0)
    assert table.entry.tolist() == paths["columns"].tolist()


@pytest.mark.parametrize("every", [None, 3])
def test_states_are_thinned_evenly_to_their_limit_and_say_so(every):
    keys = {"stop": {"steps": 1500, "tolerance": 0}, "output.every": every}
    whole = run(small(keys | {"output.states": True}), engine="compiled")
    thin = run(small(keys | {"output.states.limit": 2000}), engine="compiled")
    stride, paths = thin.summary["trajectories"]["stride"], thin.trajectories
    rows = [*range(0, len(whole.trace["step"]) - 1, stride), -1]
    assert 1000 <= paths["x"].size + paths["z"].size <= 2000
    assert paths["step"].tolist() == whole.trace["step"][rows].tolist()
    assert_close(paths["z"], whole.trajectories["z"][rows], 0)
    assert f"one in {stride}" in thin.summary["warnings"][-1] and not whole.summary["warnings"]


def assert_adds_up(path, accounts):
    with Path(path).open() as file:
        rows = list(csv.DictReader(file))
    for layer in ("clusters", "agents"):
        own, expected = [row for row in rows if row["layer"] == layer], accounts[layer]
        fates = Counter(row["fate"] for row in own)
        assert {cause: fates[cause] for cause in expected["dropped_by"]} == expected["dropped_by"]
        found = len(own), fates["delivered"] + fates["overtaken"], fates["overtaken"], fates["in_flight"]
        found += tuple(sum(int(row[key]) for row in own) for key in ("bytes", "duplicate"))
        assert found == tuple(
            expected[key] for key in ("sent", "delivered", "overtaken", "in_flight", "bytes", "duplicates")
        )


@pytest.mark.parametrize("seed", range(16))
def test_the_log_adds_up_to_the_accounts_on_both_engines(seed, samples, unrendered):
    keys = {"output.messages": True} | ({"network.sync": True} if seed % 4 == 3 else {})
    scenario = load(faulty_scenario(seed, samples), keys)
    results = [run(scenario, engine, engine=engine) for engine in ("agents", "compiled")]
    assert_adds_up("agents/messages.csv", results[0].summary["messages"])
    assert Path("agents/messages.csv").read_bytes() == Path("compiled/messages.csv").read_bytes()
    assert_same_tables(load_run("agents").messages, results[0].messages)


def test_the_log_has_what_a_tap_on_each_link_sees():
    network = {"period": "10ms", "clusters": {"delay": {"kind": "uniform", "high": "35ms"}, "loss": 0.3}}
    result, seen = tapped(small({"network": network, "stop.steps": 20, "output.messages": True}))
    table = result.to_frame("messages").query("from_cluster == 1 and to_cluster == 2")
    assert (set(table.about), set(table.from_agent)) == ({"x"}, {-1})
    expected = [(seq, sent / 1e9, at / 1e9 if at >= 0 else np.nan) for seq, sent, at in seen[1, 2]]
    np.testing.assert_array_equal(table[["seq", "sent", "arrival"]], expected)


def test_messages_of_any_size_are_logged_with_their_own():
    result = run(load(poisson(method="elimination"), {"output.messages": True}, plugins=ALL), "out")
    assert_adds_up("out/messages.csv", result.summary["messages"])
    assert len(set(result.messages["bytes"])) > 3


@pytest.mark.parametrize("engine", ["agents", "compiled"])
@pytest.mark.parametrize("limit", [3, 700, 4500])
def test_a_log_that_fills_up_is_that_of_a_shorter_run(limit, engine):
    result = run(load(ROUGH, {"output.messages.limit": limit, "stop.steps": 300}), engine=engine)
    told = result.summary["message_log"]
    short, longer = (
        run(load(ROUGH, {"output.messages": True, "stop.steps": told["steps"] + more})) for more in (0, 1)
    )
    assert_same_tables(result.messages, short.messages)
    assert told["rows"] <= limit < longer.summary["messages"]["sent"] and not told["complete"]
    assert f"stops at step {told['steps']}" in result.summary["warnings"][-1]


def test_both_survive_a_resume_on_another_engine_and_placement():
    scenario = load(
        ROUGH, {"output": {"states": {"limit": 2000}, "messages": {"limit": 3000}}, "stop.steps": 200}
    )
    whole = run(scenario)
    run(load(scenario, {"stop.steps": 37}), "out", engine="compiled")
    resume("out", {"stop.steps": 90}, engine="compiled", processes=2)
    resume("out", {"stop.steps": 200}, engine="agents")
    assert_same_tables(load_run("out").messages, whole.messages)
    assert_same_tables(load_run("out").trajectories, whole.trajectories, 1e-9)
    curves = [
        each.to_frame("curves")[["error", "messages", "bytes"]].to_numpy()
        for each in (load_run("out"), whole)
    ]
    assert_close(*curves)


def test_a_stored_run_with_both_goes_on():
    shutil.copytree(CASES / "stored" / "inside", "kept")
    fresh, resumed = run(load("kept/scenario.yaml", {"stop.steps": 30})), resume("kept", {"stop.steps": 30})
    assert_same_tables(resumed.messages, fresh.messages)
    assert_same_tables(resumed.trajectories, fresh.trajectories, 1e-9)


@pytest.mark.parametrize(
    ("output", "options", "said"),
    [
        ({"states": {"limit": 50}}, {}, "limit: 192"),
        ({"states": {"agents": [{"cluster": 9}]}}, {}, r"output.states.agents\[0\]"),
        ({"states": "all"}, {}, "output.states"),
        ({"messages": {"most": 5}}, {}, "limit"),
        ({"messages": True}, {"clock": "wall"}, "virtual clock"),
    ],
)
def test_what_cannot_be_kept_is_refused(output, options, said):
    with pytest.raises(InputError, match=said):
        run(small({"output": output}), "out", **options)
    assert not Path("out").exists()


def test_a_user_s_own_tables_outlast_force_and_what_was_not_kept_is_explained():
    Path("out").mkdir()
    for name in ("messages.csv", "buses.csv"):
        Path("out", name).write_text("mine\n")
    result = run(small({"stop.steps": 3}), "out", force=True)
    assert [Path("out", name).read_text() for name in ("messages.csv", "buses.csv")] == ["mine\n"] * 2
    with pytest.raises(InputError, match=r"output\.states: true"):
        result.plot(y="states")
