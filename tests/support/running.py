"""The rough scenario as a command without an end, for tests that do something to it on its way."""

import contextlib
import subprocess
from pathlib import Path

from helpers import COMMAND, rows_in, strict_json, wait_until, write
from rough import ROUGH, assert_same

from duolayer.results import checkpoint
from duolayer.scenarios import resume

TRACE = Path("out/trace.csv")


@contextlib.contextmanager
def running(*flags, under=(), **options):
    path = write(Path("s.yaml"), ROUGH | {"stop": {"tolerance": 0}})
    command = [*under, *COMMAND, "run", path, "--out", "out", "--json", *map(str, flags)]
    with subprocess.Popen(command, **{"stdout": subprocess.PIPE} | options) as runner:
        try:
            wait_until(lambda: rows_in(TRACE) > 5 or runner.poll() is not None)
            assert runner.poll() is None
            yield runner
        finally:
            runner.kill()


def ending(runner):
    summary = strict_json(runner.communicate(timeout=60)[0])
    return runner.returncode, summary


def assert_goes_on():
    """From a checkpoint past the start, to the trace of the unbroken run."""
    assert checkpoint.read(TRACE.parent)["snapshot"]["step"] > 0
    assert_same("out", resume("out", {"stop.tolerance": 1e-6}).summary)
