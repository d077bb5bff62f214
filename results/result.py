"""A run's outcome as NumPy arrays, fresh from the runner or loaded back from its folder."""

import zipfile
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..inputs import InputError
from .folder import grid_tables, read_json
from .trace import Trace


class Result:
    """Made by `run`, `resume` and `load_run`."""

    summary: dict[str, Any]
    """What summary.json holds."""
    solution: np.ndarray
    """x̄, the mean of the agents' copies of each unknown."""
    x: np.ndarray
    """The agents' states, stacked as in the paper. Agent a has `x[x_offsets[a]:x_offsets[a + 1]]`."""
    z: np.ndarray
    x_offsets: np.ndarray
    z_offsets: np.ndarray

    def __init__(
        self,
        summary: dict[str, Any],
        solution: np.ndarray,
        states: dict[str, np.ndarray],
        details: dict[str, Any],
        trace: Trace,
    ) -> None:
        self.summary = summary
        self.solution = solution
        self.x, self.z = states["x"], states["z"]
        self.x_offsets, self.z_offsets = states["x_offsets"], states["z_offsets"]
        self._states = states
        self._details = details
        self._trace = trace

    @property
    def status(self) -> str:
        return self.summary["status"]

    @property
    def steps(self) -> int:
        return self.summary["steps"]

    @property
    def folder(self) -> Path | None:
        return self._trace.path and self._trace.path.parent

    @cached_property
    def trace(self) -> dict[str, np.ndarray]:
        """The columns of trace.csv: step, time, V, residual and disagreement. An empty V is NaN."""
        return self._trace.read()

    @property
    def grid(self) -> dict[str, dict[str, np.ndarray]]:
        """For a power grid, the columns of buses.csv and branches.csv under `buses` and `branches`."""
        return grid_tables(self._states)

    @cached_property
    def memory(self) -> dict[str, Any]:
        """The method's memory at the end: `memory[name][agent]`. A list where the agents' shapes differ."""
        found = {}
        for name in (key.removeprefix("memory_") for key in self._states if key.startswith("memory_")):
            values, shapes = self._states[f"memory_{name}"], self._states[f"shape_{name}"]
            if (shapes == shapes[0]).all():
                found[name] = values.reshape(len(shapes), *shapes[0])
            else:
                found[name] = list(
                    map(np.reshape, np.split(values, shapes.prod(axis=1).cumsum()[:-1]), shapes)
                )
        return found

    def plot(self, path: str | PathLike[str]) -> None:
        """Save the convergence plot as .png, .svg or .pdf."""
        from . import plots

        plots.save(plots.convergence(self.summary, self._details), Path(path))

    def __repr__(self) -> str:
        return f"<Result {self.summary['name']!r}: {self.status} after {self.steps} steps>"


def load_run(folder: str | PathLike[str]) -> Result:
    """The result in a run folder."""
    path = Path(folder)
    summary = read_json(path / "summary.json", ("name", "status", "steps", "method", "messages"))
    details = read_json(path / "details.json", ("curves", "events"))
    try:
        with np.load(path / "states.npz", allow_pickle=False) as states:
            return Result(
                summary,
                np.loadtxt(path / "solution.csv", ndmin=1),
                dict(states),
                details,
                Trace(path / "trace.csv"),
            )
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"the run folder is damaged: {error}", "Restore it, or run again.", path) from None


def details_of(result: Result) -> dict[str, Any]:
    """What the plots and the report draw."""
    return result._details
