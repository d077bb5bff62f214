"""Agents that wait for each other, and agents that send on change."""

import numpy as np
import pytest
from helpers import SMALL, assert_close, needs_data, real, small, state_of
from methods import ALL
from reference import Paper, faulty_scenario, random_scenario
from rough import ROUGH

from duolayer.scenarios import InputError, load, resume, run
from duolayer.studies import compare, margin

pytestmark = pytest.mark.usefixtures("unrendered")

LOSSY = {"loss": 0.3, "delay": {"kind": "uniform", "high": "40ms"}}
WAITING = {"period": "10ms", "sync": True, "clusters": LOSSY, "agents": LOSSY}
WAITING |= {"clocks": {"spread": 0.3, "jitter": 0.1, "phase": 1}}
CYCLE = {"edges": [[0, 1], [1, 2], [2, 3], [3, 0], [0, 2]], "directed": True}


def parts(result, agent):
    own = [values[agent].ravel() for values in result.memory.values()]
    x, z = (slice(*each[agent : agent + 2]) for each in (result.x_offsets, result.z_offsets))
    return np.concatenate([result.x[x], result.z[z], *own])


@pytest.mark.parametrize(
    ("settings", "engine"),
    [
        *(({"method": name}, "compiled") for name in ("flow", "momentum", "admm", "projection", "tracking")),
        *(({"method": name}, "agents") for name in ("admm", "curious", "feedback")),
        ({"method": "gossip", "layout": "columns"}, "agents"),
        ({"clusters.graph": CYCLE}, "agents"),
        ({"clusters.graph": CYCLE}, "compiled"),
        ({"network.on_change": {"threshold": 0.02}}, "compiled"),
        ({"events": [{"at": 0.2, "until": 0.5, "crash": {"cluster": 1, "agent": 0}}]}, "compiled"),
    ],
)
def test_a_waiting_agent_s_round_is_that_of_a_perfect_network(settings, engine):
    base = SMALL | {
        "agents": {"count": [2, 3, 1, 2]},
        "initial": "random",
        "stop": {"steps": 150, "tolerance": 0},
    }
    scenario = load(base | {"network": WAITING}, settings, plugins=ALL)
    result = run(scenario, "out", engine=engine)
    with np.load("out/checkpoint.npz") as saved:
        (rounds,) = [
            saved[name][:, 0] for name in saved if saved[name].shape == (len(result.x_offsets) - 1, 2)
        ]
    assert 10 < result.summary["rounds"] == rounds.min() < 60
    assert result.summary["updates"] == rounds.sum()
    for k in set(rounds.tolist()):
        perfect = {
            "network": {"period": "10ms", "on_change": settings.get("network.on_change")},
            "events": [],
            "stop.steps": k,
        }
        expected = run(load(scenario, perfect), engine=engine)
        for agent in np.flatnonzero(rounds == k):
            # What a method notes in `send` may be a round ahead.
            size = (
                None
                if settings.get("method") not in ("gossip", "feedback")
                else sum(np.diff(each)[agent] for each in (result.x_offsets, result.z_offsets))
            )
            assert_close(parts(result, agent)[:size], parts(expected, agent)[:size], 1e-12)


def test_the_time_spent_waiting_is_that_of_the_delay():
    network = {"period": 1, "sync": True, "clusters": {"delay": 3}}
    summary = run(small({"network": network, "stop": {"steps": 40, "tolerance": 0}})).summary
    assert (summary["rounds"], summary["waiting"]) == (10, {"mean": 30, "max": 30, "share": 0.75})
    # Each of a relay's two pieces holds a round's number, and from the second round on two rounds' values.
    assert summary["messages"]["clusters"]["bytes"] == 8 * 2 * 8 * (4 * 5 + 36 * 9)


@needs_data
def test_waiting_makes_momentum_safe_on_a_real_matrix():
    perfect, waiting, rushing = (
        run(real("cage5.mtx", {"method": "momentum", "network": each}), engine="compiled")
        for each in ({}, WAITING, WAITING | {"sync": False})
    )
    assert (waiting.status, waiting.summary["warnings"], rushing.status) == ("converged", [], "diverged")
    assert waiting.summary["rounds"] == pytest.approx(perfect.steps, rel=0.05)
    assert "network.sync: true" in rushing.summary["remedy"]


def test_compare_sets_a_method_beside_its_waiting_self(cli):
    rows = compare(small({"network": WAITING}), methods=["admm"], sync=True)["rows"]
    assert [(row["method"], row["sync"], row["status"]) for row in rows] == [
        ("admm", each, "converged") for each in (False, True)
    ]
    assert rows[0]["time"] < rows[1]["time"] > rows[1]["waiting"] > 0
    assert "admm, waiting" in cli("compare", "paper_rows", "--methods", "admm", "--sync")[1]
    with pytest.raises(InputError, match="delay costs them only time"):
        margin(small({"network": WAITING}))


def test_a_link_that_is_gone_holds_waiting_agents_up_until_it_expires():
    scenario = small(
        {"network": {"period": 1, "sync": True}, "events": [{"at": 9, "cut": {"between": [0, 1]}}]}
    )
    summary = run(scenario, engine="compiled").summary
    assert (summary["status"], "waits for it for ever" in summary["cause"]) == ("stalled", True)
    assert run(load(scenario, {"network.expire": 20}), engine="compiled").status == "converged"


