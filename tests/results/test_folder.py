"""The run folder: what it holds, and what may and may not replace it."""

import errno
import os
from pathlib import Path

import numpy as np
import pytest
from helpers import CASES, SMALL, strict_json, write

SHORT = "--set", "stop={steps: 20, tolerance: 0}"


def test_it_holds_the_run_and_its_scenario_repeats_it(cli, tmp_path):
    code, out, _ = cli(
        "run", CASES / "rows_delayed.yaml", "--json", "--set", "method.step=auto", "--plot", "pdf", *SHORT
    )
    (folder,), summary = (tmp_path / "runs").glob("rows_delayed-2*"), strict_json(out)
    assert (code, summary) == (0, strict_json((folder / "summary.json").read_text()))
    assert (summary["format"], summary["status"], summary["updates"], summary["step"]) == (
        1,
        "finished",
        180,
        0.061,
    )
    assert summary["messages"]["sent"] == 20 * 18
    trace, states = (
        np.genfromtxt(folder / "trace.csv", delimiter=",", names=True),
        np.load(folder / "states.npz"),
    )
    assert trace.dtype.names == ("step", "time", "V", "residual", "disagreement")
    assert list(trace[-1]) == [summary[key] for key in ("steps", "time", "V", "residual", "disagreement")]
    assert (np.loadtxt(folder / "solution.csv") == states["x"].reshape(3, 5).sum(axis=0) / 3).all()
    assert states["x_offsets"].tolist() == [0, 2, 4, 5, 8, 10, 12, 13, 14, 15]
    assert [(folder / f"convergence.{kind}").read_bytes()[1:4] for kind in ("png", "pdf")] == [b"PNG", b"PDF"]
    assert "auto" not in (folder / "scenario.yaml").read_text()
    cli("run", folder / "scenario.yaml", "--out", "again")
    for name in ("trace.csv", "scenario.yaml"):
        assert Path("again", name).read_bytes() == (folder / name).read_bytes()


def test_results_are_replaced_only_by_force_and_other_files_never(cli, tmp_path):
    (tmp_path / "out").mkdir()
    for name in ("notes.txt", "trace.csv", "convergence.svg"):
        (tmp_path / "out" / name).write_text("mine")
    for target in ("out", "out/notes.txt", "out/notes.txt/deeper"):
        assert cli("run", "paper_rows", "--out", target)[0] == 2
    assert Path("out/trace.csv").read_text() == "mine"
    assert cli("run", "paper_rows", "--out", "out", "--force", "--set", "stop.steps=5")[0] == 1
    assert Path("out/trace.csv").read_text() != "mine"
    assert Path("out/notes.txt").read_text() == Path("out/convergence.svg").read_text() == "mine"


def content(folder):
    return {path.name: path.read_bytes() for path in Path(folder).glob("*.*")}


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["run", "scenario.yaml", "--out", "."], "did not write"),
        (["run", "scalar", "--out", "."], "did not write"),
        (["sweep", "scenario.yaml", "--seeds", 2, "--out", "."], "did not write"),
        (["run", "old/scenario.yaml", "--set", "system.solution=old/solution.csv", "--out", "old"], "reads"),
        (["sweep", "scenario.yaml", "--vary", "system.b=planted,old/solution.csv", "--out", "old"], "reads"),
    ],
)
def test_force_spares_inputs_and_a_scenario_of_the_users(arguments, said, cli, tmp_path):
    cli("run", write(tmp_path / "scenario.yaml", SMALL), "--out", "old", *SHORT)
    before = content("."), content("old")
    code, _, errors = cli(*arguments, "--force")
    assert (code, content("."), content("old")) == (2, *before)
    assert said in errors


def test_outdated_results_go_and_those_of_other_commands_stay(cli):
    cli("run", "scalar", "--out", "out", "--plot", "svg", *SHORT)
    cli("report", "out")
    before = content("out")
    assert cli("compare", "scalar", "--methods", "admm", "--out", "out", "--force")[0] == 0
    assert content("out").items() > before.items()
    assert cli("resume", "out", "--set", "stop.steps=30")[0] == 0
    assert set(before) - set(content("out")) == {"report.html"}
    cli("report", "out")
    assert cli("run", "out/scenario.yaml", "--out", "out", "--force")[0] == 0
    assert set(before) - set(content("out")) == {"report.html", "convergence.svg"}
    assert cli("sweep", "scalar", "--seeds", 2, "--processes", 1, "--out", "out", "--force", *SHORT)[0] == 0
    assert set(before) & set(content("out")) == {"scenario.yaml"}
    assert "compare.csv" in content("out")


def test_a_folder_of_the_wrong_kind_is_told_apart(cli):
    cli("run", "scalar", "--out", "run", *SHORT)
    cli("compare", "scalar", "--methods", "admm", "--out", "methods")
    assert "run/scenario.yaml" in cli("run", "run")[2]
    assert "compare.png" in cli("resume", "methods")[2]


@pytest.mark.parametrize("writes", [0, 4, 9])
def test_a_full_disk_fails_the_run_and_spares_the_checkpoint(writes, cli, monkeypatch):
    left = iter(range(writes))

    def fsync(_):
        if next(left, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        code, out, _ = cli("run", "paper_rows", "--out", "out", "--json", "--checkpoint-every", 4, *SHORT)
    assert (code, strict_json(out)["status"]) == (3, "failed")
    assert "No space left" in strict_json(out)["cause"]
    assert not list(Path("out").glob(".*"))
    if writes:
        assert cli("resume", "out")[0] == 0
        assert np.loadtxt("out/trace.csv", delimiter=",", skiprows=1)[:, 0].tolist() == list(range(21))


def test_the_folder_is_blamed_only_for_its_own_errors(cli, monkeypatch):
    def exhausted(*_):
        raise OSError(errno.EMFILE, os.strerror(errno.EMFILE))

    monkeypatch.setattr("duolayer.clusters.local.new_loop", exhausted)
    summary = strict_json(cli("run", "scalar", "--out", "out", "--json")[1])
    assert "Too many open files" in summary["cause"]
    assert "written" not in summary["cause"]
    assert "space" not in summary["remedy"]
