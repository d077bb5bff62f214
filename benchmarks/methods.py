"""Steps, delay margins and run times of each method on the public matrices. About ten minutes."""

import logging
import sys
from typing import Any

from workloads import DATA, collection, table

from duolayer.scenarios import load, run
from duolayer.studies import margin

METHODS: dict[str, dict[str, Any]] = {
    "flow": {"name": "flow"},
    "flow, gains auto": {"name": "flow", "gains": "auto"},
    "momentum": {"name": "momentum"},
    "admm": {"name": "admm"},
    "projection": {"name": "projection"},
}


def outcome(scenario: Any, steps: int, timed: bool = False) -> str:
    summary = run(load(scenario, {"stop.steps": steps}), engine="compiled").summary
    if summary["status"] == "converged":
        return f"{summary['steps']:,}" + f" ({summary['wall_s']:.1f} s)" * timed
    return f"{summary['status']} at {summary['steps']:,}"


def steps() -> None:
    names = "ash219", "lpi_galenet", "lp_afiro", "cage5", "can___24", "west0067"
    rows = (
        (
            name,
            *(
                outcome(collection(f"{name}.mtx", method=each), 10**7, key == "flow")
                for key, each in METHODS.items()
            ),
        )
        for name in names
    )
    table(("matrix", *METHODS), rows)


def margins() -> None:
    def found(name: str, method: dict[str, Any]) -> str:
        report = margin(
            collection(f"{name}.mtx", method=method),
            up_to=200 * run(collection(f"{name}.mtx", method=method, stop={"steps": 0})).summary["period"],
        )
        return "none up to 200" if report["margin"] is None else str(report["margin_steps"])

    methods = METHODS | {"momentum, beta 0.5, step 0.05": {"name": "momentum", "beta": 0.5, "step": 0.05}}
    table(
        ("method", "lpi_galenet", "cage5"),
        ((key, found("lpi_galenet", each), found("cage5", each)) for key, each in methods.items()),
    )


def faults() -> None:
    def under(each: dict[str, Any], method: dict[str, Any]) -> str:
        return outcome(
            collection("ash219.mtx", method=method, network={"period": 1, "clusters": each, "agents": each}),
            300_000,
        )

    networks = {
        "30% loss": {"loss": 0.3},
        "0-50 periods of delay, 30% loss": {"loss": 0.3, "delay": {"kind": "uniform", "high": 50}},
        "100 periods of constant delay": {"delay": 100},
    }
    table(
        ("ash219 under", *METHODS),
        ((key, *(under(each, method) for method in METHODS.values())) for key, each in networks.items()),
    )


def hard() -> None:
    def cell(name: str, method: dict[str, Any]) -> str:
        result = run(collection(f"{name}.mtx", method=method, stop={"steps": 200_000}), engine="compiled")
        error = result.summary["error"]
        status = f"converged in {result.steps:,}; " if result.status == "converged" else ""
        return f"{status}{result.summary['residual']:.0e}, {error:.0e}"

    rows = (
        (
            name + ", scaled" * scale,
            *(cell(matrix, {"name": name, "scale": scale}) for matrix in ("494_bus", "west0479")),
        )
        for name in ("flow", "momentum", "admm", "projection")
        for scale in (False, True)
    )
    table(("method", "494_bus: residual, error", "west0479: residual, error"), rows)


if __name__ == "__main__":
    if not DATA.is_dir():
        sys.exit(f"This needs the SuiteSparse matrices in {DATA}.")
    logging.disable()
    for part in (steps, margins, faults, hard):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
