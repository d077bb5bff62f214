"""The delay margin against the companion matrix of the stacked equations, and against long runs."""

import re
from pathlib import Path

import numpy as np
import pytest
from helpers import CASES, small, strict_json
from reference import Paper, random_scenario

from duolayer.analysis import delayed
from duolayer.scenarios import load, run
from duolayer.studies import margin, margins

CASE = CASES / "delay_5_converges.yaml"
PAIR = {
    "layout": "rows",
    "clusters": {"sizes": [1, 1], "graph": {"edges": [[0, 1]]}},
    "agents": {"sizes": [[1, 1]] * 2, "graph": [{"edges": [[0, 1]]}] * 2},
    "system": {"A": [[1, 0.5], [0.5, -1]], "b": [2, -1.5]},
    "method": {"step": 0.4},
}


def test_the_known_edge(cli, tmp_path):
    code, out, _ = cli("margin", CASE, "--json", "--out", "out", "--plot", "svg")
    report = strict_json(out)
    assert (code, report["margin"], report["first_unstable"]) == (0, 7.1, 7.2)
    assert all((each["rate"] > 0) == (each["delay"] <= 7.1) for each in report["rates"])
    assert {path.name for path in (tmp_path / "out").iterdir()} == {"margin.json", "margin.png", "margin.svg"}


@pytest.mark.parametrize("seed", range(12))
def test_it_is_the_first_lag_at_which_the_companion_matrix_is_unstable(seed):
    scenario, beta = random_scenario(seed + 100, largest=3), 0.5 * (seed % 3 == 2)
    paper = Paper(scenario)
    h = round(1.7 / paper.rates()[-1], 3)
    method = {"method.step": h} | ({"method.name": "momentum", "method.beta": beta} if beta else {})
    expected = next((lag - 1 for lag in range(1, 15) if paper.radius(h, (lag, lag), beta) > 1 + 1e-9), None)
    assert margin(load(scenario, method), up_to=14 * h + 1e-9)["margin_steps"] == expected


@pytest.mark.parametrize("seed", range(30))
def test_a_mode_that_flips_its_sign_at_each_step_is_not_missed(seed):
    F, G = np.random.default_rng(seed).normal(size=(2, 3, 3)) * 0.15 + np.multiply.outer(
        [-0.7, 0.3], np.eye(3)
    )

    def radius(lag):
        companion = np.eye(3 * lag + 3, k=-3)
        companion[:3, :3] = F
        companion[:3, -3:] += G
        return np.abs(np.linalg.eigvals(companion)).max()

    assert delayed.first_unstable(F, G, 6) == next((lag for lag in range(7) if radius(lag) > 1), None)


@pytest.mark.parametrize("layer", ["clusters", "agents"])
def test_one_layer_is_varied_while_the_other_keeps_its_delay(layer):
    other, paper = {"clusters": "agents", "agents": "clusters"}[layer], Paper(PAIR)
    order = 1 if layer == "clusters" else -1
    expected = next(lag - 1 for lag in range(1, 40) if paper.radius(0.4, (lag, 20)[::order]) > 1 + 1e-9)
    assert margin(load(PAIR, {f"network.{other}.delay": 8}), layer=layer)["margin_steps"] == expected


@pytest.mark.parametrize("name", ["paper_columns", "resistors"])
def test_long_runs_confirm_both_sides(name, monkeypatch):
    report = margin(name)
    for delay, status in ((report["margin"], "converged"), (report["first_unstable"], "diverged")):
        network = {"clusters": {"delay": delay}, "agents": {"delay": delay}}
        assert run(load(name, {"network": network, "stop.steps": 10**8}), engine="compiled").status == status
    monkeypatch.setattr(margins, "_SPECTRAL_STATES", 0)
    estimate = margin(name)
    assert (estimate["found_by"], estimate["margin"]) == ("runs", report["margin"])


@pytest.mark.parametrize("method", ["admm", "projection"])
def test_it_says_when_there_is_no_edge(method):
    report = margin(load(CASE, {"method.name": method}), up_to="1min")
    assert (report["margin"], report["up_to"]) == (None, 60)


