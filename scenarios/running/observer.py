"""Takes in a run's samples: measures them, writes the trace, and asks the judge."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...clusters.engine import Samples
from ...clusters.plan import tree
from ...clusters.schedule import is_regular
from ...clusters.snapshot import Snapshot
from ...results.trace import Trace
from ...transport import ledger
from ..verdicts.history import History, shown_clusters, shows_clusters
from ..verdicts.judge import Judge, Memory
from ..verdicts.tracking import Tracking
from ..wiring.setup import Setup
from .paths import Paths


class Sample(NamedTuple):
    step: int
    V: float
    residual: float
    disagreement: float

    @property
    def gap(self) -> float:
        """What `stop.tolerance` applies to."""
        return self.residual if self.residual != self.residual else max(self.disagreement, self.residual)


class Observer:
    latest: Sample
    x: np.ndarray  # stacked and in the agents' units, at the latest sample
    target: np.ndarray  # x* there
    extra: tuple[float, int, int]  # its error, and the messages and bytes so far

    def __init__(self, setup: Setup, trace: Trace, saved: dict[str, Any] | None) -> None:
        self._setup = setup
        self._trace = trace
        self._by_cluster = setup.goal.measures.by_cluster(shown_clusters(setup.network.clusters))
        self._recorded = saved["recorded"] if saved else -1
        self.history = History(saved["rows"], saved["clusters"]) if saved else History()
        # A checkpoint may be from before these were kept.
        unknown = np.full((len(self.history.rows), 3), np.nan)
        self.extras: list = (saved or {}).get("extras", unknown).tolist()  # beside each row of the history
        self.paths = Paths(setup, saved and saved["paths"]) if len(setup.problem.watched) else None
        self.tracking = Tracking(saved and saved.get("tracking"))
        self.judge = Judge(setup, Memory(**saved["judge"]) if saved else Memory(setup.plan.x0, setup.plan.x0))

    def take(self, steps: Sequence[int], samples: Samples) -> str | None:
        """Record samples up to the first that ends the run, and return that verdict.

        A step that is off the schedule leaves no mark, so that where a run pauses changes nothing. Only the
        last may be the `next` of `paths`, since z is known there alone.
        """
        xs, traffic = samples.xs, samples.traffic.tolist()
        measured = self._setup.goal.measures(xs, [each * self._setup.period for each in steps])
        schedule, found = self._setup.timing.schedule, None
        for i, row in enumerate(zip(steps, *(column.tolist() for column in measured[:3]), strict=True)):
            self.latest, self.x = Sample(*row), xs[i]
            step, self.extra = row[0], (float(measured.error[i]), *traffic[i])
            self.target = measured.target[i]
            if step <= self._recorded or not schedule.is_judged(step):
                continue
            self._recorded = step
            if self._setup.plan.drift and self._setup.goal.measures.knows_V:
                self.tracking.add(step, self.extra[0])
            if is_regular(step):
                self.history.rows.append(row)
                self.extras.append(self.extra)
            if shows_clusters(step):
                self.history.clusters.append([step, *self._by_cluster(self.x, measured.target[i]).tolist()])
            if schedule.is_written(step):
                self._write()
            if self.paths and step == self.paths.next:
                self.paths.add(step, self.x, samples.z, self.target)
            if found := self.judge.see(step, self.latest.gap, self.x):
                break
        self._trace.flush()
        return found

    def take_whole(self, snapshot: Snapshot) -> None:
        traffic = snapshot.accounts[:, [ledger.SENT, ledger.BYTES]].sum(axis=0, keepdims=True)
        self.take([snapshot.step], Samples(snapshot.x[np.newaxis], snapshot.z, traffic))

    def verdict(self) -> str | None:
        """On the latest sample, whether on the schedule or not."""
        return self.judge.verdict(self.latest.step, self.latest.gap, self.x)

    def finish(self) -> None:
        """End the trace on the last step."""
        if not self._setup.timing.schedule.is_written(self.latest.step):
            self._write()
        self._trace.flush()

    def saved(self) -> dict[str, Any]:
        rows, clusters = np.array(self.history.rows, float), np.array(self.history.clusters, float)
        return {
            "recorded": self._recorded,
            "rows": rows,
            "extras": np.array(self.extras, float),
            "paths": self.paths and self.paths.saved(),
            "clusters": clusters,
            "tracking": np.array(self.tracking.rows, float),
            "judge": tree(self.judge.memory),
        }

    def _write(self) -> None:
        step, *figures = self.latest
        self._trace.add(step, step * self._setup.period / 1e9, *figures)
