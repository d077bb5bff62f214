"""`sweep`: checks a grid, and starts it in a new folder or goes on with it in its old one."""

import contextlib
import json
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from scipy import sparse

from ..agents.method import Method
from ..analysis.memo import digest
from ..inputs import InputError, dump_yaml
from ..results.answers import Sweep
from ..results.contents import SWEEP
from ..results.folder import FORMAT, Folder, read_json
from ..scenarios.running.listener import Listener
from ..scenarios.schema.script import Script
from ..scenarios.wiring import resolved
from ..scenarios.wiring.choice import given_options
from ..scenarios.wiring.problem import Problem, method_of
from ..scenarios.wiring.setup import Setup
from ..scenarios.wiring.sources import Sources, Used, paths_read
from .grid import Grid, as_cell, variant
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
) -> Sweep:
    """Into a folder that holds a part of this same sweep, it adds the rest."""
    script = replace(script, named=grid.arrays)
    files, wired = _probe(script, plugins, grid)
    checksums = {written: used.checksum for written, used in files.items()}
    identity = digest(
        json.dumps(
            [script.data, grid.vary, grid.seeds, checksums, *{grid.seed_key} - {"seed"}], sort_keys=True
        ),
        *(each.tocsr() if _is_uncompressed(each) else each for each in script.arrays.values()),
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
        "seed_key": grid.seed_key,
        "engine": where.engine,
        "period_ns": _shared_period(script, plugins, grid) if grid.compares_methods else None,
        "grid_warnings": [*script.warnings, *grid.warnings],
    }
    if not folder:
        job = _job(script, plugins, where, files, manifest)
        return SweepRun(manifest, job, where, None, listener, plots).run()
    with folder.receiving():
        manifest["files"] = {
            written: folder.keep_input(used.path, used.checksum) for written, used in files.items()
        } | {name: folder.keep_array(Path(name).stem, array)[0] for name, array in grid.arrays.items()}
        own = {
            keys: array
            for keys, array in wired.sources.arrays.items()
            if wired.script.arrays[keys] is script.arrays.get(keys)
        }
        data = resolved.with_inputs(script.data, Sources(script, arrays=own), folder)
        folder.write_text("scenario.yaml", dump_yaml(data))
        folder.write_json("sweep.json", manifest)
        # The runs read the copies, so that none is lost or changed by what happens to the user's files.
        copies = {
            name: used._replace(path=folder.path / manifest["files"][name]) for name, used in files.items()
        }
        job = _job(script, plugins, where, copies, manifest)
        return SweepRun(manifest, job, where, folder, listener, plots).run()


def go_on(
    path: Path, plugins: list[type[Method]], where: Where, listener: Listener, plots: Iterable[str] = ()
) -> Sweep:
    manifest = read_json(path / "sweep.json", ("name", "vary", "durations", "seeds", "engine", "files"))
    moved = {written: path / copy for written, copy in manifest["files"].items()}
    script = replace(Script.open(path / "scenario.yaml"), moved=moved)
    where = replace(where, engine=where.engine or manifest["engine"])
    files, _ = _probe(script, plugins, Grid.stored(manifest))
    job = _job(script, plugins, where, files, manifest)
    plots = tuple({*plots, *SWEEP.formats(path)})
    with (folder := Folder(path, SWEEP)).receiving(resuming=True):
        return SweepRun(manifest, job, where, folder, listener, plots).run()


def _probe(script: Script, plugins: list[type[Method]], grid: Grid) -> tuple[dict[str, Used], Problem]:
    """Refuse a key or a value that the schema does not have, or a grid of which no run can start.

    Returns the files that the runs read, and one of their problems.
    """
    for seed in grid.seeds[:_WIRED]:
        _ = variant(script, {**next(iter(grid)), grid.seed_key: seed}).model
    problem, errors, files = None, [], {}
    for i, overrides in enumerate(grid.probes()):
        varied = variant(script, overrides)
        method = method_of(varied, plugins)
        if not grid.compares_methods:  # else a key may suit only some, and the others' rows say so
            given_options(varied, method)
        if i < _WIRED or any(isinstance(as_cell(value), str) for value in overrides.values()):
            try:
                problem = Problem.of(varied, plugins)
                files |= {used.written: used for used in problem.sources.files.values()}
            except InputError as error:
                errors.append(error)
    if problem is None:
        raise errors[0]
    return files, problem


def _is_uncompressed(array: Any) -> bool:
    return sparse.issparse(array) and array.format not in ("csr", "csc", "bsr")


def _shared_period(script: Script, plugins: list[type[Method]], grid: Grid) -> int | None:
    """The scenario's own, as in `compare`; or if it cannot run as it stands, that of a run that can."""
    for overrides in chain([{}], grid.probes()):
        with contextlib.suppress(InputError):
            return Setup.of(Problem.of(variant(script, overrides), plugins)).period
    return None


def _job(
    script: Script,
    plugins: list[type[Method]],
    where: Where,
    files: dict[str, Used],
    manifest: dict[str, Any],
) -> Job:
    script, contents = replace(script, document=None), {}
    if where.dask is None:
        script = replace(script, moved={written: used.path.resolve() for written, used in files.items()})
    else:
        contents = {written: (used.path.name, used.path.read_bytes()) for written, used in files.items()}
    return Job(script, plugins, where.engine, contents, manifest.get("period_ns"))
