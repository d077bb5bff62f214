"""Keeps a run's folder fit to go on from: its scenario, its trace, and the newest state as the checkpoint."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ...clusters.plan import tree
from ...clusters.snapshot import Snapshot
from ...inputs import dump_yaml
from ...results import checkpoint
from ...results.folder import FORMAT, Folder
from ...results.trace import Trace
from ..wiring import resolved
from ..wiring.setup import Setup
from .execution import Execution
from .observer import Observer


class Earlier(NamedTuple):
    """Of the run that is being resumed."""

    manifest: dict[str, Any]
    saved: dict[str, Any] | None  # its checkpoint, if it got as far as one


class Keeper:
    def __init__(
        self, setup: Setup, folder: Folder, trace: Trace, observer: Observer, earlier: Earlier | None
    ) -> None:
        self._setup, self._folder, self._trace, self._observer = setup, folder, trace, observer
        self._earlier = earlier
        self._saved = (earlier and earlier.saved) or {"trace_bytes": 0, "wall_s": 0, "snapshot": {"step": 0}}
        self._identity: dict[str, Any] = {}  # what `resume` must find unchanged
        self._unsaved: dict[str, Any] | None = None

    def open(self, execution: Execution, warn: Callable[[str], None]) -> None:
        """Take the folder over, and write what the run starts from."""
        setup, folder, kept = self._setup, self._folder, self._saved["trace_bytes"]
        folder.open(resuming=self._earlier is not None)
        if not folder.lock():
            warn("This file system has no locks, so see that no other run uses the folder.")
        trace = folder.path / "trace.csv"
        if execution.clock == "wall" and trace.exists() and trace.stat().st_size > kept:
            warn(
                f"The run goes on from step {self._saved['snapshot']['step']}. Rows on the wall clock cannot "
                f"be repeated, so the trace as it was is kept in {folder.keep_copy(trace.name).name}."
            )
        data, tuned = resolved.resolve(setup), setup.tuned
        if self._earlier:  # a later release may resolve more keys, and the checkpoint is tied to these
            data = setup.problem.script.data | {"stop": data["stop"]}
            tuned = self._earlier.manifest["tuned_from_whole_system"]
        else:
            data = resolved.with_inputs(data, setup.problem.sources, folder)
        self._identity = {
            "scenario": resolved.fingerprint(data),
            "least_squares": setup.goal.measures.least_squares,
        }
        manifest = {name: getattr(execution, name) for name in ("engine", "clock", "checkpoint_every")}
        folder.write_text("scenario.yaml", dump_yaml(data))
        folder.write_json("run.json", {"format": FORMAT, **manifest, "tuned_from_whole_system": tuned})
        self._trace.attach(trace, kept)

    def hold(self, snapshot: Snapshot, seconds: float) -> None:
        """The observer must be at the snapshot's step. It may go on before this is saved."""
        self._unsaved = {
            "snapshot": tree(snapshot),
            "observer": self._observer.saved(),
            "trace_bytes": self._trace.size(),
            "wall_s": self._saved["wall_s"] + seconds,
        }

    def save(self) -> None:
        if self._unsaved:
            self._trace.sync()
            checkpoint.write(self._folder, self._identity | self._unsaved)
        self._unsaved = None
