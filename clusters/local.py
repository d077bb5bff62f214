"""The coroutine engine in the runner's own process."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..transport.sockets import new_loop
from .crew import Steppers
from .engine import Samples
from .host import Host
from .plan import Plan
from .snapshot import Snapshot


class LocalEngine:
    def __init__(self, plan: Plan, snapshot: Snapshot) -> None:
        steppers = Steppers(plan)

        async def open_host() -> Host:
            return Host(plan, steppers, np.zeros(plan.network.clusters, int))

        self._loop = new_loop()
        self._host = self._loop.run_until_complete(open_host())
        self.restore(snapshot)

    def advance(self, steps: Sequence[int]) -> Samples:
        return self._loop.run_until_complete(self._host.advance(steps))

    def snapshot(self) -> Snapshot:
        return self._loop.run_until_complete(self._host.snapshot())

    def restore(self, snapshot: Snapshot) -> None:
        self._loop.run_until_complete(self._host.restore(snapshot))

    def facts(self) -> dict[str, Any]:
        return {}

    def close(self) -> None:
        self._loop.run_until_complete(self._host.close())
        self._loop.close()
