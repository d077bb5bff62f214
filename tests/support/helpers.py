"""What tests of all kinds need: the command line, small scenarios, and the public data if it is there."""

import json
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from duolayer.inputs import dump_yaml
from duolayer.scenarios import load
from duolayer.scenarios.scenario import problem_of
from duolayer.scenarios.wiring.setup import Setup

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "cases"
DATA = ROOT.parent / "shared" / "data"
COMMAND = [str(Path(sys.executable).with_name("duolayer"))]

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public data in ../shared/data is absent")

SMALL = {
    "system": {"A": {"kind": "random", "rows": 8, "columns": 8, "condition": 2}, "b": "planted"},
    "clusters": {"count": 4},
    "agents": {"count": 2},
}


def small(overrides=None, **options):
    return load(SMALL, overrides, **options)


def real(name, overrides=None):
    """A matrix of the public data on 4 × 4 rings."""
    system = {"A": str(DATA / "matrices" / name), "b": "planted"}
    return load({"system": system, "clusters": {"count": 4}, "agents": {"count": 4}}, overrides)


def setup_of(scenario):
    return Setup.of(problem_of(scenario))


def write(path, scenario):
    path.write_text(dump_yaml(scenario))
    return path


def command(*arguments, **options):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=150, **options
    )


def launch(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*COMMAND, *map(str, arguments)], **pipes, **options)


def strict_json(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.01)
    return found


def rows_in(trace):
    return len(trace.read_bytes().splitlines()) - 1 if trace.exists() else 0


def assert_close(found, expected, tolerance=1e-9):
    """Relative to the largest expected entry."""
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance * max(np.abs(expected).max(), 1e-300))


def state_of(result):
    return np.concatenate([result.x, result.z])


def page_data(path):
    return strict_json(re.search(r'id="data"[^>]*>(.*?)</script>', Path(path).read_text("utf-8"), re.S)[1])
