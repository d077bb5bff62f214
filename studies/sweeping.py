"""`sweep`: a run for each point of a grid and each seed, kept as it ends so that a sweep can go on later."""

import contextlib
import json
from collections import Counter, deque
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from time import perf_counter
from typing import Any

from ..agents import registry
from ..agents.method import Method
from ..analysis.memo import digest
from ..clusters.engine import RunFailure, cores
from ..inputs import InputError, dump_yaml
from ..results.folder import FORMAT, Folder, read_json
from ..results.sweep_log import SweepLog
from ..results.text import as_csv
from ..scenarios import resolved
from ..scenarios.execution import Execution
from ..scenarios.interrupt import Interrupt
from ..scenarios.listener import Listener, Progress
from ..scenarios.scenario import Problem
from ..scenarios.script import Script
from ..scenarios.sources import Sources, Used
from . import pools
from .grid import Grid, as_cell
from .job import FIGURES, Job

_WIRED = 200  # so many probes are wired in full before the start; the rest meet only the schema


@dataclass(frozen=True)
class Where:
    engine: str | None = None
    processes: int | None = None
    dask: Any = None

    def __post_init__(self) -> None:
        Execution(self.engine or "agents")
        Execution(processes=self.processes, dask=self.dask)


def sweep(
    script: Script,
    plugins: list[type[Method]],
    grid: Grid,
    where: Where,
    out: Path | Folder | None,
    force: bool,
    listener: Listener,
    plots: tuple[str, ...] = (),
) -> dict[str, Any]:
    """Into a folder that holds a part of this same sweep, it adds the rest."""
    files, sources = _probe(script, plugins, grid)
    checksums = {written: used.checksum for written, used in files.items()}
    identity = digest(
        json.dumps([script.data, grid.vary, grid.seeds, checksums], sort_keys=True), *script.arrays.values()
    )
    if isinstance(out, Path) and not force and (out / "sweep.json").is_file():
        if read_json(out / "sweep.json").get("identity") != identity:
            raise InputError(
                "the folder holds another sweep", "Give --out a new folder, or add --force.", out
            )
        return go_on(out, plugins, where, listener, plots)
    folder = Folder.new(out, force) if isinstance(out, Path) else out
    manifest = {
        "format": FORMAT,
        "name": script.name,
        "identity": identity,
        "vary": grid.vary,
        "seeds": grid.seeds,
        "engine": where.engine,
    }
    if not folder:
        return _Sweep(manifest, _job(script, plugins, where, files), where, None, listener, plots).run()
    with folder.receiving():
        manifest["files"] = {
            written: folder.keep_input(used.path, used.checksum) for written, used in files.items()
        }
        folder.write_text(
            "scenario.yaml",
            dump_yaml(resolved.with_inputs(script.data, Sources(script, arrays=sources.arrays), folder)),
        )
        folder.write_json("sweep.json", manifest)
        return _Sweep(manifest, _job(script, plugins, where, files), where, folder, listener, plots).run()


def go_on(
    path: Path, plugins: list[type[Method]], where: Where, listener: Listener, plots: Iterable[str] = ()
) -> dict[str, Any]:
    manifest = read_json(path / "sweep.json", ("name", "vary", "seeds", "engine", "files"))
    moved = {written: path / copy for written, copy in manifest["files"].items()}
    script, where = (
        replace(Script.open(path / "scenario.yaml"), moved=moved),
        replace(where, engine=where.engine or manifest["engine"]),
    )
    files, _ = _probe(script, plugins, Grid(manifest["vary"], manifest["seeds"]))
    with (folder := Folder(path)).receiving(resuming=True):
        return _Sweep(
            manifest, _job(script, plugins, where, files), where, folder, listener, tuple(plots)
        ).run()


def _probe(script: Script, plugins: list[type[Method]], grid: Grid) -> tuple[dict[str, Used], Sources]:
    """Refuse a key or a value that the schema does not have, or a grid of which no run can start.

    Returns the files that the runs read, and the sources of one of them.
    """
    for seed in grid.seeds[:_WIRED]:
        _ = script.override({**next(iter(grid)), "seed": seed}).model
    problems, errors, files = None, [], {}
    for i, overrides in enumerate(grid.probes()):
        variant = script.override(overrides)
        with variant.at("method", "name"):
            registry.find(variant.model.method.name, plugins)
        if i < _WIRED or any(isinstance(as_cell(value), str) for value in overrides.values()):
            try:
                problems = Problem(variant, plugins)
                files |= {used.written: used for used in problems.sources.files.values()}
            except InputError as error:
                errors.append(error)
    if problems is None:
        raise errors[0]
    return files, problems.sources


def _job(script: Script, plugins: list[type[Method]], where: Where, files: dict[str, Used]) -> Job:
    if where.dask is None:
        moved = {written: used.path.resolve() for written, used in files.items()}
        return Job(replace(script, moved=moved, document=None), plugins, where.engine, {})
    contents = {written: (used.path.name, used.path.read_bytes()) for written, used in files.items()}
    return Job(replace(script, document=None), plugins, where.engine, contents)


@dataclass
class _Sweep:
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
        grid, folder = Grid(self.manifest["vary"], self.manifest["seeds"]), self.folder
        points, log = list(grid), SweepLog(folder and folder.path)
        todo = deque((index, overrides) for index, overrides in enumerate(points) if index not in log.rows)
        report = {
            "format": FORMAT,
            "name": self.manifest["name"],
            "status": "finished",
            "runs": len(points),
            "kept": len(log.rows),
        }
        began = written = perf_counter()
        try:
            with contextlib.closing(self._pool(todo)) as done:
                for index, row in done:
                    if row["status"] == "interrupted":
                        continue
                    log.add(index, {key: as_cell(value) for key, value in points[index].items()}, row)
                    left = (
                        (perf_counter() - began)
                        / (len(log.rows) - report["kept"])
                        * (len(points) - len(log.rows))
                    )
                    self.listener.progress(
                        Progress(
                            len(log.rows) / len(points), f"run {len(log.rows):,} of {len(points):,}", left
                        )
                    )
                    if folder and perf_counter() - written > len(log.rows) / 1000:
                        self._write_table(log)
                        written = perf_counter()
        except RunFailure as failure:
            report |= {"status": "failed", "cause": failure.cause, "remedy": failure.remedy}
        if len(log.rows) < len(points) and report["status"] == "finished":
            report |= {
                "status": "interrupted",
                "cause": "the sweep was interrupted",
                "remedy": "`duolayer resume` with its folder does the rest.",
            }
        if folder:
            from ..results import study_plots

            self._write_table(log)
            study_plots.save_all(folder, study_plots.sweep(self.manifest, log.sorted()), self.plots)
        rows = [row["point"] | {key: row[key] for key in FIGURES} for row in log.sorted()]
        counts = dict(Counter(row["status"] for row in rows))
        return report | {"counts": counts, "folder": folder and str(folder.path), "rows": rows}

    def _pool(self, todo: pools.Todo) -> Any:
        def stopping() -> bool:
            return self._interrupt.requested

        if self.where.dask is not None:
            return pools.on_dask(self.job, todo, self.where.dask, stopping)
        count = min(self.where.processes or cores(), len(todo))
        return (
            pools.in_processes(self.job, todo, count, stopping)
            if count > 1
            else pools.here(self.job, todo, stopping)
        )

    def _write_table(self, log: SweepLog) -> None:
        assert self.folder
        rows = ([*row["point"].values(), *(row[key] for key in FIGURES)] for row in log.sorted())
        self.folder.write_text("sweep.csv", as_csv([[*self.manifest["vary"], "seed", *FIGURES], *rows]))
