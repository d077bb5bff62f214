"""Speed as a ratio to another installation: `python against.py ITS_PYTHON`. Four minutes."""

import statistics
import sys

from workloads import alone, speed, table, w1, w1_delay

ROUNDS = 7


def ratio(scenario: dict, engine: str) -> str:
    pythons = sys.executable, sys.argv[1]
    rounds = [[speed(alone(scenario, each, engine=engine)) for each in pythons] for _ in range(ROUNDS)]
    ratios = [ours / theirs for ours, theirs in rounds]
    ours, theirs = map(max, zip(*rounds, strict=True))
    return (
        f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f}); best {ours / theirs:.2f}"
    )


if __name__ == "__main__":
    engines = {"agents": 2000, "compiled": 600_000}
    rows = (
        (name, *(ratio(workload(steps), engine) for engine, steps in engines.items()))
        for name, workload in (("W1", w1), ("W1-delay", w1_delay))
    )
    table(("workload", *engines), rows)