def test_an_unstable_step_has_no_margin():
    report = margin(load(CASE, {"method.step": 0.7}))
    assert (report["margin"], report["first_unstable"]) == (0, 0)
    assert "even with no delay" in report["notes"][0]


def test_a_capped_heavy_tail_counts_as_its_true_mean():
    report = margin(Path(__file__).with_name("margin_pareto.yaml"), layer="clusters", up_to="39s")
    assert report["margin"] is None
    assert f"{0.01 * (1 + np.log(1000)):.3g} s" in report["notes"][0]


def grows(paper, h, lags):
    """By the companion matrix of PAIR, with a lag into cluster 0, one into cluster 1, and the agents'."""
    outer, inner = paper.lagged()
    into_first = (np.arange(8) < 2)[:, None]
    top = np.zeros((max(lags) + 1, 8, 8))
    top[0] = np.eye(8) + h * (paper.Q - outer - inner)
    for part, lag in zip((outer * into_first, outer * ~into_first, inner), lags, strict=True):
        top[lag] += h * part
    modes = np.linalg.eigvals(np.vstack([np.hstack(top), np.eye(8 * max(lags), 8 * len(top))]))
    return np.abs(modes[np.abs(modes - 1) > 1e-8]).max() > 1 + 1e-9


@pytest.mark.parametrize("layer", ["both", "clusters"])
def test_the_varied_delay_comes_on_top_of_each_latency(layer, tmp_path, monkeypatch):
    (tmp_path / "t.csv").write_text(",a,b\na,0,0.3\nb,3.9,0\n")
    table = {"file": "t.csv", "unit": "s", "round_trip": False, "sites": ["a", "b"]}
    scenario = load(PAIR, {"network": {"latency": table, "agents": {"delay": 8}}})
    lags = ((10 + lag, 1 + lag, lag if layer == "both" else 20) for lag in range(40))
    expected = next(lag - 1 for lag, each in enumerate(lags) if grows(Paper(PAIR), 0.4, each))
    report = margin(scenario, layer=layer)
    assert report["margin_steps"] == expected
    assert expected != margin(load(scenario, {"network.latency": None}), layer=layer)["margin_steps"]
    for delay, status in ((report["margin"], "converged"), (report["first_unstable"], "diverged")):
        delays = {
            f"network.{each}.delay": delay for each in ("clusters", "agents") if layer in (each, "both")
        }
        assert run(load(scenario, delays | {"stop.steps": 10**8}), engine="compiled").status == status
    monkeypatch.setattr(margins, "_SPECTRAL_STATES", 0)
    assert margin(scenario, layer=layer)["margin_steps"] == expected


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"network.agents.delay": "1ms", "network.agents.limit": 5}, []),
        (
            {"network.clusters": {"delay": 1, "jitter": 1}},
            ["network.clusters.delay", "network.clusters.jitter"],
        ),
        ({"network.agents.jitter": "1ms"}, ["network.agents.jitter"]),
        (
            {
                "network.agents": {
                    "loss": 0.1,
                    "duplicate": 0.1,
                    "ordered": True,
                    "rate": 1e6,
                    "quantise": 1e-9,
                }
            },
            [f"network.agents.{key}" for key in ("loss", "duplicate", "ordered", "rate", "quantise")],
        ),
        ({"network.links": [{"between": [0, 1], "delay": 1}]}, ["network.links[0].delay"]),
        (
            {"network.links": [{"cluster": 0, "between": [0, 1], "delay": 0.1, "loss": 0.1}]},
            ["network.links[0].loss"],
        ),
        ({"network": {"clocks": {"phase": 1}, "expire": 9}}, ["network.clocks.phase", "network.expire"]),
        ({"events": [{"at": 1, "until": 2, "crash": {"cluster": 0}}]}, ["events[0].crash"]),
        ({"agents.count": 1, "network.agents.loss": 0.1}, []),
    ],
)
def test_it_names_all_that_it_leaves_out_and_no_more(given, said, monkeypatch):
    monkeypatch.setattr(margins.delayed, "first_unstable", lambda *_: None)
    assert (
        re.findall(r"`((?:network|events).*?)`", " ".join(margin(small(given), layer="clusters")["notes"]))
        == said
    )
