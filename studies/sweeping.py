"""`sweep`: checks a grid, and starts it in a new folder or goes on with it in its old one."""

import json
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..agents import registry
from ..agents.method import Method
from ..analysis.memo import digest
from ..inputs import InputError, dump_yaml
from ..results.contents import SWEEP
from ..results.folder import FORMAT, Folder, read_json
from ..scenarios import resolved
from ..scenarios.listener import Listener
from ..scenarios.scenario import Problem
from ..scenarios.script import Script
from ..scenarios.sources import Sources, Used, paths_read
from .grid import Grid, as_cell
from .job import Job
from .sweep_run import SweepRun, Where

_WIRED = 200  # so many probes are wired in full before the start; the rest meet only the schema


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
    if isinstance(out, Path) and not force and SWEEP.wrote(out):
        if read_json(out / "sweep.json").get("identity") != identity:
            raise InputError(
                "the folder holds another sweep", "Give --out a new folder, or add --force.", out
            )
        return go_on(out, plugins, where, listener, plots)
    read = paths_read(script, files.values())
    folder = Folder.new(out, SWEEP, force, read) if isinstance(out, Path) else out
    manifest = {
        "format": FORMAT,
        "name": script.name,
        "identity": identity,
        "vary": grid.vary,
        "durations": grid.durations(script),
        "seeds": grid.seeds,
        "engine": where.engine,
    }
    if not folder:
        return SweepRun(manifest, _job(script, plugins, where, files), where, None, listener, plots).run()
    with folder.receiving():
        manifest["files"] = {
            written: folder.keep_input(used.path, used.checksum) for written, used in files.items()
        }
        folder.write_text(
            "scenario.yaml",
            dump_yaml(resolved.with_inputs(script.data, Sources(script, arrays=sources.arrays), folder)),
        )
        folder.write_json("sweep.json", manifest)
        return SweepRun(manifest, _job(script, plugins, where, files), where, folder, listener, plots).run()


def go_on(
    path: Path, plugins: list[type[Method]], where: Where, listener: Listener, plots: Iterable[str] = ()
) -> dict[str, Any]:
    manifest = read_json(path / "sweep.json", ("name", "vary", "durations", "seeds", "engine", "files"))
    moved = {written: path / copy for written, copy in manifest["files"].items()}
    script = replace(Script.open(path / "scenario.yaml"), moved=moved)
    where = replace(where, engine=where.engine or manifest["engine"])
    files, _ = _probe(script, plugins, Grid(manifest["vary"], manifest["seeds"]))
    job = _job(script, plugins, where, files)
    plots = tuple({*plots, *SWEEP.formats(path)})
    with (folder := Folder(path, SWEEP)).receiving(resuming=True):
        return SweepRun(manifest, job, where, folder, listener, plots).run()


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
