"""Lets a run outlive its processes: new ones go from the last whole state to where the lost ones were.

The run is deterministic, so whoever watches it sees nothing but a pause.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from ..clusters.engine import Engine, Samples, WorkerLost
from ..clusters.snapshot import Snapshot
from ..inputs import InputError

T = TypeVar("T")


class Retrying:
    def __init__(
        self,
        open_engine: Callable[[Snapshot, list[WorkerLost]], Engine],
        snapshot: Snapshot,
        retries: int,
        warn: Callable[[str], None],
        stopping: Callable[[], bool],
    ) -> None:
        """`open_engine` is told of the losses so far."""
        self._open, self._retries, self._warn, self._stopping = open_engine, retries, warn, stopping
        self._engine: Engine | None = None
        self._snapshot = snapshot
        self._since: list[int] = []  # where the batches since then ended; each took only a moment
        self._losses: list[WorkerLost] = []
        self._record: list[dict[str, Any]] = []
        self._surely(bool)

    def advance(self, steps: Sequence[int]) -> Samples:
        samples = self._surely(lambda engine: engine.advance(steps))
        self._since.append(steps[-1])
        return samples

    def snapshot(self) -> Snapshot:
        self._snapshot, self._since = self._surely(lambda engine: engine.snapshot()), []
        return self._snapshot

    def restore(self, snapshot: Snapshot) -> None:
        self._snapshot, self._since = snapshot, []
        self._surely(lambda engine: engine.restore(snapshot))

    def facts(self) -> dict[str, Any]:
        return (self._engine.facts() if self._engine else {}) | {"retries": self._record}

    def close(self) -> None:
        engine, self._engine = self._engine, None
        if engine:
            engine.close()

    def _surely(self, work: Callable[[Engine], T]) -> T:
        while True:
            try:
                return work(self._engine or self._reopen())
            except WorkerLost as loss:
                if len(self._losses) == self._retries or self._stopping():
                    raise
                self.close()
                self._note(loss)

    def _reopen(self) -> Engine:
        try:
            self._engine = self._open(self._snapshot, self._losses)
        except InputError as error:
            if not self._losses:
                raise
            raise WorkerLost(error.problem, error.remedy) from None  # it was good input a moment ago
        for step in self._since:
            self._engine.advance([step])
        return self._engine

    def _note(self, loss: WorkerLost) -> None:
        start = self._snapshot.step
        self._losses.append(loss)
        self._record.append(
            {"cause": loss.cause, "step": max(self._since, default=start), "from_step": start}
        )
        which = f"retry {len(self._losses)} of {self._retries}"
        self._warn(f"Going on from step {start:,}, since {loss.cause} ({which}).")
