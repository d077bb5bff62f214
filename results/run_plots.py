"""The plots of runs: one run's convergence, several overlaid, and the agents' states."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..inputs import InputError
from . import bands, definitions, groups
from .look import ACROSS, Look, one_of
from .plots import COLOURS, legend, over_time, panels, positive, shade, titled
from .text import literal

MEASURES = ("V", "error", "residual", "disagreement")
_UNKNOWNS, _LINES = len(COLOURS), 120  # the most that are drawn


def require(curve: dict[str, Any], *names: str | None) -> None:
    for name in filter(None, names):
        if bands.series(curve, name) is None:
            why = (
                "is too costly to compute for this system" if name in curve else "was not kept by its release"
            )
            raise InputError(f"there is no curve of {name}, as it {why}", "Draw the residual against time.")


def convergence(summary: dict[str, Any], details: dict[str, Any], look: Look) -> list[Axes]:
    outcome = f"{literal(summary['method']['name'])}, {summary['status']} after {summary['steps']:,} steps"
    curves, title = details["curves"], titled(summary["name"], outcome)
    if look.y or look.ax is not None:
        run = {"label": summary["method"]["name"], "curve": curves, "events": details["events"]}
        return overlay([run | {"least_squares": summary["least_squares"]}], title, look)
    require(curves, look.x)
    has_V, plain = not np.isnan(positive(curves["V"])).all(), look == Look(shown=look.shown)
    panes = panels(look, ACROSS[look.x], *["$V(t)$"] * has_V, "relative size", title=title, fit=not plain)
    if plain:  # every run draws this one, and finding its margins would take most of its time
        figure: Any = panes[0].figure
        inch = 1 / figure.get_figheight()
        top = 1 - (0.3 + 0.17 * panes[0].get_title("left").count("\n")) * inch
        figure.subplots_adjust(left=0.125, right=0.97, bottom=0.52 * inch, top=top, hspace=0.08)
    across = np.array(curves[look.x], float)
    across[: look.xscale == "log"] = np.nan
    marker = "o" if len(across) < 3 else None
    if has_V:
        panes[0].plot(across, positive(curves["V"]), color=COLOURS[0], marker=marker)
    residual = definitions.residual_of(summary)
    last = panes[-1]
    last.plot(
        across, positive(curves["residual"]), color=COLOURS[1], label=residual, marker=marker, linewidth=1.2
    )
    last.plot(
        across, positive(curves["disagreement"]), "--", color=COLOURS[2], label="disagreement", linewidth=1.2
    )
    if details["tolerance"]:
        last.axhline(details["tolerance"], color="0.4", linewidth=0.8, linestyle=":", label="tolerance")
    for each in panes:
        each.set_yscale(look.yscale or "log")
        if each.get_yscale() == "log" and np.log10(np.divide(*each.get_ylim())) < -3:
            each.minorticks_off()
        if look.xscale != "log":
            each.set_xlim(0, across[-1] or None)
        shade(each, details["events"] * (look.x == "time"), curves["time"][-1], labelled=each is panes[0])
        legend(each, look)
    return panes


def overlay(runs: list[dict[str, Any]], title: str, look: Look, log: bool = False) -> list[Axes]:
    """Each run has a `label`, a `curve`, `least_squares` and `events`. Without V for all, the residual."""
    one_of(
        "y", look.y or "V", [name for name in MEASURES if name != "disagreement" or name in runs[0]["curve"]]
    )
    has_V, lines = all(np.any(bands.series(run["curve"], "V")) for run in runs), {}
    for run in runs:
        y, axis = bands.kind_of(run, run["curve"], look.y or ("V" if has_V else "residual"))
        require(run["curve"], look.x, y)
        across, values = (bands.series(run["curve"], name) for name in (look.x, y))
        label = look.labels.get(run["label"], run["label"])
        lines.setdefault(axis, []).append({"label": label, "x": across, "middle": values})
    end = max(run["curve"]["time"][-1] for run in runs)
    panes = over_time(lines, title, log and end > 0, look)
    events = {tuple(event.values()): event for run in runs for event in run["events"] if look.x == "time"}
    for axes in panes:
        named = {each.get_label() for each in axes.patches}
        shade(axes, [each for each in events.values() if each["kind"] not in named], end)
        legend(axes, look)
    return panes


def states(name: str, paths: dict[str, np.ndarray], look: Look) -> list[Axes]:
    """The copies of some unknowns beside the solution, each agent's distance from it, and z."""
    one_of("x", look.x, ("time", "steps"))
    known = not np.isnan(paths["solution"]).all()
    log = look.xscale in (None, "log") and len(paths["step"]) > 20
    wanted = {"states": ["x", "distance", "z"] if look.ax is None else ["x"]}.get(look.y or "", [look.y])
    wanted = [each for each in wanted if each != "distance" or known or len(wanted) == 1]
    across, rows = paths["time" if look.x == "time" else "step"][log:], slice(log, None)
    unknowns, total = groups.evenly(len(paths["unknowns"]), _UNKNOWNS), len(paths["unknowns"])
    caption = "the agents' states" + f", for {len(unknowns)} of {total:,} unknowns" * (len(unknowns) < total)
    names = {"x": "copies in $x_{ij}$", "distance": r"$\|x_{ij} - x^*\|$", "z": "$z_{ij}$"}
    panes = panels(look, ACROSS[look.x], *(names[str(each)] for each in wanted), title=titled(name, caption))
    for axes, what in zip(panes, wanted, strict=True):
        if what == "x":
            for colour, i in zip(COLOURS, unknowns, strict=False):
                copies = np.flatnonzero(paths["columns"] == paths["unknowns"][i])
                copies = copies[groups.evenly(len(copies), _LINES // len(unknowns))]
                axes.plot(across, paths["x"][rows, copies], color=colour, linewidth=0.8)
                axes.plot(across, paths["solution"][rows, i], ":", color=colour, linewidth=1)
            axes.plot([], [], color="0.3", linewidth=0.8, label="a copy; a colour for each unknown")
            axes.plot([], [], ":", color="0.3", label="the solution" if known else "")
        else:
            values = paths["z"] if what == "z" else _distances(paths)
            holder = (
                np.repeat(paths["cluster"], np.diff(paths["z_offsets"])) if what == "z" else paths["cluster"]
            )
            for i in groups.evenly(values.shape[1], _LINES):
                axes.plot(across, values[rows, i], color=COLOURS[holder[i] % len(COLOURS)], linewidth=0.7)
            each = "an entry" if what == "z" else "an agent"
            fewer = f" ({_LINES} of {values.shape[1]:,})" * (values.shape[1] > _LINES)
            axes.plot([], [], color="0.3", linewidth=0.8, label=f"{each}{fewer}; a colour for each cluster")
        axes.set(xscale="log" if log else "linear", yscale="log" if what == "distance" else "linear")
        legend(axes, look)
    return panes


def _distances(paths: dict[str, np.ndarray]) -> np.ndarray:
    with np.errstate(all="ignore"):
        apart = paths["x"] - paths["solution"][:, np.searchsorted(paths["unknowns"], paths["columns"])]
        each = np.split(apart**2, paths["x_offsets"][1:-1], axis=1)
        return positive(np.sqrt([own.sum(axis=1) for own in each]).T)
