"""What terminals and batch systems do to a runner and its local workers."""

import fcntl
import os
import pty
import signal
import subprocess
import termios
import time

import psutil
import pytest
from helpers import rows_in, wait_until
from running import TRACE, assert_goes_on, ending, running

from duolayer.clusters.engine import RunFailure
from duolayer.remote.processes import Processes
from duolayer.remote.protocol import Ticket
from duolayer.scenarios import load_run

pytestmark = pytest.mark.usefixtures("unrendered")


def test_a_dropped_terminal_interrupts_the_run():
    ours, theirs = pty.openpty()
    with running(
        **dict.fromkeys(("stdin", "stdout", "stderr"), theirs),
        start_new_session=True,
        preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
        env=os.environ | {"TERM": "xterm"},
    ) as runner:
        os.close(theirs)
        assert os.read(ours, 100)  # the bar is up
        os.close(ours)
        assert (runner.wait(60), load_run("out").status) == (130, "interrupted")
    assert_goes_on()


def test_signals_to_all_processes_at_once_interrupt_it_at_its_last_step():
    with running("--processes", 2) as runner:
        everyone = [*psutil.Process(runner.pid).children(), runner]
        for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGINT):
            for process in everyone:
                process.send_signal(number)
        code, summary = ending(runner)
    assert (code, summary["status"], summary["warnings"]) == (130, "interrupted", [])
    assert_goes_on()


def test_it_outlasts_a_hangup_under_nohup_and_a_suspension_but_not_a_terminated_worker():
    with running("--processes", 2, "--timeout", 3, under=["nohup"]) as runner:
        workers = psutil.Process(runner.pid).children()
        for process in (runner, *workers):
            process.send_signal(signal.SIGHUP)
        runner.send_signal(signal.SIGSTOP)
        time.sleep(3)
        rows = rows_in(TRACE)
        runner.send_signal(signal.SIGCONT)
        wait_until(lambda: rows_in(TRACE) > rows + 64)  # more than one batch
        workers[0].terminate()
        code, summary = ending(runner)
    assert (code, summary["status"]) == (3, "failed")
    assert f"(pid {workers[0].pid}) was killed by signal 15" in summary["cause"]
    assert "network" not in summary["remedy"]


def test_on_windows_workers_get_a_process_group_of_their_own(monkeypatch):
    def refuse(*_, creationflags, **__):
        raise OSError(f"flags {creationflags}")

    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 512, raising=False)
    monkeypatch.setattr(subprocess, "Popen", refuse)
    with pytest.raises(RunFailure, match="flags 512"):
        Processes(1, 1, pytest.fail).start([0], [Ticket(0, "", 1, None, b"")])
