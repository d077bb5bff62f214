"""Drives an open engine to the end of its run, in batches of samples."""

import math
import time
from typing import Any

from ...clusters.engine import Engine
from ...clusters.snapshot import Snapshot
from ..wiring.setup import Setup
from .execution import Execution
from .interrupt import Interrupt
from .keeper import Keeper
from .listener import Listener, Progress
from .observer import Observer

_BATCH_SECONDS = 0.25  # so that Ctrl-C and the progress bar stay alive
_BATCH_SAMPLES, _BATCH_NUMBERS = 64, 2_000_000
_AUTOSAVE_SECONDS = 60


class Driver:
    def __init__(
        self,
        setup: Setup,
        execution: Execution,
        observer: Observer,
        snapshot: Snapshot,
        interrupt: Interrupt,
        listener: Listener,
        keeper: Keeper | None,
    ) -> None:
        self.snapshot = snapshot  # the newest whole state, which is also what a rewind starts from
        self.z = snapshot.z
        self._setup = setup
        self._execution = execution
        self._observer = observer
        self._interrupt = interrupt
        self._listener = listener
        self._keeper = keeper
        self._paced: tuple[float, int] | None = None
        self._began = self._saved = self._marked = self._shown = time.perf_counter()
        self._mark_cost = 0.0
        self._advised = execution.engine == "compiled" or execution.remote

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    def drive(self, engine: Engine) -> str:
        """Returns the status, with `snapshot` at the last step."""
        observer, reach = self._observer, 1.0
        self._began = time.perf_counter()
        # An uninterrupted run would not have looked at a step that is off the schedule.
        status = observer.verdict() if self._setup.timing.schedule.is_judged(observer.latest.step) else None
        self._mark(engine)
        while not (status := status or self._reason_to_stop()):
            if self._execution.clock == "wall":
                status = self._run_free(engine)
            else:
                began, first = time.perf_counter(), observer.latest.step
                status = self._run_batch(engine, min(self._next_pause(), first + math.ceil(reach)))
                steps = observer.latest.step - first
                reach = min(4 * steps, steps * _BATCH_SECONDS / max(time.perf_counter() - began, 1e-6))
            if status == "stalled":
                self._mark(engine)
                status = status if observer.judge.confirms_stall(self.snapshot) else None
            if not status:
                self._checkpoint_if_due(engine)
                self._show()
        self._mark(engine)
        return status

    def _reason_to_stop(self) -> str | None:
        setup = self._setup
        if self._observer.latest.step >= setup.timing.limit:
            return self._observer.verdict() or ("limit" if setup.goal.tolerance else "finished")
        if self._interrupt.requested:
            return "interrupted"
        wall = setup.model.stop.wall
        return "limit" if wall is not None and self.seconds * 1e9 >= wall else None

    def _next_pause(self) -> int:
        step, limit = self._observer.latest.step, self._setup.timing.limit
        every = self._execution.checkpoint_every
        return min(limit, step - step % every + every) if every else limit

    def _run_batch(self, engine: Engine, last: int) -> str | None:
        """Engines run a batch unwatched. If the run ends inside it, they go back and stop there."""
        observer, steps = self._observer, []
        most = max(1, min(_BATCH_SAMPLES, _BATCH_NUMBERS // len(observer.x)))
        last = min(last, observer.paths.next) if observer.paths else last
        while len(steps) < most and (not steps or steps[-1] < last):
            steps.append(
                min(self._setup.timing.schedule.after(steps[-1] if steps else observer.latest.step), last)
            )
        may_rewind = self._setup.goal.tolerance and len(steps) > 1
        may_be_lost = self._execution.remote and (self._keeper or self._execution.retries)
        if (may_rewind or may_be_lost) and time.perf_counter() - self._marked > 20 * self._mark_cost:
            self._mark(engine)
        samples = engine.advance(steps)
        status, self.z = observer.take(steps, samples), samples.z
        if observer.latest.step < steps[-1]:
            engine.restore(self.snapshot)
            self.z = engine.advance([observer.latest.step]).z
        return status

    def _run_free(self, engine: Any) -> str | None:
        """On the wall clock nobody waits. A verdict on samples of mixed age only earns a closer look."""
        observer, verdict, halted, done = self._observer, None, False, False
        engine.release(self._setup.timing.schedule, self._next_pause())
        while not done:
            found, done = engine.collect()
            for step, samples in found.items():
                verdict, self.z = observer.take([step], samples) or verdict, samples.z
                self._show()
            if not (halted or done) and (verdict or self._reason_to_stop() or self._overdue()):
                engine.halt(self._setup.timing.schedule)
                halted = True
        self.snapshot = engine.snapshot()
        self.z = self.snapshot.z
        observer.take_whole(self.snapshot)
        self._mark(engine)
        return observer.verdict() or (verdict if verdict == "stalled" else None)

    def _mark(self, engine: Engine) -> None:
        """Take the whole state, to rewind to and to save. It outlives the engine."""
        began, moved = time.perf_counter(), self.snapshot.step != self._observer.latest.step
        if moved:
            self.snapshot = engine.snapshot()
        if self._keeper:
            self._keeper.hold(self.snapshot, self.seconds)
        if moved:
            self._marked = time.perf_counter()
            self._mark_cost = self._marked - began

    def _overdue(self) -> bool:
        by_time = self._keeper is not None and not self._execution.checkpoint_every
        return by_time and time.perf_counter() - self._saved > max(_AUTOSAVE_SECONDS, 100 * self._mark_cost)

    def _checkpoint_if_due(self, engine: Engine) -> None:
        every = self._execution.checkpoint_every
        if self._keeper and (self._observer.latest.step % every == 0 if every else self._overdue()):
            self._mark(engine)
            self._keeper.save()
            self._saved = time.perf_counter()

    def _show(self) -> None:
        if time.perf_counter() - self._shown < 0.1:
            return
        self._shown = time.perf_counter()
        setup, sample, rows = self._setup, self._observer.latest, self._observer.history.rows
        left: float = setup.timing.limit - sample.step
        step, _, *gaps = rows[max(len(rows) - 128, len(rows) // 2)]
        if setup.goal.tolerance and 0 < sample.gap < max(gaps) and step < sample.step:
            decay = math.log(max(gaps) / sample.gap) / (sample.step - step)
            waiting = setup.timing.calm - sample.step
            left = min(left, max(math.log(sample.gap / setup.goal.tolerance) / decay, waiting, 0))
        seconds = self._seconds_for(left)
        figure = f"residual {sample.residual:.2e}" if math.isnan(sample.V) else f"V {sample.V:.2e}"
        self._listener.progress(
            Progress(sample.step / (sample.step + left or 1), f"step {sample.step:,}  {figure}", seconds)
        )
        if not self._advised and self.seconds > 3 and (seconds or 0) > 90:
            self._advised = True
            if Execution.quickest(setup.plan)[0].engine == "compiled":
                self._listener.warn(
                    "This will take minutes. --engine compiled gives the same trace far sooner."
                )

    def _seconds_for(self, steps: float) -> float | None:
        step, wall = self._observer.latest.step, self._setup.model.stop.wall
        if self._paced is None:  # the first steps include making connections, so they tell no pace
            self._paced = self.seconds, step
            return None
        since, first = self._paced
        seconds = steps * (self.seconds - since) / max(step - first, 1)
        return seconds if wall is None else min(seconds, max(wall / 1e9 - self.seconds, 0))
