"""One run of a sweep, as it is sent to a process or a Dask worker that may share no files with the runner."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..agents.method import Method
from ..inputs import InputError
from ..results.result import details_of
from ..scenarios.execution import Execution
from ..scenarios.interrupt import Interrupt
from ..scenarios.listener import Deaf
from ..scenarios.runner import Runner
from ..scenarios.scenario import Problem
from ..scenarios.script import Script
from ..scenarios.setup import Setup

FIGURES = ("status", "steps", "time", "V", "rate", "residual", "cause")

_CURVE_POINTS = 120


@dataclass(frozen=True)
class Job:
    script: Script
    plugins: list[type[Method]]
    engine: str | None  # None for the compiled one where it can be used
    files: dict[str, tuple[str, bytes]]  # the name and content of each file that the scenario names

    def __call__(self, overrides: dict[str, Any], stopping: Callable[[], bool] = bool) -> dict[str, Any]:
        """The run's figures and a thinned curve. Whatever goes wrong is its status."""
        try:
            with tempfile.TemporaryDirectory() as scratch:
                setup = Setup(Problem(self._script(Path(scratch)).override(overrides), self.plugins))
            execution = Execution(self.engine or ("compiled" if setup.is_built_in else "agents"), threads=1)
            result = Runner(setup, execution, listener=Deaf(), interrupt=Interrupt(stopping)).run()
        except InputError as error:
            return failed(f"{error.key or ''}: {error.problem}".lstrip(": "))
        except Exception as error:
            return failed(f"{type(error).__name__}: {error}")
        curves = details_of(result)["curves"]
        name = "V" if setup.measures.knows_V else "residual"
        at = np.unique(np.searchsorted(curves["time"], np.linspace(0, curves["time"][-1], _CURVE_POINTS)))
        curve = {"of": name, "time": [curves["time"][i] for i in at], "value": [curves[name][i] for i in at]}
        return {key: result.summary[key] for key in FIGURES} | {"curve": curve}

    def _script(self, scratch: Path) -> Script:
        moved = dict(self.script.moved)
        for i, (written, (name, content)) in enumerate(self.files.items()):
            moved[written] = scratch / f"{i}-{name}"
            moved[written].write_bytes(content)
        return replace(self.script, moved=moved)


def failed(cause: str) -> dict[str, Any]:
    return dict.fromkeys(FIGURES) | {"status": "failed", "cause": cause, "curve": None}
