"""Runs that lose a local process and go on by themselves."""

import os
import signal

import psutil
import pytest
from helpers import launch, rows_in, strict_json, wait_until, write
from rough import LONG, ROUGH, assert_same

from duolayer.scenarios import resume

pytestmark = pytest.mark.usefixtures("unrendered")


def lose_workers(tmp_path, signals, *flags, scenario=LONG):
    """Signals a worker each time that the trace has grown since the last one was replaced."""
    trace, pids = tmp_path / "out" / "trace.csv", []
    with launch(
        "run", write(tmp_path / "s.yaml", scenario), "--out", "out", "--processes", 2, "--json", *flags
    ) as runner:

        def workers():
            return {each.pid for each in psutil.Process(runner.pid).children()}

        try:
            for number in signals:
                wait_until(lambda: len(workers() - set(pids)) == 2)
                rows = rows_in(trace)
                wait_until(lambda rows=rows: rows_in(trace) > rows + 5)
                pids.extend(workers())
                os.kill(pids[-1], number)
            out, errors = runner.communicate(timeout=100)
        finally:
            runner.kill()
    return runner.returncode, strict_json(out), errors, pids[1::2]


@pytest.mark.parametrize(
    ("engine", "signals"),
    [("agents", [signal.SIGSTOP]), ("compiled", [signal.SIGKILL] * 2)],
    ids=["hung", "killed"],
)
def test_a_run_outlives_its_processes_and_ends_on_the_unbroken_trace(engine, signals, tmp_path):
    long = engine == "compiled"
    code, summary, errors, pids = lose_workers(
        tmp_path,
        signals,
        "--engine",
        engine,
        "--retries",
        2,
        "--timeout",
        3,
        scenario=LONG if long else ROUGH,
    )
    assert (code, summary["processes"], len(summary["retries"])) == (0, 2, len(signals))
    for retry, pid in zip(summary["retries"], pids, strict=True):
        assert f"pid {pid}" in retry["cause"] and retry["cause"] in errors
        assert retry["from_step"] <= retry["step"] < summary["steps"]
    assert_same("out", summary, engine, long)


def test_a_loss_beyond_the_retries_fails_and_can_be_resumed(tmp_path):
    code, summary, _, pids = lose_workers(
        tmp_path, [signal.SIGKILL] * 2, "--engine", "compiled", "--retries", 1
    )
    assert (code, summary["status"], len(summary["retries"])) == (3, "failed", 1)
    assert f"pid {pids[1]}" in summary["cause"]
    assert_same("out", resume("out").summary, "compiled", long=True)
