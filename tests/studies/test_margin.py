"""The delay margin against the companion matrix of the stacked equations, and against long runs."""

import pytest
from helpers import CASES, strict_json
from reference import Paper, random_scenario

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
