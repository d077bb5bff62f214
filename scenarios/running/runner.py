"""One run from start to finish: it opens the engine, has it driven, and leaves the run folder."""

import contextlib
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ...agents.blame import blamed, send_code
from ...clusters.engine import Engine
from ...clusters.snapshot import Snapshot
from ...clusters.threads import one_blas_thread
from ...inputs import InputError
from ...results.folder import Folder
from ...results.inside import Inside
from ...results.result import Result
from ...results.text import plain
from ...results.trace import Trace
from ..verdicts import diagnosis
from ..wiring.setup import Setup
from . import fates
from .driver import Driver
from .execution import Execution
from .interrupt import Interrupt
from .keeper import Earlier, Keeper
from .listener import Listener
from .observer import Observer
from .summary import details, states, summarise, versions
from .troubles import Troubles


@dataclass(frozen=True)
class Run:
    setup: Setup
    execution: Execution
    folder: Folder | None = None
    listener: Listener = field(default_factory=Listener)
    interrupt: Interrupt = field(default_factory=Interrupt)
    plots: tuple[str, ...] = ()  # formats besides PNG
    began: float = field(default_factory=time.perf_counter)
    earlier: Earlier | None = None
    notes: Sequence[str] = ()  # warnings from whoever chose the execution

    def result(self) -> Result:
        run = self
        if self.execution.clock == "wall" and self.setup.plan.conditions.logged:
            problem = "on the wall clock a sender cannot know when its message arrives"
            raise self.setup.problem.script.error(("output", "messages"), problem, "Use the virtual clock.")
        if self.execution.engine == "compiled" and self.setup.choice.about.finishes:
            note = f"{self.setup.plan.method.name} takes its few steps on the coroutine engine."
            run = replace(self, execution=replace(self.execution, engine="agents"), notes=[*self.notes, note])
        return self.interrupt.guard(one_blas_thread(lambda: _Runner(run).run()))


class _Runner:
    def __init__(self, run: Run) -> None:
        setup, saved = run.setup, run.earlier and run.earlier.saved
        self._run, self._troubles, self._trace = run, Troubles(run.listener), Trace()
        idle = run.execution.idle_flags()
        for text in (*diagnosis.warnings(setup, run.execution.clock == "wall"), *run.notes, *idle):
            self._troubles.warn(text)
        with blamed(setup.plan.method):
            snapshot = Snapshot(**saved["snapshot"]) if saved else Snapshot.initial(setup.plan)
        self._earlier_seconds = saved["wall_s"] if saved else 0
        self._observer = observer = Observer(setup, self._trace, saved and saved["observer"])
        self._keeper = run.folder and Keeper(setup, run.folder, self._trace, observer, run.earlier)
        self._driver = Driver(
            setup, run.execution, observer, snapshot, run.interrupt, run.listener, self._keeper
        )
        observer.take_whole(snapshot)

    def run(self) -> Result:
        with contextlib.closing(self._trace):
            result = self._conclude(*self._execute())
        if slip := self._troubles.slip:
            raise InputError(
                slip.cause, slip.remedy, send_code(self._run.setup.plan.method).co_filename, slip.line
            )
        return result

    def _execute(self) -> tuple[str, dict[str, Any]]:
        """The status, and what there is to tell of the execution."""
        run, troubles, driver, interrupt = self._run, self._troubles, self._driver, self._run.interrupt
        engine: Engine | None = None
        status = "failed"
        facts = {"engine": run.execution.engine, "clock": run.execution.clock, "processes": 1}
        try:
            with troubles.noted():
                engine = run.execution.open(
                    run.setup.plan, driver.snapshot, run.listener.warn, lambda: interrupt.requested
                )
            interrupt.deferring = True
            with troubles.noted():
                if self._keeper:
                    self._keeper.open(run.execution, troubles.warn)
                facts["setup_s"] = time.perf_counter() - run.began
                if engine:
                    status = driver.drive(engine)
            with troubles.noted():
                facts |= engine.facts() if engine else {}
        finally:
            facts["wall_s"] = self._earlier_seconds + driver.seconds
            # However the run ended, and before anything slow: SIGKILL may follow SIGTERM.
            with troubles.noted():
                if self._keeper:
                    self._keeper.save()
            if engine:
                engine.close()
        if note := facts.pop("warning", None):
            troubles.warn(note)
        # A batch system signals all processes at once, in no fixed order.
        if troubles.loss and interrupt.requested:
            troubles.warn(
                f"The last whole state is of step {driver.snapshot.step}, since {troubles.loss.cause}."
            )
            troubles.loss, status = None, "interrupted"
        return status, facts

    def _conclude(self, status: str, facts: dict[str, Any]) -> Result:
        run, troubles, observer, driver = self._run, self._troubles, self._observer, self._driver
        setup, folder = run.setup, run.folder
        x = setup.goal.measures.unscaled(observer.x)
        final, solution = states(setup, x, driver.z, driver.snapshot), setup.goal.measures.mean(x)
        shown, (inside, told) = plain(details(setup, observer)), self._inside()
        for text in diagnosis.afterwards(setup, status, driver.snapshot):
            troubles.warn(text)
        with troubles.noted():
            observer.finish()
        with troubles.noted():
            if folder:
                folder.write_states(final, solution, shown)
                inside.write(folder)
        summary = summarise(setup, observer, driver.snapshot, status) | troubles.outcome() | facts | told
        if run.earlier:
            summary["tuned_from_whole_system"] = run.earlier.manifest["tuned_from_whole_system"]
        summary |= {"warnings": troubles.warnings, "folder": folder and str(folder.path)}
        summary["versions"] = versions(run.execution.engine)
        result = Result(plain(summary), solution, final, shown, self._trace, inside)
        with troubles.noted():
            if folder:
                for kind in ("png", *run.plots):
                    result.plot(folder.path / f"convergence.{kind}")
                    if inside.trajectories:
                        result.plot(folder.path / f"trajectories.{kind}", y="states")
        with troubles.noted():
            result.summary.update(troubles.outcome())
            if folder:
                folder.write_json("summary.json", result.summary)
        result.summary.update(troubles.outcome())
        return result

    def _inside(self) -> tuple[Inside, dict[str, Any]]:
        """What `output` asks for, and what the summary says of it."""
        observer, driver, warn = self._observer, self._driver, self._troubles.warn
        trajectories, messages, told = None, None, {}
        if paths := observer.paths:
            trajectories = paths.arrays(observer.latest.step, observer.x, driver.z, observer.target)
            told["trajectories"] = {"rows": len(trajectories["step"]), "stride": paths.stride}
            if paths.stride > 1:
                warn(
                    f"The states are thinned to one in {paths.stride:,} of the trace's rows. "
                    "Raise `output.states.limit`, or choose fewer `agents`."
                )
        if driver.snapshot.log is not None:
            messages, told["message_log"] = fates.table(self._run.setup.plan, driver.snapshot)
            if not told["message_log"]["complete"]:
                last = told["message_log"]["steps"]
                warn(f"The log of messages stops at step {last:,}. Raise `output.messages.limit`.")
        return Inside(trajectories, messages), told