@pytest.mark.parametrize("engine", ["agents", "compiled"])
def test_sending_on_change_is_the_flow_on_the_values_last_sent(engine):
    scenario = random_scenario(6) | {"method": {"step": 0.03}, "stop": {"steps": 200, "tolerance": 0}}
    scenario["agents"] = {key: [each[0]] * len(each) for key, each in scenario["agents"].items()}
    paper, state = Paper(scenario), state_of(run(load(scenario, {"stop.steps": 0})))
    cuts = np.cumsum([len(each) for each in paper.columns + paper.rows])[:-1]
    sent, when = state.copy(), np.full(len(cuts) + 1, -1)
    for k in range(200):
        for i, (now, last) in enumerate(zip(np.split(state, cuts), np.split(sent, cuts), strict=True)):
            if k - when[i] >= 30 or np.linalg.norm(now - last) > 0.3 * np.exp(-0.01 * k):
                last[:], when[i] = now, k
        r = paper.A @ state[: paper.nx] - paper.b - paper.L_z @ sent[paper.nx :]
        state = state + 0.03 * np.concatenate([-paper.A.T @ r - paper.L_x @ sent[: paper.nx], r])
    on_change = {"network.on_change": {"threshold": 0.3, "shrink": 0.01, "refresh": 30}}
    assert min(paper.L_x.max(), paper.L_z.max()) > 0
    assert_close(state_of(run(load(scenario, on_change), engine=engine)), state)


@pytest.mark.parametrize(
    "scenario", [small, pytest.param(lambda more: real("ash219.mtx", more), marks=needs_data)]
)
def test_sending_on_change_saves_four_messages_in_five_and_survives_loss(scenario):
    def solve(network):
        result = run(scenario({"method.step": 0.05, "network": network}), engine="compiled")
        assert result.status == "converged"
        return result.summary["messages"]["sent"]

    on_change = {"on_change": {"threshold": 1, "shrink": "auto"}}
    assert 5 * solve(on_change) <= solve({})
    solve(on_change | {"clusters": {"loss": 0.3}, "agents": {"loss": 0.3}})


@pytest.mark.parametrize("method", ["momentum", "admm", "projection"])
def test_every_method_converges_when_it_sends_on_change(method):
    network = {
        "on_change": {"threshold": 0.1, "shrink": 0.02},
        "agents": {"loss": 0.3 * (method != "momentum")},
    }
    assert run(small({"method": method, "network": network}), engine="compiled").status == "converged"


def test_a_fixed_threshold_is_named_as_the_floor_that_it_leaves():
    summary = run(
        small({"network.on_change.threshold": 0.01, "stop.steps": 100_000}), engine="compiled"
    ).summary
    assert "changes of up to 0.01 are not sent" in summary["cause"]
    assert "changes of up to 0.01 are not sent" in summary["warnings"][0]


def by_channel(seed, samples):
    scenario = faulty_scenario(seed, samples)
    etiquette = [{"sync": True}, {"on_change": {"threshold": 0.05, "shrink": 0.02, "refresh": 9}}]
    scenario["network"] |= [etiquette[0], etiquette[1], etiquette[0] | etiquette[1]][seed % 3]
    if seed % 4 == 0 and scenario["method"]["name"] != "projection":
        scenario["method"] = "leaning" if seed % 8 else "tracking"
        for key in ("expire", "on_change") * (seed % 8 == 0):
            scenario["network"].pop(key, None)
    return load(scenario, plugins=ALL)


@pytest.mark.parametrize("seed", range(48))
def test_the_engines_agree_and_take_over_from_each_other(seed, samples):
    scenario = by_channel(seed, samples)
    whole, engines = run(scenario), ("compiled", "agents")[:: 1 if seed % 2 else -1]
    if seed % 4 < 2:
        other = run(scenario, engine="compiled")
    else:
        run(load(scenario, {"stop.steps": 47}), "out", engine=engines[0])
        other = resume("out", {"stop.steps": 130}, engine=engines[1], plugins=ALL)
    assert_close(state_of(other), state_of(whole))
    for key in ("updates", "messages", "rounds", "waiting"):
        assert other.summary.get(key) == whole.summary.get(key)


@pytest.mark.parametrize(
    "settings",
    [
        {"method": "gossip"},
        {"method": "gossip", "network.sync": True, "clusters.graph": CYCLE},
        {"method": "curious", "network.on_change.threshold": 0.01},
        {"method": "curious"},
    ],
    ids=["silence", "waiting", "on change", "draws"],
)
def test_one_trace_on_two_processes_and_across_a_resume(settings, tmp_path):
    more = {"agents.count": [2, 3, 1, 2], "stop": {"steps": 560, "tolerance": 0}}
    scenario = load(ROUGH, more | settings, plugins=ALL)
    whole = run(scenario, "whole")
    run(load(scenario, {"stop.steps": 77}), "parts")
    resume("parts", {"stop.steps": 450}, plugins=ALL, processes=2)
    last = resume("parts", {"stop.steps": 560}, plugins=ALL)
    assert (tmp_path / "parts" / "trace.csv").read_bytes() == (tmp_path / "whole" / "trace.csv").read_bytes()
    assert last.summary["messages"] == whole.summary["messages"]
    assert all((last.memory[name] == each).all() for name, each in whole.memory.items())
