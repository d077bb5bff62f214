"""Does the runs that a sweep still lacks, and keeps each as it ends."""

import contextlib
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain, islice, product
from time import perf_counter
from typing import Any

from ..clusters.engine import RunFailure
from ..clusters.threads import cores
from ..inputs import InputError
from ..results import groups
from ..results.answers import Sweep, table_of
from ..results.folder import Folder
from ..results.points import curves
from ..results.sweep_log import FIGURES, SweepLog, is_lost
from ..scenarios.running.execution import Execution
from ..scenarios.running.interrupt import Interrupt
from ..scenarios.running.listener import Listener, Progress
from ..scenarios.wiring.setup import Setup
from . import caveats, pools
from .grid import Grid, as_cell
from .job import Job, marks

_STARTING_RUNS = 4  # their time includes starting processes, so it is left out of the time to go
_SHOWN_WARNINGS = 50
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

    def run(self) -> Sweep:
        self._interrupt = Interrupt()
        self._interrupt.deferring = True
        return self._interrupt.guard(self._run)

    def _run(self) -> Sweep:
        folder, log = self.folder, SweepLog(self.folder and self.folder.path)
        grid = Grid.stored(self.manifest)
        points = list(grid)
        log.rows = {index: row for index, row in log.rows.items() if not is_lost(row)}
        report: dict[str, Any] = {"runs": len(points), "kept": len(log.rows)}
        self._warnings: dict[str, None] = {}
        self._warn(self.manifest.get("grid_warnings", ()))
        self._mark_old_rows(log, points)
        for row in log.sorted():
            self._warn(row.get("warnings", ()))
        try:
            self._fill(log, points)
            report |= self._outcome(log, len(points))
        except RunFailure as failure:
            report |= {"status": "failed", "cause": failure.cause, "remedy": failure.remedy}
            report |= _INTERRUPTED if self._interrupt.requested else {}
        if not self._interrupt.requested:  # it may take a while, and resuming will say it
            self._warn(caveats.warnings(self.job, grid, points, log.sorted()))
        _, notes = table_of(log.sorted())
        said = {"warnings": list(self._warnings), "notes": [*caveats.notes(self.job, grid), *notes]}
        if len(self._warnings) > _SHOWN_WARNINGS:
            self.listener.warn(
                f"{len(self._warnings) - _SHOWN_WARNINGS:,} more are under `warnings` in --json."
            )
        sweep = Sweep.of(self.manifest, log.sorted(), **report, **said, folder=folder and str(folder.path))
        if folder:
            self._write_table(folder, log)
            _write_rows(folder, "points.csv", sweep["points"])
            _write_rows(folder, "curves.csv", curves(sweep.logged))
            folder.write_json("sweep.json", self.manifest | said)
            for kind, ending in product(groups.kinds(self.manifest, sweep.logged), ("png", *self.plots)):
                sweep.plot(folder.path / f"{kind}.{ending}", kind=kind)
        return sweep

    def _outcome(self, log: SweepLog, total: int) -> dict[str, Any]:
        if len(log.rows) < total:
            return _INTERRUPTED
        if not (lost := [row for row in log.sorted() if is_lost(row)]):
            return {"status": "finished"}
        return {
            "status": "failed",
            "cause": f"{len(lost):,} of the runs could not be done. The first: {lost[0]['cause']}",
            "remedy": "Mend that. `duolayer resume` with the sweep's folder then does them again.",
        }

    def _warn(self, texts: Iterable[str]) -> None:
        for text in texts:
            if text not in self._warnings:
                self._warnings[text] = None
                if len(self._warnings) <= _SHOWN_WARNINGS:
                    self.listener.warn(text)

    def _mark_old_rows(self, log: SweepLog, points: list[dict[str, Any]]) -> None:
        """A stored row may not say how its figures are defined. The network has no part in that."""
        known: dict[str, dict[str, Any]] = {}
        for index, row in list(log.rows.items()):
            if row["curve"] and "rate_of" not in row and not self._interrupt.requested:
                case = repr([each for each in row["point"].items() if not each[0].startswith("network")])
                with contextlib.suppress(InputError):
                    known[case] = known.get(case) or marks(Setup.of(self.job.problem(points[index])))
                    period = groups.period_of(row)
                    log.add(index, row["point"], row | known[case] | {"period": period / 1e9 or None})

    def _fill(self, log: SweepLog, points: list[dict[str, Any]]) -> None:
        todo = deque((index, overrides) for index, overrides in enumerate(points) if index not in log.rows)
        kept, total = len(log.rows), len(points)
        began = written = perf_counter()
        counted = kept
        with contextlib.closing(self._pool(todo)) as pool:
            for index, row in pool:
                # What stops the sweep may stop its processes too, which is no failure of their runs.
                if row["status"] == "interrupted" or (is_lost(row) and self._interrupt.requested):
                    continue
                self._warn(row.get("warnings", ()))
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
        if self.where.dask is not None:
            return pools.on_dask(self.job, todo, self.where.dask, self._interrupt)
        if (count := min(self.where.processes or cores(), len(todo))) > 1:
            return pools.in_processes(self.job, todo, count, self._interrupt)
        return pools.here(self.job, todo, self._interrupt)

    def _write_table(self, folder: Folder, log: SweepLog) -> None:
        rows, _ = table_of(log.sorted())
        head = rows[0] if rows else [*self.manifest["vary"], groups.seed_key(self.manifest), *FIGURES]
        folder.write_csv("sweep.csv", head, ([row[key] for key in head] for row in rows))


def _write_rows(folder: Folder, name: str, rows: Iterable[dict[str, Any]]) -> None:
    first = list(islice(rows := iter(rows), 1))
    folder.write_csv(name, first[0] if first else (), (row.values() for row in chain(first, rows)))
