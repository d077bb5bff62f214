"""Takes in a run's samples: measures them, writes the trace, and asks the judge."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...clusters.plan import tree
from ...clusters.schedule import is_regular
from ...results.trace import Trace
from ..verdicts.history import History, shown_clusters, shows_clusters
from ..verdicts.judge import Judge, Memory
from ..verdicts.tracking import Tracking
from ..wiring.setup import Setup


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

    def __init__(self, setup: Setup, trace: Trace, saved: dict[str, Any] | None) -> None:
        self._setup = setup
        self._trace = trace
        self._by_cluster = setup.goal.measures.by_cluster(shown_clusters(setup.network.clusters))
        self._recorded = saved["recorded"] if saved else -1
        self.history = History(saved["rows"], saved["clusters"]) if saved else History()
        self.tracking = Tracking(saved and saved.get("tracking"))
        self.judge = Judge(setup, Memory(**saved["judge"]) if saved else Memory(setup.plan.x0, setup.plan.x0))

    def take(self, steps: Sequence[int], xs: np.ndarray, to_the_end: bool = False) -> str | None:
        """Record samples up to the first that ends the run, or all of them, and return that verdict.

        A step that is off the schedule leaves no mark, so that where a run pauses changes nothing.
        """
        measured = self._setup.goal.measures(xs, [each * self._setup.period for each in steps])
        schedule, found = self._setup.timing.schedule, None
        for i, row in enumerate(zip(steps, *(column.tolist() for column in measured[:3]), strict=True)):
            self.latest, self.x = Sample(*row), xs[i]
            step = row[0]
            if step <= self._recorded or not schedule.is_judged(step):
                continue
            self._recorded = step
            if measured.error is not None:
                self.tracking.add(step, float(measured.error[i]))
            if is_regular(step):
                self.history.rows.append(row)
            if shows_clusters(step):
                self.history.clusters.append([step, *self._by_cluster(self.x, measured.target[i]).tolist()])
            if schedule.is_written(step):
                self._write()
            found = self.judge.see(step, self.latest.gap, self.x) or found
            if found and not to_the_end:
                break
        self._trace.flush()
        return found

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
            "clusters": clusters,
            "tracking": np.array(self.tracking.rows, float),
            "judge": tree(self.judge.memory),
        }

    def _write(self) -> None:
        step, *figures = self.latest
        self._trace.add(step, step * self._setup.period / 1e9, *figures)
