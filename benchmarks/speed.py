"""Updates per second on W1 and its variants, as ratios to SimPy and SciPy in the same run. Two minutes."""

import statistics
from collections.abc import Callable
from typing import Any

import numpy as np
from baselines import scipy_loop, simpy_processes
from workloads import speed, table, w1, w1_clocks, w1_delay, w1_tails

from duolayer.scenarios import load, run
from duolayer.scenarios.scenario import problem_of
from duolayer.scenarios.wiring.setup import Setup

ROUNDS = 7


def baseline(function: Callable[..., Any], workload: Callable[..., Any], steps: int) -> Callable[[], float]:
    plan, expected = Setup.of(problem_of(workload(steps))).plan, run(workload(steps), engine="compiled").x

    def measure() -> float:
        x, seconds = function(plan, steps)
        np.testing.assert_allclose(x, expected, rtol=0, atol=1e-9)
        return plan.network.agents * steps / seconds

    return measure


def engine(name: str, scenario: Any) -> Callable[[], float]:
    return lambda: speed(run(scenario, engine=name).summary)


def main() -> None:
    contenders = {
        ("W1", "SimPy"): baseline(simpy_processes, w1, 200),
        ("W1", "SciPy"): baseline(scipy_loop, w1, 20_000),
        ("W1", "agents"): engine("agents", w1(1500)),
        ("W1", "compiled"): engine("compiled", w1(1_000_000)),
        ("W1-delay", "SimPy"): baseline(simpy_processes, w1_delay, 200),
        ("W1-delay", "agents"): engine("agents", w1_delay(1500)),
        ("W1-delay", "compiled"): engine("compiled", w1_delay(400_000)),
        ("W1-tails", "agents"): engine("agents", w1_tails(1000)),
        ("W1-tails", "compiled"): engine("compiled", w1_tails(400_000)),
        ("W1-clocks", "agents"): engine("agents", w1_clocks(700)),
        ("W1-clocks", "compiled"): engine("compiled", w1_clocks(200_000)),
        ("W1-clocks, with expiry", "compiled"): engine(
            "compiled", load(w1_clocks(80_000), {"network.expire": 10})
        ),
    }
    # Taking turns spreads the machine's changes of pace over all contenders.
    rounds = [{key: measure() for key, measure in contenders.items()} for _ in range(ROUNDS)]
    speeds = {key: statistics.median(each[key] for each in rounds) for key in contenders}
    best = {key: max(each[key] for each in rounds) for key in contenders}

    def ratio(key: tuple[str, str], baseline: tuple[str, str]) -> float:
        return statistics.median(each[key] / each[baseline] for each in rounds)

    rows = [
        (
            *key,
            f"{value:,.0f}",
            f"{ratio(key, ('W1' if key[0] == 'W1' else 'W1-delay', 'SimPy')):,.1f}",
            f"{best[key] / best['W1' if key[0] == 'W1' else 'W1-delay', 'SimPy']:,.1f}",
            f"{ratio(key, ('W1', 'SciPy')):.3g}" if key[0] == "W1" else "",
        )
        for key, value in speeds.items()
    ]
    table(("workload", "engine", "updates/s", "× SimPy", "best against best", "× SciPy"), rows)


if __name__ == "__main__":
    main()
