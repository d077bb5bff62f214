"""Each hand-tuned kernel against the general one, which runs its method as a plug-in. Three minutes."""

import logging
import statistics
from typing import Any

from workloads import rings, speed, table, w1, w1_delay

from duolayer.agents import registry
from duolayer.compiled.kernels import BY_HAND
from duolayer.scenarios import load, run

ROUNDS = 5
WORKLOADS = {
    "W1": w1(60_000),
    "W1-delay": w1_delay(60_000),
    "16 × 16 blocks": rings(4, 4, 64, 30_000),
    "sparse blocks": rings(4, 4, 0, 400) | {"system": {"A": {"kind": "poisson", "side": 24}, "b": "planted"}},
}


def lead(scenario: dict[str, Any], method: Any) -> str:
    copy = type("Copy", (method,), {"name": "copy"})
    keys = {"step": 0.01} | ({"beta": 0.3} if "beta" in method.options else {})
    both = [load(scenario, {"method": {"name": each.name, **keys}}, plugins=copy) for each in (method, copy)]
    rounds = [[speed(run(each, engine="compiled").summary) for each in both] for _ in range(ROUNDS)]
    return f"{statistics.median(by_hand / general for by_hand, general in rounds):.1f}"


if __name__ == "__main__":
    logging.disable()
    rows = (
        (name, *(lead(each, method) for each in WORKLOADS.values()))
        for name, method in registry.BUILT_IN.items()
        if method in BY_HAND
    )
    table(("by hand, × the general kernel", *WORKLOADS), rows)
