"""Three hosts, each a network namespace made here, joined by a bridge in a fourth. Nothing leaves them."""

import contextlib
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from helpers import COMMAND, DATA, assert_close, rows_in, strict_json, wait_until, write

from duolayer.scenarios import load, run

pytest.importorskip("distributed")

SCHEDULER = "tcp://10.77.0.1:8786"


def ip(words):
    subprocess.run(["ip", *words.split()], check=True, capture_output=True)


class Hosts:
    def __init__(self, stack):
        self.stack, self.prefix = stack, f"duolayer{os.getpid()}"
        try:
            self._add("hub")
        except (OSError, subprocess.CalledProcessError):
            pytest.skip(
                "making network namespaces needs root and iproute2"
                if shutil.which("ip")
                else "iproute2 is missing"
            )
        ip(f"-n {self.prefix}hub link add bridge0 up type bridge")
        for host in (1, 2, 3):
            own = self._add(host)
            ip(f"-n {self.prefix}hub link add port{host} type veth peer name eth0 netns {own}")
            for words in (f"addr add 10.77.0.{host}/24 dev eth0", "link set eth0 up", "link set lo up"):
                ip(f"-n {own} {words}")
            ip(f"-n {self.prefix}hub link set port{host} up")
            self.plug(host, True)

    def _add(self, name):
        ip(f"netns add {self.prefix}{name}")
        self.stack.callback(ip, f"netns delete {self.prefix}{name}")
        return f"{self.prefix}{name}"

    def plug(self, host, connected):
        ip(f"-n {self.prefix}hub link set port{host} {'master bridge0' if connected else 'nomaster'}")

    def start(self, host, *command, **options):
        process = subprocess.Popen(
            ["ip", "netns", "exec", f"{self.prefix}{host}", *map(str, command)], **options
        )
        self.stack.callback(process.communicate)
        self.stack.callback(process.kill)
        return process


@pytest.fixture
def hosts(tmp_path):
    with contextlib.ExitStack() as stack:
        hosts, dask = Hosts(stack), Path(sys.executable).with_name("dask")
        log = {"stderr": stack.enter_context((tmp_path / "dask.log").open("w"))}
        for host in (1, 2, 3):
            own = "--host", f"10.77.0.{host}", "--no-dashboard", "--dashboard-address", f"10.77.0.{host}:0"
            if host == 1:
                hosts.start(host, dask, "scheduler", *own, **log)
            (folder := tmp_path / f"host{host}").mkdir()
            more = "--name", f"host{host}", "--nthreads", 1, "--no-nanny", "--local-directory", folder
            hosts.start(host, dask, "worker", SCHEDULER, *own, *more, cwd=folder, **log)
        yield hosts


def test_three_hosts_solve_survive_a_break_retry_and_fail_on_a_loss(hosts, tmp_path):
    # Without the public data, a generated matrix of ash219's shape stands in.
    ash219 = DATA / "matrices" / "ash219.mtx"
    A = str(ash219) if ash219.exists() else {"kind": "random", "rows": 219, "columns": 85, "condition": 3}
    network = {"period": "10ms", "clusters": {"delay": {"kind": "uniform", "high": "100ms"}, "loss": 0.1}}
    scenario = {"system": {"A": A, "b": "planted"}, "clusters": {"count": 6}, "agents": {"count": 2}}
    path = write(tmp_path / "s.yaml", scenario | {"method": "admm", "network": network})

    def begin(out, *flags):
        where = "--dask", SCHEDULER, "--workers", 3, "--ports", "7000-7001", "--interface", "eth0"
        runner = hosts.start(
            1,
            *COMMAND,
            "run",
            path,
            "--out",
            out,
            "--json",
            *where,
            *flags,
            stdout=subprocess.PIPE,
            text=True,
        )
        wait_until(lambda: rows_in(tmp_path / out / "trace.csv") > 1 or runner.poll() is not None, 120)
        return runner

    def end(runner):
        summary = strict_json(runner.communicate(timeout=60)[0])
        return runner.returncode, summary

    local, loaded = run(path, "local"), load(path)
    runner = begin("virtual")
    hosts.plug(2, False)
    assert rows_in(tmp_path / "virtual" / "trace.csv") < local.steps
    time.sleep(2)
    hosts.plug(2, True)
    code, summary = end(runner)
    assert (code, summary["placement"]) == (0, [0, 0, 1, 1, 2, 2])
    assert (tmp_path / "virtual" / "trace.csv").read_bytes() == (
        tmp_path / "local" / "trace.csv"
    ).read_bytes()

    code, summary = end(begin("wall", "--clock", "wall", "--set", "network.clusters={loss: 0.1}"))
    assert (code, summary["status"]) == (0, "converged")
    assert_close(np.loadtxt("wall/solution.csv"), np.linalg.lstsq(loaded.A.toarray(), loaded.b)[0], 2e-5)

    runner = begin(
        "retried",
        "--engine",
        "compiled",
        "--retries",
        1,
        "--timeout",
        3,
        "--set",
        "stop={tolerance: 0, steps: 1500}",
    )
    hosts.plug(2, False)
    code, summary = end(runner)
    hosts.plug(2, True)
    assert (code, summary["processes"], len(summary["retries"])) == (0, 2, 1)
    assert "worker host2" in summary["retries"][0]["cause"]
    run(load(path, {"stop": {"tolerance": 0, "steps": 1500}}), "unbroken", engine="compiled")
    assert Path("retried/trace.csv").read_bytes() == Path("unbroken/trace.csv").read_bytes()

    runner = begin(
        "lost", "--set", "stop={tolerance: 0, steps: 100000}", "--timeout", 4, "--checkpoint-every", 5
    )
    wait_until((tmp_path / "lost" / "checkpoint.npz").exists)
    hosts.plug(3, False)
    code, summary = end(runner)
    assert (code, summary["status"]) == (3, "failed")
    assert "worker host3" in summary["cause"]
    assert rows_in(tmp_path / "lost" / "trace.csv") > 5
