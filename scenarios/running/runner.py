"""One run from start to finish: it opens the engine, has it driven, and leaves the run folder."""

import contextlib
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...clusters.engine import Engine, RunFailure, WorkerLost
from ...clusters.snapshot import Snapshot
from ...clusters.threads import one_blas_thread
from ...inputs import dump_yaml
from ...results.disk import WriteError
from ...results.folder import FORMAT, Folder
from ...results.result import Result
from ...results.text import plain
from ...results.trace import Trace
from ..verdicts import diagnosis
from ..verdicts.obstacles import Reason
from ..wiring import resolved
from ..wiring.setup import Setup
from .driver import Driver
from .execution import Execution
from .interrupt import Interrupt
from .keeper import Keeper
from .listener import Listener
from .observer import Observer
from .summary import details, summarise, versions


@dataclass
class Runner:
    setup: Setup
    execution: Execution
    folder: Folder | None = None
    listener: Listener = field(default_factory=Listener)
    interrupt: Interrupt = field(default_factory=Interrupt)
    plots: tuple[str, ...] = ()  # formats besides PNG
    began: float = field(default_factory=time.perf_counter)
    manifest: dict[str, Any] | None = None  # of the run that this one resumes
    saved: dict[str, Any] | None = None  # and its checkpoint, if it got as far as one

    def run(self) -> Result:
        return self.interrupt.guard(self._run)

    @one_blas_thread
    def _run(self) -> Result:
        setup, saved = self.setup, self.saved
        self._warnings: list[str] = []
        self._reason: Reason | None = None
        self._loss: Reason | None = None
        self._facts: dict[str, Any] = {"processes": 1}
        for text in diagnosis.warnings(setup, self.execution.clock == "wall"):
            self._warn(text)
        snapshot = Snapshot(**saved["snapshot"]) if saved else Snapshot.initial(setup.plan)
        self._trace = Trace()
        self._observer = Observer(setup, self._trace, saved and saved["observer"])
        self._earlier_seconds = saved["wall_s"] if saved else 0
        self._keeper = self.folder and Keeper(self.folder, self._trace, self._observer, self._earlier_seconds)
        self._driver = Driver(
            setup, self.execution, self._observer, snapshot, self.interrupt, self.listener, self._keeper
        )
        self._observer.take([snapshot.step], snapshot.x[np.newaxis])
        with contextlib.closing(self._trace):
            return self._conclude(self._execute(snapshot))

    def _execute(self, snapshot: Snapshot) -> str:
        engine: Engine | None = None
        status, interrupt = "failed", self.interrupt
        try:
            with self._failures():
                engine = self.execution.open(
                    self.setup, snapshot, self.listener.warn, lambda: interrupt.requested
                )
            interrupt.deferring = True
            with self._failures():
                self._open_folder()
                self._facts["setup_s"] = time.perf_counter() - self.began
                if engine:
                    status = self._driver.drive(engine)
            with self._failures():
                self._facts |= engine.facts() if engine else {}
        finally:
            self._seconds = self._earlier_seconds + self._driver.seconds
            # However the run ended, and before anything slow: SIGKILL may follow SIGTERM.
            with self._failures():
                if self._keeper:
                    self._keeper.save()
            if engine:
                engine.close()
        # A batch system signals all processes at once, in no fixed order.
        if self._loss and interrupt.requested:
            self._warn(
                f"The last whole state is of step {self._driver.snapshot.step}, since {self._loss.cause}."
            )
            return "interrupted"
        self._reason = self._loss or self._reason
        return status

    def _conclude(self, status: str) -> Result:
        setup, observer, folder = self.setup, self._observer, self.folder
        x = setup.measures.unscaled(observer.x)
        offsets = {"x_offsets": setup.network.x_offsets, "z_offsets": setup.network.z_offsets}
        states = {"x": x, "z": self._driver.z, "first_agent": setup.network.first} | offsets
        solution, shown = setup.measures.mean(x), plain(details(setup, observer))
        with self._failures():
            observer.finish()
        with self._failures():
            if folder:
                folder.write_states(states, solution, shown)
        result = Result(self._summary(status), solution, states, shown, self._trace)
        with self._failures():
            if folder:
                for kind in ("png", *self.plots):
                    result.plot(folder.path / f"convergence.{kind}")
        with self._failures():
            result.summary.update(self._outcome(status))
            if folder:
                folder.write_json("summary.json", result.summary)
        result.summary.update(self._outcome(status))
        return result

    def _outcome(self, status: str) -> dict[str, Any]:
        return {"status": "failed", **self._reason._asdict()} if self._reason else {"status": status}

    def _summary(self, status: str) -> dict[str, Any]:
        summary = summarise(self.setup, self._observer, self._driver.snapshot, status)
        if self.manifest:
            summary["tuned_from_whole_system"] = self.manifest["tuned_from_whole_system"]
        if note := self._facts.pop("warning", None):
            self._warn(note)
        how = {"engine": self.execution.engine, "clock": self.execution.clock, "wall_s": self._seconds}
        where = {"folder": self.folder and str(self.folder.path), "versions": versions(self.execution.engine)}
        return plain(
            summary | self._outcome(status) | how | self._facts | {"warnings": self._warnings} | where
        )

    @contextlib.contextmanager
    def _failures(self) -> Iterator[None]:
        """Note the first thing that makes the run `failed`, and go on to save what can be saved."""
        try:
            yield
        except WorkerLost as loss:
            self._loss = self._loss or Reason(loss.cause, loss.remedy)
        except RunFailure as failure:
            self._reason = self._reason or Reason(failure.cause, failure.remedy)
        except WriteError as error:
            cause = f"{error.filename} cannot be written: {error.strerror}"
            self._reason = self._reason or Reason(cause, f"{error.remedy}, then use `duolayer resume`.")
        except OSError as error:
            cause = f"the operating system reported: {error}"
            self._reason = self._reason or Reason(cause, "Mend that, then use `duolayer resume`.")

    def _warn(self, text: str) -> None:
        self._warnings.append(text)
        self.listener.warn(text)

    def _open_folder(self) -> None:
        if not (self.folder and self._keeper):
            return
        folder, kept = self.folder, self.saved["trace_bytes"] if self.saved else 0
        folder.open(resuming=self.manifest is not None)
        if not folder.lock():
            self.listener.warn("This file system has no locks, so see that no other run uses the folder.")
        trace = folder.path / "trace.csv"
        if self.execution.clock == "wall" and trace.exists() and trace.stat().st_size > kept:
            self._warn(
                f"The run goes on from step {self._driver.snapshot.step}. Rows on the wall clock cannot "
                f"be repeated, so the trace as it was is kept in {folder.keep_copy(trace.name).name}."
            )
        tuned = self.manifest["tuned_from_whole_system"] if self.manifest else self.setup.choice.tuned
        manifest = {name: getattr(self.execution, name) for name in ("engine", "clock", "checkpoint_every")}
        data = resolved.with_inputs(resolved.resolve(self.setup), self.setup.problem.sources, folder)
        self._keeper.identity = {
            "scenario": resolved.fingerprint(data),
            "least_squares": self.setup.measures.least_squares,
        }
        folder.write_text("scenario.yaml", dump_yaml(data))
        folder.write_json("run.json", {"format": FORMAT, **manifest, "tuned_from_whole_system": tuned})
        self._trace.attach(trace, kept)
