"""A Dask cluster on loopback, for runs and for sweeps."""

import contextlib
import logging
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from helpers import ROOT, SMALL, rows_in, small, wait_until
from rough import LONG, ROUGH, assert_same
from running import assert_goes_on, ending, running

from duolayer.scenarios import InputError, Placement, run
from duolayer.studies import sweep

distributed = pytest.importorskip("distributed")

pytestmark = [pytest.mark.xdist_group("dask"), pytest.mark.usefixtures("unrendered")]


@contextlib.contextmanager
def cluster_of(count, folder, **options):
    quiet = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    options |= {"local_directory": str(folder)}
    http = {"scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with (
        distributed.LocalCluster(
            n_workers=count, threads_per_worker=1, **quiet, **options, **http
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with cluster_of(2, tmp_path_factory.mktemp("dask")) as client:
        yield client


def assert_free(client):
    """Each worker's one thread takes a task long before an abandoned one would give up."""
    client.wait_for_workers(1, timeout=60)
    for address in client.nthreads():
        assert client.submit(abs, -1, workers=[address], pure=False).result(timeout=40) == 1


def test_dask_workers_give_the_trace_of_one_process(client):
    assert_same("out", run(ROUGH, "out", dask=client.scheduler.address).summary)


def test_a_client_from_python_with_placement_by_hand(client):
    placement = Placement(assign=[1, 0, 0, 1], interface="127.0.0.1", advertise={"0": "localhost"}, workers=2)
    scenario = small({"stop.steps": 30})
    result = run(scenario, dask=client, placement=placement)
    assert result.summary["placement"] == [1, 0, 0, 1]
    assert (result.x == run(scenario).x).all()
    assert client.status == "running"


def test_a_sweep_takes_its_files_along(client, tmp_path, monkeypatch):
    np.save(tmp_path / "A.npy", small().A.toarray())
    scenario, vary = (
        SMALL | {"system": {"A": "A.npy", "b": "planted"}, "stop.steps": 20},
        {"method.step": [0.05, 0.1]},
    )
    expected = sweep(scenario, vary, engine="agents", processes=1)["rows"]
    monkeypatch.setattr(
        "duolayer.remote.on_dask.wait_for_workers", lambda *_: [(tmp_path / "A.npy").unlink(True)]
    )
    assert sweep(scenario, vary, engine="agents", dask=client)["rows"] == expected


def test_another_release_on_a_worker_is_explained(client, monkeypatch):
    monkeypatch.setattr("duolayer.remote.on_dask.release", lambda: "0.0.0")
    summary = run(small(), dask=client).summary
    assert summary["status"] == "failed"
    assert "the runner has 0.0.0" in summary["cause"]


def test_another_python_is_found_before_runs_and_sweeps_start(client, monkeypatch):
    monkeypatch.setattr("duolayer.remote.on_dask._checked", set())
    address = min(client.nthreads())

    def pretend(name):
        import platform

        platform.real = getattr(platform, "real", platform.python_version)
        platform.python_version = (lambda: name) if name else platform.real

    client.run(pretend, "3.99.0", workers=[address])
    try:
        reports = run(small(), dask=client).summary, sweep(SMALL, {"method.step": [0.1]}, dask=client)
    finally:
        client.run(pretend, None, workers=[address])
    for report in reports:
        assert report["status"] == "failed"
        assert f"{address} has Python 3.99.0" in report["cause"]


def test_a_wrong_advertised_address_leaves_the_workers_free(client):
    summary = run(small(), dask=client, placement=Placement(advertise={"0": "127.0.0.9"}, timeout=2)).summary
    assert "cannot be reached at tcp://127.0.0.9" in summary["cause"]
    assert_free(client)
    with pytest.raises(InputError, match="no address"):
        run(small(), dask=client, placement=Placement(advertise={"0": "two words"}))
    assert_free(client)


def test_waiting_for_a_busy_worker_is_announced(client, caplog, monkeypatch):
    monkeypatch.setattr("duolayer.remote.waiting._QUIET", 0.2)
    address, held = min(client.nthreads()), Path("held").absolute()

    def occupy():
        held.touch()
        for _ in range(6000):
            time.sleep(0.01 * held.exists())

    def free(record):
        held.unlink(missing_ok=True)
        return True

    busy = client.submit(occupy, workers=[address])
    wait_until(held.exists)
    monkeypatch.setattr(logging.getLogger("duolayer"), "filters", [free])
    assert run(small({"stop": {"steps": 3, "tolerance": 0}}), dask=client).status == "finished"
    assert "needs a free thread" in caplog.text
    assert busy.done()


def test_a_suspended_runner_blames_no_network(client):
    with running("--dask", client.scheduler.address, "--timeout", 3) as runner:
        runner.send_signal(signal.SIGSTOP)
        assert_free(client)
        runner.send_signal(signal.SIGCONT)
        code, summary = ending(runner)
    assert (code, summary["processes"]) == (3, 2)
    assert "the runner was suspended" in summary["cause"]
    assert "network" not in summary["remedy"]


def test_workers_that_die_with_the_runner_leave_it_a_checkpoint(client):
    workers = client.run(os.getpid).values()
    with running("--dask", client.scheduler.address, "--timeout", "10min") as runner:
        for pid in (*workers, runner.pid):
            os.kill(pid, signal.SIGTERM)
        code, summary = ending(runner)
    assert (code, summary["status"]) == (130, "interrupted")
    assert_goes_on()
    client.wait_for_workers(2, timeout=60)  # their nannies start them again


def test_a_worker_on_a_fixed_port_is_free_after_its_restart_and_the_true_cause_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]

    def swell():
        os.ballast = b"x" * 600_000_000

    with cluster_of(1, tmp_path, worker_port=port, memory_limit="600MB") as client:
        for kill, said in (
            (lambda _: client.run(swell, on_error="ignore"), "exceeding its memory limit"),
            (lambda pid: psutil.Process(pid).kill(), "was restarted"),
        ):
            (pid,) = client.run(os.getpid).values()
            shutil.rmtree("out", ignore_errors=True)
            with running("--dask", client.scheduler.address, "--timeout", 4) as runner:
                kill(pid)
                code, summary = ending(runner)
            assert (code, summary["status"]) == (3, "failed")
            assert said in summary["cause"]
            assert_free(client)


def test_the_documented_commands_listen_only_where_they_are_told(tmp_path):
    lines = re.findall(r"^dask (?:scheduler|worker) [^#\n]*", (ROOT / "docs/machines.md").read_text(), re.M)
    words = [re.sub(r"192\.0\.2\.\d", "127.0.0.1", line).split()[1:] for line in lines]
    assert len(words) == 3
    assert all(each[each.index("--dashboard-address") + 1] == "127.0.0.1:0" for each in words)
    command = Path(sys.executable).with_name("dask"), *words[0], "--port", "0", "--scheduler-file", "s.json"
    with psutil.Popen(command, stderr=subprocess.DEVNULL) as scheduler:
        try:
            wait_until(Path("s.json").exists)
            hosts = [each.laddr.ip for each in scheduler.net_connections() if each.status == "LISTEN"]
        finally:
            scheduler.kill()
    assert hosts == ["127.0.0.1"] * 2


def test_an_unknown_interface_is_explained(client):
    with pytest.raises(InputError, match="nowhere0"):
        run(small(), dask=client, placement=Placement(interface="nowhere0"))


def test_a_missing_scheduler_is_explained():
    with socket.socket() as closed, pytest.raises(InputError, match="dask scheduler"):
        closed.bind(("127.0.0.1", 0))
        run(small(), dask=f"tcp://127.0.0.1:{closed.getsockname()[1]}", placement=Placement(timeout=0.5))


def test_a_compiled_run_goes_on_when_a_worker_is_killed(tmp_path):
    with cluster_of(2, tmp_path) as client:
        pid = client.run(os.getpid).popitem()[1]

        def kill():
            wait_until(lambda: rows_in(tmp_path / "out" / "trace.csv") > 50, 150)  # it may have to compile
            os.kill(pid, signal.SIGKILL)

        (killer := threading.Thread(target=kill)).start()
        placement = Placement(workers=2, assign=[0, 1, 1, 0], timeout=3)
        summary = run(LONG, "out", engine="compiled", dask=client, placement=placement, retries=1).summary
        killer.join()
    assert_same("out", summary, "compiled", long=True)
    assert "has left the Dask cluster" in summary["retries"][0]["cause"]
