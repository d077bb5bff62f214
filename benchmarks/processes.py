"""Two processes against one, and the start-up of a compiled run against a coroutine run."""

import statistics
import subprocess
import sys
import tempfile
import time

from workloads import rings, speed, table

from duolayer.scenarios import run

ROUNDS = 5


def start_to_exit(*flags: str) -> float:
    with tempfile.TemporaryDirectory() as out:
        began = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "duolayer.cli", "run", "paper_rows", "--out", out, *flags],
            capture_output=True,
            check=True,
        )
        return time.perf_counter() - began


def two_against_one(side: int) -> tuple[str, ...]:
    scenario = rings(side, side, 4 * side, 500_000 // side**2)
    rounds = [[speed(run(scenario, processes=count).summary) for count in (1, 2)] for _ in range(ROUNDS)]
    one, two = map(statistics.median, zip(*rounds, strict=True))
    return f"{side**2:,}", f"{one:,.0f}", f"{two:,.0f}", f"{two / one:.2f}"


def main() -> None:
    table(("agents", "one process, updates/s", "two processes", "ratio"), map(two_against_one, (10, 50)))

    commands = ("--set", "stop={steps: 10, tolerance: 0}"), ("--engine", "compiled")
    start_to_exit(*commands[1])  # fills the compiler's cache
    rounds = [[start_to_exit(*flags) for flags in commands] for _ in range(ROUNDS)]
    short, compiled = map(statistics.median, zip(*rounds, strict=True))
    rows = [
        ("10 steps, agents", f"{short:.2f}", 1),
        ("whole run, compiled", f"{compiled:.2f}", f"{compiled / short:.2f}"),
    ]
    table(("paper_rows", "start to exit (s)", "ratio"), rows)


if __name__ == "__main__":
    main()
