"""Time per update and memory per agent, from 100 to a million scalar agents. A few minutes."""

from statistics import median

from baselines import scipy_loop
from workloads import alone, fours, rings, speed, table, w1

from duolayer.scenarios import run
from duolayer.scenarios.scenario import problem_of
from duolayer.scenarios.wiring.setup import Setup


def row(engine: str, side: int, updates: float, empty: float) -> tuple[str, ...]:
    steps = max(2000 if engine == "compiled" else 20, round(updates / side**2))
    summary = alone(rings(side, side, side, steps), engine=engine)
    few = max(100, 1_000_000 // side**2)
    _, seconds = scipy_loop(Setup.of(problem_of(rings(side, side, side, few))).plan, few)
    return (
        engine,
        f"{side**2:,}",
        f"{summary['total_s'] - summary['wall_s']:.1f}",
        f"{1e9 / speed(summary):,.1f}",
        f"{speed(summary) / (few * side**2 / seconds):.2g}",
        f"{summary['peak'] / 1e6:,.0f}",
        f"{(summary['peak'] - empty) / side**2:,.0f}" if side >= 100 else "",
    )


def against_w1(steps: int) -> tuple[str, ...]:
    rounds = [
        [speed(run(each, engine="compiled").summary) for each in (w1(1_000_000), fours(steps))]
        for _ in range(3)
    ]
    return (
        f"{steps:,}",
        f"{1e9 / median(large for _, large in rounds):.1f}",
        f"{median(a / b for a, b in rounds):.2f}",
    )


def long_run(length: tuple[str, int]) -> tuple[str, ...]:
    engine, steps = length
    tail = {"delay": {"kind": "pareto", "scale": 0.02, "shape": 1.1}}
    events = [{"at": 1, "until": 1e6, "partition": [[0, 1]]}]
    scenario = rings(4, 4, 8, steps, network={"clusters": tail, "agents": tail}, events=events)
    return engine, f"{steps:,}", f"{alone(scenario, engine=engine)['peak'] / 1e6:.0f}"


def main() -> None:
    head = "engine", "agents", "set-up (s)", "ns per update", "× SciPy", "peak MB", "bytes per agent"
    for engine, sides, updates in (
        ("compiled", (10, 32, 100, 316, 1000), 4e8),
        ("agents", (10, 32, 100), 4e5),
    ):
        alone(rings(2, 2, 2, 1), engine=engine)  # fills the compiler's cache
        empty = alone(rings(2, 2, 2, 1), engine=engine)["peak"]
        table(head, (row(engine, side, updates, empty) for side in sides))
    table(
        ("steps of 40,000 agents with 4 × 4 blocks", "ns per update", "over W1's"),
        map(against_w1, (2000, 20_000)),
    )
    lengths = ("agents", 5_000), ("agents", 50_000), ("compiled", 100_000), ("compiled", 5_000_000)
    table(("engine", "steps under a heavy tail and a partition", "peak MB"), map(long_run, lengths))


if __name__ == "__main__":
    main()
