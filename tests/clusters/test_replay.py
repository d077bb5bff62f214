"""A plain replay from the log of what was delivered when, and the exact meaning of each event."""

from collections import defaultdict

import numpy as np
import pytest
from helpers import assert_close, needs_data, real, setup_of, small, state_of
from reference import Paper, random_scenario
from scipy import stats
from wiretap import tapped

from duolayer.scenarios import load, run

MS = 10**6


def replay(scenario, log, start, h, expire):
    """A step for each tick in the log, by the paper's rule on the newest values that have arrived."""
    paper, counts = Paper(scenario), [len(each) for each in scenario["agents"]["sizes"]]
    clusters, home = len(counts), np.repeat(np.arange(len(counts)), counts)
    x = np.split(start[: paper.nx], np.cumsum([len(each) for each in paper.columns])[:-1])
    z = np.split(start[paper.nx :], np.cumsum([len(each) for each in paper.rows])[:-1])
    outer, inner, own = (x, z, paper.columns) if paper.by_rows else (z, x, paper.rows)
    posted, gains = list(outer), scenario["method"]["gains"]
    ticks = defaultdict(set)
    for (source, _), rows in log.items():
        for _, now, _ in rows:
            ticks[now].add(source)

    def payload(node):
        return (
            np.concatenate([posted[a] for a in np.flatnonzero(home == node)])
            if node < clusters
            else inner[node - clusters]
        )

    initial, sent = [payload(node) for node in range(clusters + len(home))], {}

    def heard(node, now):
        for (source, target), rows in log.items():
            if target == node:
                newest = max((row for row in rows if 0 <= row[2] <= now), default=None)
                if now - (newest[2] if newest else 0) < expire:
                    yield sent[source, newest[1]] if newest else initial[source]

    for now in sorted(ticks):
        agents = [node - clusters for node in ticks[now] if node >= clusters]
        for a in agents:
            posted[a] = outer[a]
        sent.update({(node, now): payload(node) for node in ticks[now]})
        for a in agents:
            far = sum(outer[a] - each[own[a]] for each in heard(home[a], now))
            near = sum(inner[a] - each for each in heard(clusters + a, now))
            consensus, conservation = (far, near) if paper.by_rows else (near, far)
            r = paper.blocks[a] @ x[a] - paper.shares[a] - gains["conservation"] * conservation
            x[a], z[a] = x[a] - h * (paper.blocks[a].T @ r + gains["consensus"] * consensus), z[a] + h * r
    return np.concatenate(x + z)


# An agent's ticks show in the log only if it has a neighbour.
SEEDS = [seed for seed in range(60) if min(map(len, random_scenario(seed)["agents"]["sizes"])) > 1][:10]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_plain_replay_reproduces_random_delay_loss_and_unequal_clocks(seed):
    scenario, expire = random_scenario(seed), (50 * MS, 10**15)[seed % 3 > 0]
    faults = {"delay": {"kind": "exponential", "mean": "15ms"}, "loss": 0.25}
    network = {
        "clusters": faults,
        "agents": faults,
        "clocks": {"spread": 0.3, "jitter": 0.2, "phase": 1},
        "expire": expire / 1e9,
    }
    loaded = load(scenario, {"method.step": 0.01, "network": network, "stop": {"steps": 60, "tolerance": 0}})
    (result, log), plan = tapped(loaded), setup_of(loaded).plan
    assert_close(state_of(result), replay(scenario, log, np.concatenate([plan.x0, plan.z0]), 0.01, expire))


def fates(events, steps=10, **more):
    """For each link of a ring of 4 × 2, a letter per step: delivered, dropped, or not sent at all."""
    result, log = tapped(
        small({"network.period": 1, "events": events, "stop": {"steps": steps, "tolerance": 0}} | more)
    )
    marks = {
        link: {seq: "." if arrival >= 0 else "x" for seq, _, arrival in rows if arrival != -100}
        for link, rows in log.items()
    }
    letters = {link: "".join(own.get(seq, " ") for seq in range(steps)) for link, own in marks.items()}
    return result, {link: text for link, text in letters.items() if text != "." * steps}


def both_ways(text, *pairs):
    return {link: text for a, b in pairs for link in ((a, b), (b, a))}


