"""Fills the compiled engine's cache: every method, and every kind of network."""

import logging
from concurrent.futures import ProcessPoolExecutor

from helpers import ROOT

from duolayer.scenarios import load, run


def warm(*settings):
    logging.disable()
    for overrides in settings:
        plugin = ROOT / "examples" / "local_step.py"
        run(load("paper_rows", overrides | {"stop.steps": 1}, plugins=plugin), engine="compiled")


# A function's variants share an index file, so one process compiles them all.
RING = [
    {"method": "flow"},
    {"method": "momentum", "network.clocks.spread": 0.1},
    {"network.clusters.loss": 0.1},
]
QUEUES = [
    {"method": "admm", "network.expire": 100},
    {"method": "projection", "network.sync": True},
    {"method": "local_step", "network.expire": 100},
]

if __name__ == "__main__":
    with ProcessPoolExecutor(1) as other:
        queues = other.submit(warm, *QUEUES)
        warm(*RING)
        queues.result()
