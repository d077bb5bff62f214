"""Several processes against one: speed, memory and the cost of their traffic; and start-up. Five minutes."""

import contextlib
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest.mock import patch

import psutil
from workloads import STEP, fours, rings, speed, table

from duolayer.clusters.snapshot import Snapshot
from duolayer.remote import Placement
from duolayer.remote.engine import open_remote
from duolayer.scenarios import run
from duolayer.scenarios.scenario import problem_of
from duolayer.scenarios.wiring.setup import Setup

ROUNDS = 3
DELAYED = {"network": {"clusters": {"delay": 10 * STEP}}}
CLOCKS = {"network": DELAYED["network"] | {"clocks": {"spread": 0.1, "jitter": 0.05}}}


def two_against_one(name: str, engine: str, scenario: dict[str, Any]) -> tuple[str, ...]:
    rounds = [
        [speed(run(scenario, engine=engine, processes=n).summary) for n in (1, 2)] for _ in range(ROUNDS)
    ]
    one, two = map(statistics.median, zip(*rounds, strict=True))
    return engine, name, f"{one:,.0f}", f"{two:,.0f}", f"{statistics.median(b / a for a, b in rounds):.2f}"


@contextlib.contextmanager
def workers(setup: Setup, count: int, compiled: bool) -> Iterator[Any]:
    start = Snapshot.initial(setup.plan)
    engine = open_remote(
        setup.plan, start, count, None, Placement(timeout=60), False, compiled, print, bool, []
    )
    with contextlib.closing(engine):
        yield engine


def peak(setup: Setup, count: int, compiled: bool) -> float:
    """Of the largest worker, in MB."""
    with workers(setup, count, compiled) as engine:
        engine.advance([3])
        engine.snapshot()
        texts = [Path(f"/proc/{each.pid}/status").read_text() for each in psutil.Process().children()]
    return max(int(text.partition("VmHWM:")[2].split()[0]) for text in texts) * 1024 / 1e6


def memory(engine: str, side: int) -> tuple[str, ...]:
    least, setup = (Setup.of(problem_of(rings(each, each, each, 1))) for each in (2, side))
    empty = peak(least, 1, engine == "compiled")
    more = (f"{peak(setup, count, engine == 'compiled') - empty:.0f}" for count in (1, 2, 4))
    return engine, f"{side**2:,}", f"{empty:.0f}", *more


def costs() -> Iterator[tuple[str, str]]:
    def seconds(work: Any, *arguments: Any) -> float:
        began = time.perf_counter()
        work(*arguments)
        return time.perf_counter() - began

    wide = {"A": {"kind": "random", "rows": 2, "columns": 800}, "b": "planted"}
    with workers(Setup.of(problem_of(rings(2, 1, 0, 1) | {"system": wide})), 2, True) as engine:
        engine.advance([10])
        yield (
            "a step of two processes that do little but trade 800 numbers",
            f"{seconds(engine.advance, [5010]) / 5e-3:.0f} µs",
        )
    setup = Setup.of(problem_of(fours(1)))
    with patch("duolayer.remote.slate.Slate.new", lambda: None), workers(setup, 2, True) as engine:
        xs = engine.advance(range(1, 13)).xs
        extra = seconds(engine.advance, range(13, 113)) - seconds(engine.advance, [212])
        yield (
            "a sample on its way to the runner by socket, per number",
            f"{extra / 99 / xs.shape[1] * 1e9:.0f} ns",
        )
        yield "measuring it", f"{seconds(setup.goal.measures, xs) / xs.size * 1e9:.1f} ns"
        yield (
            "gathering the whole state, per agent",
            f"{seconds(engine.snapshot) / setup.network.agents * 1e6:.1f} µs",
        )


def start_to_exit(*flags: str) -> float:
    with tempfile.TemporaryDirectory() as out:
        began = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "duolayer.cli", "run", "paper_rows", "--out", out, *flags],
            capture_output=True,
            check=True,
        )
        return time.perf_counter() - began


def start_up() -> list[tuple[Any, ...]]:
    commands = ("--set", "stop={steps: 10, tolerance: 0}"), ("--engine", "compiled")
    start_to_exit(*commands[1])  # fills the compiler's cache
    rounds = [[start_to_exit(*flags) for flags in commands] for _ in range(ROUNDS)]
    times = [*map(statistics.median, zip(*rounds, strict=True))]
    with tempfile.TemporaryDirectory() as empty, patch.dict(os.environ, NUMBA_CACHE_DIR=empty):
        times.append(start_to_exit(*commands[1]))
    names = "10 steps, agents", "the whole run, compiled", "the same with an empty cache"
    return [(name, f"{each:.2f}", f"{each / times[0]:.1f}") for name, each in zip(names, times, strict=True)]


def main() -> None:
    os.environ["NUMBA_NUM_THREADS"] = "1"
    cases = [
        ("100", "agents", rings(10, 10, 40, 3000)),
        ("2,500", "agents", rings(50, 50, 200, 120)),
        ("40,000", "compiled", fours(10_000)),
        ("40,000, clusters 10 periods apart", "compiled", fours(10_000, **DELAYED)),
        ("the same with unequal clocks", "compiled", fours(500, **CLOCKS)),
    ]
    table(
        ("engine", "agents", "one process, updates/s", "two", "ratio"),
        (two_against_one(*each) for each in cases),
    )
    head = "engine", "agents", "an empty worker, MB", "more, in 1 process", "in 2", "in 4"
    table(head, (memory(*each) for each in (("compiled", 700), ("agents", 140))))
    table(("cost", ""), costs())
    table(("paper_rows", "start to exit (s)", "ratio"), start_up())


if __name__ == "__main__":
    main()
