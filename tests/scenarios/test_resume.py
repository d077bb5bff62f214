"""Checkpoints: extending, interrupting, and folders that are damaged, changed or of another release."""

import errno
import fcntl
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_close, launch, rows_in, small, strict_json, wait_until, write
from rough import ROUGH, assert_same, reference

from duolayer.results import checkpoint
from duolayer.results.contents import RUN
from duolayer.results.folder import Folder
from duolayer.scenarios import InputError, load, load_run, resume, run

pytestmark = pytest.mark.usefixtures("unrendered")

RELEASED = Path(__file__).parent / "format_1"


@pytest.mark.parametrize("engine", ["agents", "compiled"])
def test_extending_a_run_in_stages_gives_the_trace_of_one(engine, tmp_path):
    scenario = small(
        {"output.every": 7, "network.clusters": {"jitter": 0.5, "loss": 0.1}, "stop.tolerance": 0.02}
    )
    whole = run(scenario, "whole", engine=engine)
    assert (
        run(load(scenario, {"stop": {"steps": 10, "tolerance": 0}}), "parts", engine=engine).status
        == "finished"
    )
    assert resume("parts", {"stop.steps": 100_000, "stop.tolerance": 0.1}).status == "converged"
    for _ in range(2):
        last = resume("parts", {"stop.tolerance": 0.02})
        assert (tmp_path / "parts" / "trace.csv").read_bytes() == (
            tmp_path / "whole" / "trace.csv"
        ).read_bytes()
    for key in ("steps", "messages", "engine", "tuned_from_whole_system", "rate"):
        assert last.summary[key] == whole.summary[key]


def test_a_checkpoint_between_two_samples_does_not_move_the_end():
    whole = run(small(), engine="compiled")
    between = run(small({"stop": {"steps": whole.steps - 1, "tolerance": 0}}), "out", engine="compiled")
    assert between.summary["residual"] <= 1e-6
    assert resume("out", {"stop": {"steps": 10**6}}).steps == whole.steps


def test_the_other_engine_can_take_over():
    run(load(ROUGH, {"stop.steps": 123}), "out")
    summary = resume("out", {"stop.steps": 10**6}, engine="compiled").summary
    assert summary["messages"] == reference()[1]["messages"]


@pytest.mark.parametrize(("number", "hash_seed"), [(signal.SIGINT, "1"), (signal.SIGTERM, "2")])
def test_an_interrupted_run_leaves_a_whole_folder_and_goes_on(number, hash_seed, tmp_path):
    scenario = write(tmp_path / "s.yaml", ROUGH | {"stop": {"tolerance": 0}})
    with launch(
        "run", scenario, "--out", "out", "--json", env=os.environ | {"PYTHONHASHSEED": hash_seed}
    ) as runner:
        try:
            wait_until(lambda: rows_in(tmp_path / "out" / "trace.csv") > 5)
            runner.send_signal(number)
            out, errors = runner.communicate(timeout=60)
        finally:
            runner.kill()
    result = load_run("out")
    assert (runner.returncode, result.status, strict_json(out)) == (130, "interrupted", result.summary)
    assert "Traceback" not in errors
    assert result.trace["step"][-1] == result.steps
    assert (tmp_path / "out" / "convergence.png").exists()
    assert_same("out", resume("out", {"stop.tolerance": 1e-6}).summary)


def test_a_run_killed_before_its_first_checkpoint_starts_again(tmp_path):
    expected = run(small({"stop.steps": 30}), "out").trace["V"]
    (tmp_path / "out" / "checkpoint.npz").unlink()
    assert (resume("out").trace["V"] == expected).all()