@pytest.mark.parametrize(
    ("event", "expected"),
    [
        ({"at": 2, "until": 5, "partition": [[0, 1], [2, 3]]}, both_ways("..xxx.....", (1, 2), (0, 3))),
        ({"at": 2, "until": 3, "partition": [[1]]}, both_ways("..x.......", (0, 1), (1, 2))),
        ({"at": 8, "partition": [[0], [1]], "cluster": 1}, both_ways("........xx", (6, 7))),
        ({"at": 6.5, "cut": {"from": 0, "to": 1}}, {(0, 1): ".......xxx"}),
        (
            {"at": 1, "until": 8, "cut": {"cluster": 0, "between": [0, 1]}, "every": 3, "for": 1},
            both_ways(".x..x..x..", (4, 5)),
        ),
        (
            {"at": 2, "until": 4, "crash": {"cluster": 0, "agent": 1}},
            {(5, 4): "..  ......", (4, 5): "..xx......"},
        ),
        (
            {"at": 2, "until": 4, "crash": {"cluster": 0}},
            both_ways("..  ......", (4, 5), (0, 1), (0, 3)) | {(1, 0): "..xx......", (3, 0): "..xx......"},
        ),
        (
            {
                "at": 2,
                "schedule": {"every": 2, "graphs": [[[0, 1], [2, 3], [0, 3]], [[1, 2], [2, 3], [0, 3]]]},
            },
            both_ways("....xx..xx", (0, 1)) | both_ways("..xx..xx..", (1, 2)),
        ),
    ],
)
def test_each_event_silences_exactly_its_links(event, expected):
    result, found = fates([event])
    assert found == expected
    assert result.summary["messages"]["dropped"] == "".join(expected.values()).count("x")


def test_flapping_links_go_down_both_ways_for_whole_intervals():
    _, found = fates([{"flap": {"every": 2, "down": 0.3}}], 400)
    assert all(
        max(link) < 4 and text == found[link[::-1]] and text[::2] == text[1::2]
        for link, text in found.items()
    )
    assert stats.binomtest("".join(found.values()).count("x") // 4, 800, 0.3).pvalue > 0.001


@pytest.mark.parametrize("state", ["keep", "reset"])
def test_a_crashed_agent_stands_still_and_comes_back_as_asked(state):
    event = {"at": 3, "until": 6, "crash": {"cluster": 0, "agent": 0}, "state": state}
    at = {steps: fates([event], steps, initial="random")[0] for steps in (0, 3, 5, 6)}
    assert (at[5].x[:4] == at[3].x[:4]).all()
    assert (at[6].x[:4] == at[0 if state == "reset" else 3].x[:4]).all()
    assert at[6].summary["updates"] == 6 * 8 - 3


def test_clocks_have_their_periods_phases_and_jitter():
    stragglers = [{"cluster": 0, "agent": 0, "period": "50ms", "phase": "7ms", "jitter": 0}]
    network = {
        "period": "10ms",
        "clocks": {"spread": 0.2, "jitter": 0.1, "phase": 1, "stragglers": stragglers},
    }
    _, log = tapped(small({"network": network, "stop": {"steps": 200, "tolerance": 0}}))
    ticks = {link[0]: np.array(rows)[:, 1] / MS for link, rows in log.items()}
    assert (ticks[0] == 10 * np.arange(200)).all()
    assert (ticks[4] == 7 + 50 * np.arange(40)).all()
    gaps = [np.diff(ticks[node]) for node in range(5, 12)]
    assert 8 < min(map(np.mean, gaps)) < max(map(np.mean, gaps)) - 1 < 11
    assert (
        stats.kstest(
            np.concatenate([each / each.mean() for each in gaps]), stats.uniform(0.9, 0.2).cdf
        ).pvalue
        > 0.001
    )
    assert len({ticks[node][0] for node in range(5, 12)}) == 7


@needs_data
@pytest.mark.parametrize(
    "trouble",
    [
        {
            "network.clusters": {"loss": 0.3, "delay": 0.1, "jitter": 0.1},
            "network.agents": {"loss": 0.3, "jitter": 0.1},
        },
        {"events": [{"at": 20, "until": 60, "partition": [[0, 1], [2, 3]]}]},
        {"events": [{"at": 400, "until": 410, "crash": {"cluster": 0, "agent": 1}, "state": "reset"}]},
        {"events": [{"at": 5, "cut": {"between": [0, 1]}}], "network.expire": 2},
        {"events": [{"at": 5, "cut": {"between": [0, 1]}}], "network.expire": 2, "layout": "columns"},
        {
            "events": [{"at": 1, "cut": {"between": [0, 1]}}],
            "network.expire": 2,
            "layout": "columns",
            "method": "admm",
        },
    ],
)
def test_ash219_survives(trouble):
    scenario = real("ash219.mtx", trouble)
    result = run(scenario, engine="compiled")
    assert result.status == "converged"
    assert result.summary["time"] >= max(event.get("until", 0) for event in trouble.get("events", [{}]))
    assert_close(result.solution, np.linalg.lstsq(scenario.A.toarray(), scenario.b)[0], 2e-5)
