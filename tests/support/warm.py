"""Fills the compiled engine's cache: every method, and every kind of network."""

from helpers import ROOT

from duolayer.scenarios import load, run

for overrides in (
    {"method": "flow"},
    {"method": "admm", "network.expire": 100},
    {"method": "momentum", "network.clocks.spread": 0.1},
    {"method": "projection", "network.sync": True},
    {"method": "local_step"},
):
    run(
        load("paper_rows", overrides | {"stop.steps": 1}, plugins=ROOT / "examples" / "local_step.py"),
        engine="compiled",
    )
