"""One scenario with much that goes wrong, for tests that compare traces, and its reference run."""

import functools
import tempfile
from pathlib import Path

from helpers import SMALL

from duolayer.scenarios import run

FAULTS = {"delay": {"kind": "exponential", "mean": "15ms"}, "loss": 0.2, "duplicate": 0.1}
ROUGH = SMALL | {
    "seed": 3,
    "method": "admm",
    "network": {
        "period": "10ms",
        "clusters": FAULTS | {"rate": "100kbit"},
        "agents": FAULTS | {"ordered": True},
        "links": [{"between": [0, 1], "delay": "35ms"}],
        "clocks": {"spread": 0.2, "jitter": 0.1, "phase": 1},
    },
    "events": [
        {"at": "0.3s", "until": "1s", "partition": [[0, 1], [2, 3]]},
        {"at": "4s", "until": "5s", "crash": {"cluster": 2, "agent": 0}, "state": "reset"},
    ],
}
# Long enough to be struck in the middle, even when it is compiled.
LONG = ROUGH | {"stop": {"steps": 2500, "tolerance": 0}}


@functools.cache
def reference(engine="agents", long=False):
    """The trace and the summary of one uninterrupted process."""
    with tempfile.TemporaryDirectory() as out:
        result = run(LONG if long else ROUGH, out, engine=engine)
        assert result.status == ("finished" if long else "converged")
        return (Path(out) / "trace.csv").read_bytes(), result.summary


def assert_same(folder, summary, engine="agents", long=False):
    trace, expected = reference(engine, long)
    assert (Path(folder) / "trace.csv").read_bytes() == trace
    for key in ("status", "steps", "updates", "messages", "rate"):
        assert summary[key] == expected[key]
