"""Sweeps: their grid, their rows, and going on after an interruption."""

import csv
import os
import signal
import time

import psutil
import pytest
from helpers import ROOT, SMALL, launch, small, strict_json, wait_until, write

from duolayer.scenarios import InputError, load, run
from duolayer.studies import compare, sweep
from duolayer.studies.grid import parse_values


def table(folder):
    with (folder / "sweep.csv").open() as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0,10ms,1e-3", [0, "10ms", 0.001]),
        ("ring,{kind: regular, degree: 2}", ["ring", {"kind": "regular", "degree": 2}]),
        ("lin:0:0.3:4", [0, 0.1, 0.2, 0.3]),
        ("lin:0:1s:3", ["0s", "500ms", "1s"]),
        ("log:1:100:3", [1, 10, 100]),
    ],
)
def test_lists_and_ranges(text, values):
    assert parse_values(text) == values


def test_each_row_is_that_run_and_bad_ones_are_rows_too(tmp_path):
    scenario = small({"network.clusters.loss": 0.1})
    sweep(scenario, {"method.step": [0.1, 2], "clusters.count": [4, 99]}, "out", seeds=2, processes=1)
    rows = table(tmp_path / "out")
    assert list(rows[0])[:8] == [
        "method.step",
        "clusters.count",
        "seed",
        "status",
        "steps",
        "time",
        "V",
        "rate",
    ]
    assert [row["status"] for row in rows[::2]] == ["converged", "failed", "diverged", "failed"]
    assert "cannot share" in rows[2]["cause"]
    alone = run(load(scenario, {"method.step": 0.1, "seed": 1}), engine="compiled").summary
    assert [float(rows[1][key]) for key in ("steps", "time", "V", "rate")] == [
        alone[key] for key in ("steps", "time", "V", "rate")
    ]
    assert {path.stem for path in (tmp_path / "out").glob("*.png")} == {
        "curves",
        "time_to_converge",
        "stability",
    }
    with pytest.raises(InputError, match="another sweep"):
        sweep(scenario, {"method.step": [0.1]}, "out")


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--vary", "network.clusters.dely=1,2"], "Did you mean 'delay'?"),
        (["--vary", "network.clusters.loss=0,2"], "above 1"),
        (["--vary", "method.rho=1,2"], "belongs to admm"),
        (["--vary", "seed=lin:0:1:1000000000000"], "a sweep holds"),
        (["--vary", "method.step=lin:1:2:1000", "--seeds", "1000"], "a sweep holds"),
        (["--vary", "method.step=log:0:1:3"], "above 0"),
        (["--vary", "method.step=1:2:3"], "lin:FIRST:LAST:COUNT"),
        ([], "nothing to vary"),
    ],
)
def test_a_bad_grid_is_refused_before_any_run(flags, said, cli, tmp_path):
    code, _, errors = cli("sweep", "paper_rows", *flags)
    assert code == 2
    assert said in errors
    assert not (tmp_path / "runs").exists()


def test_times_are_told_from_other_numbers_for_their_units():
    keys = "network.agents.jitter", "network.clocks.jitter", "network.clusters.delay", "network.expire"
    vary = dict.fromkeys(keys, (0,)) | {"network.expire": [None, 9]}
    report = sweep(small({"stop.steps": 1}), vary, engine="agents", processes=1)
    assert report["durations"] == [keys[0], *keys[2:]]


def test_scripts_may_give_one_value_where_it_is_plain_and_are_told_where_not():
    assert load(SMALL, {"method": "local_step"}, plugins=str(ROOT / "examples" / "local_step.py")).name
    rows = compare(small({"stop.steps": 1}), methods="flow, admm")["rows"]
    assert [row["method"] for row in rows] == ["flow", "admm"]
    for slip in (
        lambda: sweep(SMALL, {"method.step": 0.1}),
        lambda: sweep(SMALL, "method.step=0.1"),
        lambda: load(SMALL, ["seed=1"]),
        lambda: load(None),
    ):
        with pytest.raises(InputError, match="Give"):
            slip()


def test_ctrl_c_while_the_processes_start_shows_no_traceback():
    with launch("sweep", "scalar", "--seeds", 99, "--processes", 2, start_new_session=True) as runner:
        try:
            wait_until(lambda: len(psutil.Process(runner.pid).children()) == 3)  # one tracks resources
            time.sleep(0.1)
            os.killpg(runner.pid, signal.SIGINT)
            errors = runner.communicate(timeout=60)[1]
        finally:
            runner.kill()
    assert runner.returncode == 130
    assert "Traceback" not in errors


def test_an_interrupted_sweep_goes_on_where_it_stopped(cli, tmp_path):
    scenario = write(tmp_path / "s.yaml", SMALL | {"stop": {"steps": 250, "tolerance": 0}})
    arguments = (
        "sweep",
        scenario,
        "--vary",
        "network.agents.delay=lin:0:1:14",
        "--engine",
        "agents",
        "--out",
        "out",
        "--json",
    )
    with launch(*arguments, "--processes", 2) as runner:
        try:
            wait_until((tmp_path / "out" / "runs.jsonl").exists)
            runner.send_signal(signal.SIGINT)
            first = strict_json(runner.communicate(timeout=60)[0])
        finally:
            runner.kill()
    assert (runner.returncode, first["status"]) == (130, "interrupted")
    with (tmp_path / "out" / "runs.jsonl").open("a") as log:
        log.write('\n{"index": 13, "poi')
    code, out, _ = cli(*arguments, "--processes", 1)
    assert (code, strict_json(out)["kept"], len(table(tmp_path / "out"))) == (0, len(first["rows"]), 14)
    assert all(row in strict_json(out)["rows"] for row in first["rows"])
    assert strict_json(cli("resume", "out", "--json")[1])["kept"] == 14