def test_the_wall_clock_is_checkpointed_as_it_goes_and_no_row_is_lost(tmp_path):
    program = (
        "from duolayer import cli, scenarios; scenarios.running.driver._AUTOSAVE_SECONDS = 0.5; cli.main()"
    )
    flags = "--clock", "wall", "--set", "network.period=5ms", "--set", "stop.tolerance=0", "--out", "out"
    trace = tmp_path / "out" / "trace.csv"

    def is_past_a_checkpoint():
        runner.send_signal(signal.SIGSTOP)
        os.waitpid(runner.pid, os.WUNTRACED)
        if (saved := checkpoint.read(trace.parent)) and trace.stat().st_size > saved["trace_bytes"]:
            return saved
        return runner.send_signal(signal.SIGCONT)

    with subprocess.Popen([sys.executable, "-c", program, "run", "paper_rows", *flags]) as runner:
        try:
            wait_until((trace.parent / checkpoint.NAME).exists)
            saved = wait_until(is_past_a_checkpoint)
        finally:
            runner.kill()
    before, step = trace.read_bytes(), saved["snapshot"]["step"]
    result = resume("out", {"stop.steps": step + 5})
    assert (step > 0, result.status, result.steps) == (True, "finished", step + 5)
    assert trace.read_bytes().startswith(before[: saved["trace_bytes"]])
    assert trace.with_name("trace.1.csv").read_bytes() == before
    assert "trace.1.csv" in result.summary["warnings"][0]


def test_a_released_trace_on_the_wall_clock_without_a_checkpoint_is_kept():
    folder = Path(shutil.copytree(RELEASED, "old"))
    (folder / "run.json").write_text((folder / "run.json").read_text().replace("virtual", "wall"))
    (folder / "checkpoint.npz").unlink()
    (folder / "trace.1.csv").write_text("from an earlier resume")
    assert resume(folder, {"stop.steps": 2}).steps == 2
    assert (folder / "trace.1.csv").read_text() == "from an earlier resume"
    assert (folder / "trace.2.csv").read_bytes() == (RELEASED / "trace.csv").read_bytes()


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOSYS])
def test_a_file_system_without_locks_will_do(code, monkeypatch, caplog):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", refuse)
    assert run(small({"stop": {"steps": 5, "tolerance": 0}}), "out").status == "finished"
    Path("out/.lock").touch()  # as a crash leaves it
    assert resume("out", {"stop.steps": 9}).steps == 9
    assert "no locks" in caplog.text
    assert not Path("out/.lock").exists()


def test_a_folder_of_format_1_opens_and_goes_on(tmp_path):
    shutil.copytree(RELEASED, "old")
    old = load_run("old")
    assert_close(run("old/scenario.yaml").x, old.x)
    whole = run(load("old/scenario.yaml", {"stop.steps": 40}))
    later = resume("old", {"stop.steps": 40})
    assert_close(later.x, whole.x)
    assert later.summary["messages"] == whole.summary["messages"]


@pytest.mark.parametrize(
    ("name", "damage", "overrides", "said"),
    [
        ("checkpoint.npz", lambda data: data[:500], {}, "damaged"),
        ("trace.csv", lambda data: data[:100], {}, "missing"),
        ("scenario.yaml", lambda data: data.replace(b"seed: 1", b"seed: 2"), {}, "has changed"),
        (
            "run.json",
            lambda data: json.dumps(json.loads(data) | {"format": 2}).encode(),
            {},
            "newer duolayer",
        ),
        ("run.json", bytes, {"seed": 5}, "only the keys under `stop`"),
        ("run.json", bytes, {"stop.steps": 3}, "past the limit"),
    ],
)
def test_a_refusal_to_resume_loses_nothing(name, damage, overrides, said, tmp_path):
    folder = Path(shutil.copytree(RELEASED, "old"))
    (folder / name).write_bytes(damage((folder / name).read_bytes()))
    before = {path: path.read_bytes() for path in folder.rglob("*.*")}
    with pytest.raises(InputError, match=said):
        resume(folder, overrides)
    assert {path: path.read_bytes() for path in folder.rglob("*.*")} == before


def test_two_runs_cannot_share_a_folder():
    with (
        Folder(Path(shutil.copytree(RELEASED, "old")), RUN).receiving(resuming=True),
        pytest.raises(InputError, match="another run"),
    ):
        resume("old")


def test_a_changed_input_file_is_refused():
    (copy,) = Path(shutil.copytree(RELEASED, "old")).glob("inputs/*b*")
    np.save(copy, np.load(copy) + 1)
    with pytest.raises(InputError, match="checksum"):
        load("old/scenario.yaml")
