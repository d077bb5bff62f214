"""How and where a scenario is executed. None of it changes the trace, but for the wall clock."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ...agents.about import about_of
from ...agents.blame import blamed
from ...clusters.engine import Engine, WorkerLost
from ...clusters.local import LocalEngine
from ...clusters.plan import Plan
from ...clusters.snapshot import Snapshot
from ...inputs import InputError, suggest
from ...remote import Placement
from ..wiring import budget


@dataclass(frozen=True)
class Execution:
    engine: str = "agents"
    clock: str = "virtual"
    processes: int | None = None
    dask: Any = None  # a scheduler's address, or a client
    placement: Placement = field(default_factory=Placement)
    checkpoint_every: int | None = None
    threads: int | None = None
    retries: int = 0

    def __post_init__(self) -> None:
        for flag, value, choices in (
            ("engine", self.engine, ("agents", "compiled")),
            ("clock", self.clock, ("virtual", "wall")),
        ):
            if value not in choices:
                raise InputError(f"there is no {flag} {value!r}", suggest(value, choices), key=f"--{flag}")
        for flag, count in (("processes", self.processes), ("checkpoint-every", self.checkpoint_every)):
            if count is not None and count < 1:
                raise InputError(f"{count} is too few", "Give 1 or more.", key=f"--{flag}")
        if self.dask is not None and self.processes is not None:
            raise InputError(
                "--processes and --dask exclude each other", "With --dask, --workers N sets the number."
            )
        if self.engine == "compiled" and self.clock == "wall":
            raise InputError(
                "the compiled engine runs on the virtual clock", "Use --engine agents with --clock wall."
            )
        if self.retries < 0:
            raise InputError(f"{self.retries} is too few", "Give 0 or more.", key="--retries")
        if self.retries and self.clock == "wall":
            remedy = "Use the virtual clock, or `duolayer resume` after a loss."
            raise InputError("a run on the wall clock cannot be repeated", remedy, key="--retries")
        self.placement.check(self.remote, self.dask is not None)

    @property
    def remote(self) -> bool:
        # On the wall clock even one process is set apart, so that measuring cannot disturb its pace.
        return self.dask is not None or (self.processes or 1) > 1 or self.clock == "wall"

    def idle_flags(self) -> list[str]:
        """Warnings. These are no errors, so that a script can give them with any number of processes."""
        given = {"--retries": self.retries, "--timeout": self.placement.timeout != Placement().timeout}
        text = "{} has no effect in one process. Add --processes N or --dask ADDRESS."
        return [text.format(flag) for flag, each in given.items() if each and not self.remote]

    @classmethod
    def quickest(cls, plan: Plan, threads: int | None = None) -> tuple["Execution", list[str]]:
        """The compiled engine if it can run this plan; else the other, with a note that says so."""
        from ...compiled.engine import refusal

        if about_of(plan.method).finishes:  # a few steps are quick on any engine
            return cls(), []
        if reason := refusal(plan):
            return cls(), [f"{plan.method.name} runs on the slower coroutine engine, since {reason}."]
        return cls("compiled", threads=threads), []

    def open(
        self, plan: Plan, snapshot: Snapshot, warn: Callable[[str], None], stopping: Callable[[], bool] = bool
    ) -> Engine:
        if self.engine == "compiled":
            from ...compiled.engine import open_compiled, refusal

            if reason := refusal(plan):
                problem = f"the compiled engine cannot run {plan.method.name}, since {reason}"
                raise InputError(problem, "Use --engine agents.")
            if not self.remote:
                return open_compiled(plan, snapshot, self.threads, warn)
        elif self.dask is None:
            size = 5000 * plan.network.agents + 2500 * plan.network.links
            budget.require(size, f"{plan.network.agents:,} coroutines", "Use --engine compiled, or --dask.")
        if not self.remote:
            with blamed(plan.method):
                return LocalEngine(plan, snapshot)
        from ...remote.engine import open_remote
        from ...remote.retries import Retrying

        wall, compiled = self.clock == "wall", self.engine == "compiled"
        where = self.processes or 1, self.dask, self.placement, wall, compiled

        def start(state: Snapshot, losses: list[WorkerLost]) -> Engine:
            return open_remote(plan, state, *where, warn, stopping, losses)

        return (
            Retrying(start, snapshot, self.retries, warn, stopping) if self.retries else start(snapshot, [])
        )
