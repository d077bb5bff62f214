"""Real processes on loopback: the same trace, the wall clock, strangers, and deaths."""

import contextlib
import os
import random
import signal
import socket
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import zmq
from helpers import assert_close, launch, rows_in, setup_of, small, strict_json, wait_until, write
from rough import ROUGH, assert_same

from duolayer.clusters.engine import RunFailure
from duolayer.clusters.parts import Part
from duolayer.remote.placement import balance
from duolayer.remote.processes import Processes
from duolayer.remote.protocol import Ticket
from duolayer.scenarios import InputError, Placement, load, resume, run
from duolayer.transport.frames import LAST, Frame

pytestmark = pytest.mark.usefixtures("unrendered")


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_four_processes_give_the_trace_of_one():
    result = run(ROUGH, "out", processes=4)
    assert_same("out", result.summary)
    assert result.summary["placement"] == [0, 1, 2, 3]


def test_compiled_processes_give_the_trace_of_one_on_the_ring():
    scenario = small({"network.clusters": {"delay": {"kind": "uniform", "high": 0.3}, "loss": 0.1}})
    one = run(scenario, "one", engine="compiled")
    two = run(scenario, "two", engine="compiled", processes=2, placement=Placement(assign=[1, 0, 0, 1]))
    assert Path("one/trace.csv").read_bytes() == Path("two/trace.csv").read_bytes()
    assert (two.status, two.summary["messages"], two.z.tolist()) == (
        "converged",
        one.summary["messages"],
        one.z.tolist(),
    )


def test_two_processes_give_it_too_while_strangers_knock(tmp_path):
    def knock():
        # Only ports that this run's own processes listen on.
        def ports():
            workers = [
                each for each in psutil.Process().children() if "duolayer.remote.processes" in each.cmdline()
            ]
            found = [
                link.laddr for each in workers for link in each.net_connections() if link.status == "LISTEN"
            ]
            return len(found) == 2 and found

        addresses.extend(wait_until(ports))
        with zmq.Context() as context, context.socket(zmq.DEALER) as stranger:
            stranger.linger = 0
            stranger.curve_publickey, stranger.curve_secretkey = zmq.curve_keypair()
            stranger.curve_serverkey = zmq.curve_keypair()[0]
            for host, port in addresses:
                stranger.connect(f"tcp://{host}:{port}")
                stranger.send(Frame(LAST, -1, 0, 0, b"Cquit").encode())
                with socket.create_connection((host, port)) as plain:
                    plain.sendall(random.Random(0).randbytes(200))
            time.sleep(0.3)

    addresses, knocker = [], threading.Thread(target=knock)
    knocker.start()
    result = run(ROUGH, "out", processes=2, placement=Placement(assign=[0, 1, 0, 1]))
    knocker.join()
    assert_same("out", result.summary)
    assert {host for host, _ in addresses} == {"127.0.0.1"}
    assert result.summary["frames"]["strangers"] >= 2


@pytest.mark.parametrize(("seed", "victim"), [(1, "worker"), (2, "runner"), (3, "hung worker")])
def test_resume_after_a_death_ends_on_the_uninterrupted_trace(seed, victim, tmp_path):
    flags = "--processes", 2, "--checkpoint-every", 50, "--timeout", 3, "--json"
    with launch("run", write(tmp_path / "s.yaml", ROUGH), "--out", "out", *flags) as runner:
        try:
            moment = random.Random(seed).randrange(60, 350)
            wait_until(lambda: rows_in(tmp_path / "out" / "trace.csv") >= moment)
            workers = psutil.Process(runner.pid).children()
            pid = runner.pid if victim == "runner" else workers[seed % 2].pid
            os.kill(pid, signal.SIGSTOP if victim == "hung worker" else signal.SIGKILL)
            out, _ = runner.communicate(timeout=60)
        finally:
            runner.kill()
    wait_until(lambda: all(map(is_gone, workers)), 10)
    if victim != "runner":
        summary = strict_json(out)
        assert (runner.returncode, summary["status"]) == (3, "failed")
        assert f"pid {pid}" in summary["cause"]
        assert rows_in(tmp_path / "out" / "trace.csv") == summary["steps"] + 1
    assert_same("out", resume("out", processes=(1, 1, 3, 1)[seed]).summary)


def test_the_wall_clock_keeps_real_time_and_confirms_the_final_states():
    scenario = small(
        {"method": "admm", "network": {"period": "5ms", "clusters": {"delay": "5ms", "loss": 0.1}}}
    )
    result = run(scenario, "out", clock="wall", processes=2)
    summary = result.summary
    assert summary["status"] == "converged"
    assert summary["wall_s"] >= summary["time"] - 0.005
    assert summary["pace"]["period_achieved"] >= 0.0049
    assert summary["latency"]["mean"] > 0
    assert summary["messages"]["dropped_by"]["loss"] > 0
    assert np.linalg.norm(
        scenario.A @ result.x.reshape(4, 8).mean(axis=0) - scenario.b
    ) <= 1e-6 * np.linalg.norm(scenario.b)


def test_the_wall_clock_says_when_it_cannot_keep_pace():
    scenario = small({"network.period": "1us", "stop": {"steps": 2000, "tolerance": 0}})
    result = run(scenario, clock="wall")
    assert (result.status, result.summary["pace"]["kept"]) == ("finished", False)
    assert "did not keep pace" in result.summary["warnings"][-1]
    assert_close(result.x, run(scenario, engine="compiled").x)  # one process has no real network


def test_a_process_that_does_not_start_in_time_is_named():
    with (
        contextlib.closing(Processes(1, startup=0, warn=pytest.fail)) as launcher,
        pytest.raises(RunFailure, match=r"process 0 .* did not start"),
    ):
        launcher.start([0], [Ticket(0, "", 1, None, b"")])


def test_a_port_in_use_is_explained(tmp_path):
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        pytest.raises(InputError, match=r"(?s)in use.*--ports"),
    ):
        run(small(), "out", clock="wall", placement=Placement(ports=(taken.getsockname()[1],) * 2))
    assert not (tmp_path / "out").exists()


def test_a_process_gets_no_other_cluster_s_numbers():
    plan = setup_of(small({"initial": "random"})).plan
    share = Part(plan, np.array([False, True, False, False])).plan()
    assert set(share.A.data) == set(small().A[2:4].data)
    assert [np.count_nonzero(each) for each in (share.b, share.x0, share.z0)] == [4, 8, 4]


def test_placement_is_balanced_and_keeps_neighbours_together():
    order = np.random.default_rng(0).permutation(12)
    edges = np.column_stack([order, np.roll(order, 1)])
    scenario = load(
        small(), {"system.A": {"kind": "poisson", "side": 4}, "clusters": {"graph": {"edges": edges}}}
    )
    owners = balance(setup_of(scenario).plan, 3)
    assert np.bincount(owners).tolist() == [4, 4, 4]
    assert (owners[edges[:, 0]] != owners[edges[:, 1]]).sum() == 3
