"""Does the runs that a sweep still lacks, and keeps each as it ends."""

import contextlib
from collections import Counter, deque
from dataclasses import dataclass
from time import perf_counter
from typing import Any

from ..clusters.engine import RunFailure
from ..clusters.threads import cores
from ..results.folder import FORMAT, Folder
from ..results.sweep_log import SweepLog
from ..results.text import as_csv
from ..scenarios.execution import Execution
from ..scenarios.interrupt import Interrupt
from ..scenarios.listener import Listener, Progress
from . import pools
from .grid import Grid, as_cell
from .job import FIGURES, Job

_STARTING_RUNS = 4  # their time includes starting processes, so it is left out of the time to go
_INTERRUPTED = {
    "status": "interrupted",
    "cause": "the sweep was interrupted",
    "remedy": "`duolayer resume` with its folder does the rest.",
}


@dataclass(frozen=True)
class Where:
    engine: str | None = None
    processes: int | None = None
    dask: Any = None

    def __post_init__(self) -> None:
        Execution(self.engine or "agents")
        Execution(processes=self.processes, dask=self.dask)


@dataclass
class SweepRun:
    manifest: dict[str, Any]
    job: Job
    where: Where
    folder: Folder | None
    listener: Listener
    plots: tuple[str, ...]

    def run(self) -> dict[str, Any]:
        self._interrupt = Interrupt()
        self._interrupt.deferring = True
        return self._interrupt.guard(self._run)

    def _run(self) -> dict[str, Any]:
        folder, log = self.folder, SweepLog(self.folder and self.folder.path)
        points = list(Grid(self.manifest["vary"], self.manifest["seeds"]))
        report = {"format": FORMAT, "name": self.manifest["name"], "runs": len(points), "kept": len(log.rows)}
        report["durations"] = self.manifest["durations"]
        try:
            self._fill(log, points)
            report |= _INTERRUPTED if len(log.rows) < len(points) else {"status": "finished"}
        except RunFailure as failure:
            report |= {"status": "failed", "cause": failure.cause, "remedy": failure.remedy}
        if folder:
            from ..results import study_plots

            self._write_table(folder, log)
            study_plots.save_all(folder, study_plots.sweep(self.manifest, log.sorted()), self.plots)
        rows = [row["point"] | {key: row[key] for key in FIGURES} for row in log.sorted()]
        counts = dict(Counter(row["status"] for row in rows))
        return report | {"counts": counts, "folder": folder and str(folder.path), "rows": rows}

    def _fill(self, log: SweepLog, points: list[dict[str, Any]]) -> None:
        todo = deque((index, overrides) for index, overrides in enumerate(points) if index not in log.rows)
        kept, total = len(log.rows), len(points)
        began = written = perf_counter()
        counted = kept
        with contextlib.closing(self._pool(todo)) as pool:
            for index, row in pool:
                if row["status"] == "interrupted":
                    continue
                log.add(index, {key: as_cell(value) for key, value in points[index].items()}, row)
                done = len(log.rows)
                spent = perf_counter() - began
                left = spent / (done - counted) * (total - done) if counted > kept or spent > 10 else None
                if done - kept == _STARTING_RUNS:
                    began, counted = perf_counter(), done
                self.listener.progress(Progress(done / total, f"run {done:,} of {total:,}", left))
                if self.folder and perf_counter() - written > done / 1000:
                    self._write_table(self.folder, log)
                    written = perf_counter()

    def _pool(self, todo: pools.Todo) -> Any:
        def stopping() -> bool:
            return self._interrupt.requested

        if self.where.dask is not None:
            return pools.on_dask(self.job, todo, self.where.dask, stopping)
        if (count := min(self.where.processes or cores(), len(todo))) > 1:
            return pools.in_processes(self.job, todo, count, stopping)
        return pools.here(self.job, todo, stopping)

    def _write_table(self, folder: Folder, log: SweepLog) -> None:
        rows = ([*row["point"].values(), *(row[key] for key in FIGURES)] for row in log.sorted())
        folder.write_text("sweep.csv", as_csv([[*self.manifest["vary"], "seed", *FIGURES], *rows]))
