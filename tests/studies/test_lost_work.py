"""A failure of a sweep's machinery is shown for what it is, and done again; a signal is no failure."""

import json
import signal
import time
from pathlib import Path

import psutil
import pytest
from helpers import SMALL, launch, strict_json, wait_until, write

from duolayer.results.sweep_log import SweepLog
from duolayer.studies import sweep

pytestmark = pytest.mark.usefixtures("unrendered")

# Its runs with `trip: 1` meet the trouble that a file describes, past the step that is tried beforehand.
PLUGIN = """
import os, signal
from duolayer.agents import Method

class Brittle(Method):
    name = "brittle"
    options = {"trip": 0}
    memory = {"count": "scalar"}

    def step(self, state, heard):
        state.count += 1
        if self.trip and state.count > 3 and os.path.exists(TROUBLE):
            if open(TROUBLE).read() == "die":
                os.kill(os.getpid(), signal.SIGKILL)
            raise RuntimeError("the licence server is down")
"""


@pytest.fixture
def brittle(cli, tmp_path):
    (tmp_path / "brittle.py").write_text(f"{PLUGIN}\nTROUBLE = {str(tmp_path / 'trouble')!r}\n")
    write(tmp_path / "s.yaml", SMALL | {"method": "brittle", "stop": {"steps": 9, "tolerance": 0}})

    def command(*arguments):
        code, out, _ = cli(*arguments, "--plugin", "brittle.py", "--json")
        return code, strict_json(out)

    return command


def fails_then_resumes(brittle, where, trouble, cause):
    Path("trouble").write_text(trouble)
    vary = "--vary", "method.trip=0,1", "--vary", "clusters.count=4,99"
    code, report = brittle("sweep", "s.yaml", *vary, "--out", "o", *where)
    assert (code, report["status"], report["counts"]) == (3, "failed", {"finished": 1, "failed": 3})
    assert cause in report["cause"]
    assert cause in report["rows"][2]["cause"]
    Path("trouble").unlink()
    code, report = brittle("resume", "o", "--processes", 1)
    assert (code, report["kept"], report["counts"]) == (0, 3, {"finished": 2, "failed": 2})


@pytest.mark.parametrize(
    ("processes", "trouble", "cause"), [(1, "raise", "licence server is down"), (2, "die", "signal 9")]
)
def test_on_this_machine(brittle, processes, trouble, cause):
    fails_then_resumes(brittle, ("--processes", processes), trouble, cause)


@pytest.mark.xdist_group("dask")
def test_on_dask(brittle, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    quiet = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    http = {"scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    scratch = {"local_directory": str(tmp_path / "dask")}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **quiet, **http, **scratch) as cluster:
        where = "--dask", cluster.scheduler_address
        fails_then_resumes(brittle, where, "raise", "licence server is down")
        monkeypatch.setattr("duolayer.remote.on_dask.remote_call", lambda _: lambda *_: {}["scratch"])
        code, report = brittle("sweep", "s.yaml", "--seeds", 2, *where)
    assert (code, [row["cause"] for row in report["rows"]]) == (3, ["KeyError: 'scratch'"] * 2)


def test_stored_failures_are_told_by_their_causes(brittle):
    causes = [
        "its process was lost, perhaps for want of memory",
        "OSError: [Errno 28] No space left on device",
        "clusters.count (as overridden): 99 clusters cannot share 8 rows",
    ]
    brittle("sweep", "s.yaml", "--seeds", 3, "--out", "o", "--processes", 1)
    empty = dict.fromkeys(["steps", "time", "V", "rate", "residual", "curve"]) | {"status": "failed"}
    rows = [empty | {"index": i, "point": {"seed": i}, "cause": cause} for i, cause in enumerate(causes)]
    Path("o/runs.jsonl").write_text("\n".join(map(json.dumps, rows)))
    code, report = brittle("resume", "o", "--processes", 1)
    assert (code, [row["status"] for row in report["rows"]]) == (0, ["finished", "finished", "failed"])


def test_the_runs_outlive_the_files_that_the_scenario_names(monkeypatch):
    Path("b.csv").write_text("1\n" * 8)
    monkeypatch.setattr(
        "duolayer.scenarios.running.listener.Listener.progress", lambda *_: Path("b.csv").unlink(True)
    )
    report = sweep(
        SMALL | {"system.b": "b.csv", "stop.steps": 5}, {}, "o", seeds=2, engine="agents", processes=1
    )
    assert report["counts"] == {"limit": 2}


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_to_all_its_processes_is_an_interruption(name, tmp_path):
    flags = "--vary", "stop.steps=1,1e8,1e8,1e8", "--set", "stop.tolerance=0", "--engine", "agents", "--json"
    with launch("sweep", "scalar", *flags, "--out", "o", "--processes", 2) as runner:
        try:
            wait_until((tmp_path / "o" / "runs.jsonl").exists)
            # The order in which the pool is gone before the sweep knows why.
            for child in psutil.Process(runner.pid).children():
                child.send_signal(getattr(signal, name))
            time.sleep(0.2)
            runner.terminate()
            out, errors = runner.communicate(timeout=60)
        finally:
            runner.kill()
    assert (runner.returncode, strict_json(out)["status"]) == (130, "interrupted")
    assert [row["status"] for row in SweepLog(tmp_path / "o").sorted()] == ["finished"]
    assert "Traceback" not in errors
    assert "resource_tracker" not in errors
