"""`run` and `resume`, for scripts and for the command line."""

import time
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from ..agents import registry
from ..agents.registry import Plugin
from ..inputs import InputError
from ..remote import Placement
from ..results import checkpoint
from ..results.contents import RUN
from ..results.folder import Folder, read_json
from ..results.result import Result
from .running.execution import Execution
from .running.keeper import Earlier
from .running.listener import Listener
from .running.notebook import listening
from .running.runner import Run
from .scenario import Scenario, problem_of
from .schema.script import Script, Source, as_mapping, split_key
from .wiring import resolved
from .wiring.problem import Problem
from .wiring.setup import Setup


def run(
    scenario: Scenario | Source,
    out: str | PathLike[str] | None = None,
    *,
    engine: str = "agents",
    clock: str = "virtual",
    processes: int | None = None,
    dask: Any = None,
    placement: Placement | None = None,
    checkpoint_every: int | None = None,
    force: bool = False,
    retries: int = 0,
) -> Result:
    """Run a scenario, or anything that `load` takes. The arguments are the flags of `duolayer run`.

    Without `out` nothing is written. `dask` is a scheduler's address or a `distributed.Client`.
    Bad input raises `InputError`; every other outcome, Ctrl-C included, is the result's `status`.
    """
    execution = Execution(
        engine, clock, processes, dask, placement or Placement(), checkpoint_every, retries=retries
    )
    if checkpoint_every and out is None:
        raise InputError("checkpoints need a run folder", "Give `out`.")
    problem = problem_of(scenario)
    folder = None if out is None else Folder.new(Path(out), RUN, force, problem.files)
    with listening() as listener:
        return start(problem, execution, folder, listener)


def resume(
    folder: str | PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    *,
    plugins: Plugin | Iterable[Plugin] = (),
    engine: str | None = None,
    processes: int | None = None,
    dask: Any = None,
    placement: Placement | None = None,
    checkpoint_every: int | None = None,
    retries: int = 0,
) -> Result:
    """Go on with the run in a folder from its checkpoint. `overrides` may set the keys under `stop`."""
    how = {"engine": engine, "processes": processes, "dask": dask, "checkpoint_every": checkpoint_every}
    overrides = as_mapping(overrides, "overrides")
    with listening() as listener:
        return go_on(
            Path(folder), overrides, plugins, how | {"placement": placement, "retries": retries}, listener
        )


def start(
    problem: Problem,
    execution: Execution,
    folder: Folder | None,
    listener: Listener,
    plots: tuple[str, ...] = (),
) -> Result:
    began = time.perf_counter()
    try:
        return Run(Setup.of(problem), execution, folder, listener, plots=plots, began=began).result()
    finally:
        if folder:
            folder.release()


def go_on(
    path: Path,
    overrides: Mapping[str, Any],
    plugins: Plugin | Iterable[Plugin],
    how: dict[str, Any],
    listener: Listener,
) -> Result:
    for key in overrides:
        if split_key(key)[0] != "stop":
            remedy = f"To change more, start afresh: duolayer run {path / 'scenario.yaml'} --set ..."
            raise InputError("only the keys under `stop` can change on resuming", remedy, key=key)
    manifest = read_json(
        path / "run.json", ("engine", "clock", "checkpoint_every", "tuned_from_whole_system")
    )
    given = {key: value for key, value in how.items() if value is not None}
    before = {key: manifest[key] for key in ("engine", "clock", "checkpoint_every")}
    execution, folder = Execution(**before | given), Folder(path, RUN)
    try:
        folder.lock()
        script, saved = Script.open(path / "scenario.yaml"), checkpoint.read(path)
        if saved and saved["scenario"] != resolved.fingerprint(script.data):
            remedy = "Restore it, or run it afresh. Only `stop` can change on resuming."
            raise InputError("it has changed since the checkpoint was written", remedy, script.file)
        setup = Setup.of(Problem.of(script.override(overrides), registry.load(plugins)))
        if saved and saved["least_squares"] != setup.goal.measures.least_squares:
            problem = "this tolerance lies across the least residual, so the trace would change its meaning"
            raise InputError(problem, "Run the scenario afresh with it.", key="stop.tolerance")
        if saved and saved["snapshot"]["step"] > (limit := setup.timing.limit):
            problem = f"the run is at step {saved['snapshot']['step']} already, past the limit of {limit}"
            raise InputError(problem, "Give a later limit.", key="stop")
        plots = RUN.formats(path)
        return Run(setup, execution, folder, listener, plots=plots, earlier=Earlier(manifest, saved)).result()
    finally:
        folder.release()
