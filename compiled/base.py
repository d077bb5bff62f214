"""What the compiled networks share: the rules' tables, frames, and the split over threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from ..clusters.network import spans
from ..clusters.plan import Plan
from ..clusters.snapshot import Snapshot
from ..clusters.threads import cores
from ..transport import ledger
from .jit import address
from .kernels import kernel_of
from .layout import Ports, bare_rules
from .rules import emit_all
from .simd import SLACK

_WORK_PER_THREAD = 150_000  # numbers touched in a step; with less, waking a thread costs more than it saves


class Lane(NamedTuple):
    """One thread's links and agents. Lanes write nothing in common, so their number changes no result."""

    first_link: int
    last_link: int
    first_agent: int
    last_agent: int
    scratch: np.ndarray
    accounts: np.ndarray


class Compiled:
    pool: np.ndarray

    def __init__(self, plan: Plan, ports: Ports, threads: int | None) -> None:
        self.plan = plan
        self.network = network = plan.network
        self.period = plan.conditions.period
        self.frame, self.origin = ports.frame, ports.origin
        self.at = np.zeros(len(ports.width), np.int64)
        self.kernel = kernel = kernel_of(plan)
        floats = np.empty(0)
        rules = kernel.tabulate(plan, bare_rules(plan, ports))
        example = rules, 0, 0, floats, self.at, 0, 0, floats
        emit = address(kernel.emit, *example) if rules.rows else 0
        self.rules = rules._replace(update=address(kernel.update, *example), emit=emit)
        work = np.cumsum(np.diff(plan.A.indptr[network.z_offsets]) + 4 * (network.n + network.m))
        count = threads or min(cores(), max(1, int(work[-1]) // _WORK_PER_THREAD))
        count = count if plan.conditions.lockstep and not plan.by_channel else 1
        agents = [0, *np.searchsorted(work, work[-1] * np.arange(1, count) / count).tolist(), network.agents]
        links = [network.links * i // count for i in range(count + 1)]
        # Enough for an agent's state and all that it hears, each piece padded.
        sides = zip((network.n, network.m), ports.by_kind, strict=True)
        room = sum((side + SLACK) * (count + 2) for side, (_, count, _) in sides) + np.diff(
            plan.memory_offsets
        )
        self.lanes = [
            Lane(
                links[i],
                links[i + 1],
                agents[i],
                agents[i + 1],
                np.zeros(room.max() + 2 * SLACK),
                np.zeros((2, ledger.WIDTH), np.int64),
            )
            for i in range(count)
        ]
        self._threads = ThreadPoolExecutor(count - 1) if count > 1 else None

    def facts(self) -> dict[str, Any]:
        return {"threads": len(self.lanes)}

    def close(self) -> None:
        if self._threads:
            self._threads.shutdown()

    def on_lanes(self, work: Callable[..., Any], *arguments: Any) -> list[Any]:
        """Call `work(lane's number, *arguments)` for all lanes at once."""
        others = range(1, len(self.lanes))
        futures = [self._threads.submit(work, i, *arguments) for i in others] if self._threads else []
        return [work(0, *arguments), *(future.result() for future in futures)]

    def load_state(self, snapshot: Snapshot, frame: int) -> None:
        state = np.concatenate([snapshot.x, snapshot.z])
        self.pool[frame : frame + len(state)] = state
        self.rules.memory[:-SLACK] = snapshot.memory
        if self.rules.rows:
            emit_all(self.rules, self.pool, self.at, frame, self.lanes[0].scratch)

    def load_accounts(self, snapshot: Snapshot) -> None:
        self.step = snapshot.step
        for lane in self.lanes:
            lane.accounts[:] = snapshot.accounts * (lane is self.lanes[0])

    def accounts(self) -> np.ndarray:
        return ledger.merge([lane.accounts for lane in self.lanes], self.period)

    def x(self, frame: int) -> np.ndarray:
        return self.pool[frame : frame + self.rules.z_start].copy()

    def z(self, frame: int) -> np.ndarray:
        return self.pool[frame + self.rules.z_start :][: len(self.plan.z0)].copy()

    def cells(self, starts: np.ndarray, links: np.ndarray) -> np.ndarray:
        """The places in the pool of these links' payloads, given where each starts."""
        return spans(starts, self.network.width[links])

    def posted(self, frame: int) -> np.ndarray:
        """The places in a frame of the cluster links' payloads."""
        links = np.arange(0 if self.plan.by_channel else self.network.cluster_links)
        return self.cells(frame + self.origin[links], links)
