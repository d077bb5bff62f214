"""A run's outcome as NumPy arrays, fresh from the runner or loaded back from its folder."""

from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..inputs import InputError
from . import bands, inside, tables
from .folder import grid_tables, read_arrays, read_json, reading
from .inside import Inside, Table
from .look import Look, Target, one_of, plot
from .text import with_unit
from .trace import Trace

_MOST_DRAWN = 30_000
_STATES = ("states", "x", "distance", "z")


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
        kept: Inside = Inside(),  # noqa: B008 (it is a tuple)
    ) -> None:
        self.summary = summary
        self.solution = solution
        self.x, self.z = states["x"], states["z"]
        self.x_offsets, self.z_offsets = states["x_offsets"], states["z_offsets"]
        self._states = states
        self._details = details
        self._trace = trace
        self._kept = kept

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

    @cached_property
    def trajectories(self) -> Table:
        """With `output.states`, the arrays of trajectories.npz."""
        return self._kept.trajectories or inside.read_trajectories(self._keeping("trajectories", "states"))

    @cached_property
    def messages(self) -> Table:
        """With `output.messages`, the columns of messages.csv. A relay is agent -1."""
        return self._kept.messages or inside.read_messages(self._keeping("message_log", "messages"))

    def plot(self, path: Target = None, *, ax: Any = None, **options: Any) -> Any:
        """Draw the convergence plot, or with `y` one measure or "states". Returns the (first) Axes.

        `path` saves it as .png, .svg or .pdf. `ax` is an Axes, or one for each panel. The options are x, y,
        size, title, xlabel, ylabel, xscale, yscale, labels and legend.
        """
        from . import run_plots

        def draw(look: Look) -> list[Any]:
            if look.y in _STATES:
                return run_plots.states(
                    self.summary["name"], self.trajectories, self._details["events"], look
                )
            one_of("y", look.y or "V", (*bands.MEASURES, *_STATES))
            run = as_line(self.summary["method"]["name"], self, look)
            return run_plots.convergence(self.summary, run, self._details["tolerance"], look)

        return plot(draw, path, ax, options)

    def to_frame(self, table: str = "trace") -> Any:
        """A pandas DataFrame of `trace`, `curves`, `states`, `messages`, `buses` or `branches`."""
        found = {
            "trace": lambda: self.trace,
            "curves": lambda: _counted(self._details["curves"]),
            "states": lambda: inside.tidy(self.trajectories),
            "messages": lambda: self.messages,
        }
        return tables.frame(found | {name: each.copy for name, each in self.grid.items()}, table)

    def _keeping(self, told: str, key: str) -> Path:
        """Its folder, if the summary has told of what this key of `output` keeps there."""
        if told not in self.summary or not self.folder:
            raise InputError(f"this run did not keep its {key}", f"Run it with `output.{key}: true`.")
        return self.folder

    def _repr_html_(self) -> str:
        summary = self.summary
        facts = {
            key: summary.get(key) for key in ("cause", "remedy", "steps", "time", "V", "residual", "error")
        }
        facts |= {
            "messages": summary["messages"]["sent"],
            "bytes": summary["messages"]["bytes"],
            "folder": self.folder,
        }
        rows = [(with_unit(key, ()), value) for key, value in facts.items() if value is not None]
        return tables.as_html(f"{summary['name']}: {summary['method']['name']}, {self.status}", (), rows)

    def __repr__(self) -> str:
        return f"<Result {self.summary['name']!r}: {self.status} after {self.steps} steps>"


def load_run(folder: str | PathLike[str]) -> Result:
    """The result in a run folder."""
    path = Path(folder)
    summary = read_json(path / "summary.json", ("name", "status", "steps", "method", "messages"))
    details = read_json(path / "details.json", ("curves", "events"))
    with reading(path):
        solution, states = np.loadtxt(path / "solution.csv", ndmin=1), read_arrays(path / "states.npz")
        return Result(summary, solution, states, details, Trace(path / "trace.csv"))


def _counted(curves: dict[str, list]) -> Table:
    """With the names and types that the other tables have."""
    table = {"step" if name == "steps" else name: np.array(each, float) for name, each in curves.items()}
    whole = [name for name in ("step", "messages", "bytes") if np.isfinite(table.get(name, np.nan)).all()]
    return table | {name: table[name].astype(np.int64) for name in whole}


def as_line(label: str, result: Result, look: Look | None = None) -> dict[str, Any]:
    """What a figure draws of it. Without a `look` that is thinned, to be stored."""
    summary, details = result.summary, result._details
    if look and look.x in ("time", "steps") and look.y != "error":
        curve = finest(result, _MOST_DRAWN)
    else:
        curve = details["curves"] | {
            "rough": bands.too_rough(details["curves"]["time"], details.get("scales", []))
        }
    return {
        "label": label,
        "curve": curve if look else bands.thinned(curve, "residual" if "V_note" in summary else "V"),
        "events": details["events"],
        **{key: summary.get(key) for key in ("least_squares", "status", "unstable")},
    }


def finest(result: Result, most: int) -> dict[str, Any]:
    """The regular samples and, between them, the trace's rows, or about the `most` that show their range."""
    curves, scales = result._details["curves"], result._details.get("scales", [])
    if len(curves["time"]) > result.steps:
        return curves | {"rough": []}
    names, trace = ("time", "V", "residual", "disagreement"), result.trace
    rough = bands.too_rough(np.union1d(curves["time"], trace["time"]), scales)
    kept = bands.extremes([trace[name] for name in names[1:]], most)
    steps = np.rint(np.array(curves["time"]) / result.summary["period"])
    steps, at = np.unique(np.append(steps, trace["step"][kept]), return_index=True)
    found = {name: np.append(np.array(curves[name], float), trace[name][kept])[at] for name in names}
    return found | {"steps": steps, "rough": rough}


def details_of(result: Result) -> dict[str, Any]:
    """What the plots and the report draw."""
    return result._details
