"""The workloads, and the few tools that all benchmarks share."""

import json
import subprocess
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

DATA = Path(__file__).parents[2] / "shared" / "data" / "matrices"

STEP = 0.05


def rings(clusters: int, agents: int, size: int, steps: int, **more: Any) -> dict[str, Any]:
    """A standard normal matrix divided by √size, on rings in both layers."""
    return {
        "system": {"A": {"kind": "random", "rows": size, "columns": size}, "b": "planted"},
        "clusters": {"count": clusters},
        "agents": {"count": agents},
        "method": {"step": STEP},
        "stop": {"steps": steps, "tolerance": 0},
        **more,
    }


def w1(steps: int, **network: Any) -> dict[str, Any]:
    return rings(10, 10, 40, steps, network=network)


def w1_delay(steps: int, **network: Any) -> dict[str, Any]:
    faults = {"delay": {"kind": "uniform", "low": 0, "high": 4 * STEP}}
    return w1(steps, clusters=faults, agents=faults, **network)


def w1_clocks(steps: int) -> dict[str, Any]:
    return w1_delay(steps, clocks={"spread": 0.1, "jitter": 0.05})


def w1_tails(steps: int) -> dict[str, Any]:
    faults = {"delay": {"kind": "exponential", "mean": 2 * STEP}, "loss": 0.1}
    return w1(steps, clusters=faults, agents=faults)


def fours(steps: int, **more: Any) -> dict[str, Any]:
    """40,000 agents with 4 × 4 blocks."""
    return rings(200, 200, 800, steps, **more)


def collection(name: str, **more: Any) -> dict[str, Any]:
    """A matrix of the public data on 4 × 4 rings."""
    system = {"A": str(DATA / name), "b": "planted"}
    return {"system": system, "clusters": {"count": 4}, "agents": {"count": 4}, **more}


def speed(summary: dict[str, Any]) -> float:
    return summary["updates"] / summary["wall_s"]


def alone(scenario: dict[str, Any], python: str = sys.executable, **options: Any) -> dict[str, Any]:
    """The summary of a run in a fresh process, with that process's peak memory in bytes."""
    done = subprocess.run(
        [python, __file__, json.dumps([scenario, options])], stdout=subprocess.PIPE, check=True
    )
    return json.loads(done.stdout)


def table(head: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    print(f"\n| {' | '.join(head)} |\n{'|---' * len(head)}|")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


if __name__ == "__main__":
    import logging
    import time

    from duolayer.scenarios import run

    logging.disable()
    given, how = json.loads(sys.argv[1])
    began = time.perf_counter()
    summary = run(given, **how).summary
    # The peak that getrusage reports is inherited from the parent; Linux's own is not.
    peak = 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
    print(json.dumps(summary | {"peak": peak, "total_s": time.perf_counter() - began}))
