"""What the release a82c36a offered still works, and what it stored still opens and ends as it would have."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import surface
from helpers import CASES, assert_close, strict_json

from duolayer.agents import Block, Heard, State, registry
from duolayer.scenarios import load, load_run, resume, run
from duolayer.studies import sweep

STORED = Path(__file__).with_name("a82c36a")
PLUGINS = Path(__file__).with_name("old_plugins.py")
OFFERED, ENDINGS = (json.loads((STORED / f"{name}.json").read_text()) for name in ("surface", "endings"))
BUILT_IN, OWN = ("flow", "momentum", "admm", "projection"), ("relaxed", "clipped")


def assert_within(old, new):
    """Later releases may add keys."""
    if isinstance(old, dict):
        for key, each in old.items():
            assert_within(each, new[key])
    else:
        assert new == old


def assert_ends_as_it_did(result, name):
    old = dict(ENDINGS["runs"][name])
    assert_close(np.concatenate([result.x, result.z]), old.pop("x") + old.pop("z"))
    trace = old.pop("trace")
    rows = np.searchsorted(result.trace["step"], trace["step"])
    for column, values in trace.items():
        np.testing.assert_allclose(result.trace[column][rows], values, rtol=1e-6, atol=1e-13)
    assert_within(old, result.summary)


def test_python_names_take_the_same_arguments():
    now = surface.python()
    for name, old in OFFERED["python"].items():
        # An argument that had to be given may have got a default since.
        defaults = {each[0]: each[2] for each in now[name]}
        old = [[key, kind, default or defaults[key]] for key, kind, default in old]
        by_place = [each for each in old if each[1] != "KEYWORD_ONLY"]
        assert now[name][: len(by_place)] == by_place, name
        assert all(each in now[name] for each in old), name
        needed = [each for each in now[name] if not each[2] and each[1] != "VAR_KEYWORD"]
        assert all(each in old for each in needed), f"{name} requires a new argument"


def test_flags_and_scenario_keys_remain_with_their_defaults():
    assert set(OFFERED["flags"]) <= set(surface.flags())
    assert set(OFFERED["keys"]) <= set(surface.scenario_keys())


def test_json_keys_files_and_csv_columns_remain(tmp_path):
    now = surface.outputs(tmp_path)
    assert set(OFFERED["names"]) <= set(now["names"])
    for table, old in OFFERED["columns"].items():
        assert now["columns"][table][: len(old)] == old


@pytest.mark.parametrize("name", sorted(set(ENDINGS["runs"]) - {*BUILT_IN, *OWN}))
def test_an_example_keeps_its_trace(name):
    assert_ends_as_it_did(run(name, engine="compiled"), name)


@pytest.mark.parametrize(
    ("name", "engine"),
    [*((each, "agents") for each in BUILT_IN + OWN), *((each, "compiled") for each in BUILT_IN)],
)
def test_a_half_finished_run_ends_as_it_would_have(name, engine, cli, unrendered):
    shutil.copytree(STORED / name, "old")
    begun = Path("old/trace.csv").read_bytes().splitlines()[:46]
    if Path("old/summary.json").exists():
        assert (load_run("old").status, cli("report", "old")[0]) == ("interrupted", 0)
    assert_ends_as_it_did(resume("old", plugins=PLUGINS, engine=engine), name)
    assert Path("old/trace.csv").read_bytes().splitlines()[:46] == begun


@pytest.mark.parametrize("name", BUILT_IN + OWN)
def test_a_stored_scenario_repeats_its_run(name):
    scenario = load(STORED / name / "scenario.yaml", plugins=PLUGINS)
    assert_ends_as_it_did(run(scenario, engine="compiled" if name in BUILT_IN else "agents"), name)


@pytest.mark.parametrize("how", ["resume", "the same command"])
def test_a_half_finished_sweep_ends_as_it_would_have(how, cli):
    shutil.copytree(STORED / "sweep", "old")
    assert cli("report", "old")[0] == 0
    if how == "resume":
        report = strict_json(cli("resume", "old", "--processes", 1, "--json")[1])
    else:
        report = sweep(STORED / "study.yaml", ENDINGS["sweep"]["vary"], "old", processes=1)
    assert 0 < report["kept"] < report["runs"]
    for old, new in zip(ENDINGS["sweep"]["rows"], report["rows"], strict=True):
        for key, value in old.items():
            assert new[key] == (pytest.approx(value, rel=1e-5) if isinstance(value, float) else value)


def test_a_method_can_be_stepped_by_hand():
    relaxed, _ = registry.load(PLUGINS)
    rule = relaxed(Block(np.array([[2.0]]), np.array([4.0]), 1, 0, 1), {"h": 0.51, "mix": 1})
    shapes = {"x": 1, "z": 1, "u": (1, 1), "v": (0, 1), "dx": 1, "dz": 1, "count": ()}
    state = State({name: np.zeros(shape) for name, shape in shapes.items()})
    rule.step(state, Heard(np.array([[2.0]]), np.empty((0, 1))))
    assert_close([state.x[0], state.z[0], state.count], [5, -2.04, 1])


@pytest.mark.parametrize("name", ["elimination", "needed", "waiting", "moving"])
def test_a_stored_run_that_goes_by_channel_ends_as_a_fresh_one(name, unrendered):
    shutil.copytree(CASES / "stored" / name, "kept")
    fresh = run(load("kept/scenario.yaml", {"stop.steps": 300}))
    resumed = resume("kept", {"stop.steps": 300})
    assert (resumed.status, resumed.summary["messages"]) == (fresh.status, fresh.summary["messages"])
    assert resumed.status == ("finished" if name == "moving" else "converged")
    assert resumed.summary.get("tracking_mean") == pytest.approx(fresh.summary.get("tracking_mean"))
    assert_close(resumed.x, fresh.x)
