"""One run of a sweep, as it is sent to a process or a Dask worker that may share no files with the runner."""

import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..agents.method import Method
from ..inputs import InputError
from ..results import definitions
from ..results.result import as_line
from ..results.sweep_log import FIGURES
from ..scenarios.running.execution import Execution
from ..scenarios.running.interrupt import Interrupt
from ..scenarios.running.listener import Deaf
from ..scenarios.running.runner import Run
from ..scenarios.schema.script import Script
from ..scenarios.schema.values import duration_text
from ..scenarios.wiring.problem import Problem
from ..scenarios.wiring.setup import Setup
from . import exposure
from .grid import variant


@dataclass(frozen=True)
class Job:
    script: Script
    plugins: list[type[Method]]
    engine: str | None  # None for the compiled one where it can be used
    files: dict[str, tuple[str, bytes]]  # the name and content of each file that the scenario names
    period: int | None  # where methods are compared: for every run that sets none

    def __call__(self, overrides: dict[str, Any], interrupt: Interrupt) -> dict[str, Any]:
        """The run's figures and a thinned curve. Whatever goes wrong is its status."""
        try:
            setup = Setup.of(self.problem(overrides))
            execution, notes = (
                (Execution(self.engine, threads=1), []) if self.engine else Execution.quickest(setup.plan, 1)
            )
            result = Run(setup, execution, listener=Deaf(), interrupt=interrupt, notes=notes).result()
        except InputError as error:
            return failed(f"{error.key or ''}: {error.problem}".lstrip(": "), redo=False)
        except (Exception, SystemExit) as error:
            return failed(describe(error))
        summary = result.summary
        if result.status == "failed":
            return failed(summary["cause"])
        row = {key: summary.get(key) for key in (*FIGURES, "plain_residual")} | marks(setup)
        row |= {key: summary[key] for key in (*definitions.TRACKING, "true_error") if key in summary}
        row |= {"messages": summary["messages"]["sent"], "bytes": summary["messages"]["bytes"]}
        row["warnings"] = summary["warnings"] + exposure.unkept(setup.problem)
        row["warnings"] += exposure.warnings(setup.problem) if self.period else []
        return row | {"curve": as_line("", result)["curve"]}

    def problem(self, overrides: dict[str, Any]) -> Problem:
        with tempfile.TemporaryDirectory() as scratch:
            script = variant(self._script(Path(scratch)), overrides)
            if self.period and script.model.network.period is None:
                script = script.override({"network.period": duration_text(self.period)})
            return Problem.of(script, self.plugins)

    def _script(self, scratch: Path) -> Script:
        moved = dict(self.script.moved)
        for i, (written, (name, content)) in enumerate(self.files.items()):
            moved[written] = scratch / f"{i}-{name}"
            moved[written].write_bytes(content)
        return replace(self.script, moved=moved)


def marks(setup: Setup) -> dict[str, Any]:
    # What stands in for the error is no figure for the error's column.
    blank = {} if setup.goal.solutions.known else {"error": None}
    return definitions.marks(setup.goal.measures.least_squares, setup.goal.fits_V) | blank


def describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}".removesuffix(": ")


def failed(cause: str, redo: bool = True) -> dict[str, Any]:
    """With `redo`, the fault is the machinery's and not the scenario's."""
    return dict.fromkeys(FIGURES) | {"status": "failed", "cause": cause, "curve": None, "redo": redo}
