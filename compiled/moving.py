"""A compiled network whose b moves: it is run from one change of b to the next."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..clusters.snapshot import Snapshot


class MovingEngine:
    def __init__(self, engine: Any) -> None:
        self._engine = engine
        self._move = engine.kernel.mover(engine.plan, engine.rules)

    def advance(self, steps: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        engine, samples, z = self._engine, [], np.empty(0)
        drift, period, left = engine.plan.drift, engine.period, list(steps)
        while left:
            self._move(drift.change(engine.step * period))
            end = min(drift.next_change(engine.step, period), left[-1])
            within = int(np.searchsorted(left, end, "right"))
            xs, z = engine.advance(sorted({*left[:within], end}))
            samples.append(xs[:within])
            left = left[within:]
        return np.concatenate(samples), z

    def snapshot(self) -> Snapshot:
        return self._engine.snapshot()

    def restore(self, snapshot: Snapshot) -> None:
        self._engine.restore(snapshot)

    def facts(self) -> dict[str, Any]:
        return self._engine.facts()

    def close(self) -> None:
        self._engine.close()
