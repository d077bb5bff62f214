"""The plots of runs: one run's convergence, several overlaid, and the agents' states."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..inputs import InputError
from . import bands, definitions, inside
from .bands import MEASURES, positive
from .groups import Row, evenly
from .legends import COLOURS, Pens, legend
from .lines import mark_zeros, over_time, shade
from .look import ACROSS, Look, one_of
from .plots import logarithmic, panels, titled
from .text import literal

_STATES = {"x": "copies in $x_{ij}$", "distance": r"$\|x_{ij} - x^*\|$", "z": "$z_{ij}$"}
_LINES = 120  # the most that are drawn


def require(curve: dict[str, Any], *names: str | None) -> None:
    for name in filter(None, names):
        if bands.series(curve, name) is None:
            why = (
                "is too costly to compute for this system" if name in curve else "was not kept by its release"
            )
            raise InputError(f"there is no curve of {name}, as it {why}", "Draw the residual against time.")


def convergence(summary: dict[str, Any], run: Row, tolerance: float, look: Look) -> list[Axes]:
    outcome = f"{literal(summary['method']['name'])}, {summary['status']} after {summary['steps']:,} steps"
    curves, title = run["curve"], titled(summary["name"], outcome)
    if look.y or len(look.axes) == 1:
        return overlay([run], title, look)
    require(curves, look.x)
    look.caveats.extend([bands.ROUGH] * bool(curves["rough"]))
    has_V, plain = bool((positive(curves["V"]) > 0).any()), look == Look(shown=look.shown)
    panes = panels(look, ACROSS[look.x], *["$V(t)$"] * has_V, "relative size", title=title, fit=not plain)
    across, own = np.array(curves[look.x], float), look.called(run["label"])
    labels = {"residual": definitions.residual_of(summary), "disagreement": "disagreement"}
    for axes, names in zip(panes, [*[["V"]] * has_V, labels], strict=True):
        logarithmic(axes, look.xscale == "log", True)
        pens = Pens(axes, [[]] * len(names))
        for i, name in enumerate(names):
            # A user's Axes may come to hold other runs.
            label = ": ".join(filter(None, [own * bool(look.axes), labels.get(name)]))
            values, marker = positive(curves[name]), "o" if len(across) < 3 else None
            values[0] = values[0] or np.nan  # agents that start alike do not yet disagree
            axes.plot(across, values, label=label, marker=marker, linewidth=1.2, **pens[i])
            mark_zeros(axes, across, values, pens[i]["color"], look)
        if tolerance and axes is panes[-1]:
            label = "tolerance" * ("tolerance" not in [each.get_label() for each in axes.lines])
            axes.axhline(tolerance, color="0.4", linewidth=0.8, linestyle=":", label=label)
        axes.margins(x=0.01)
        if axes.get_yscale() == "log" and _decades(axes) > 3:
            axes.minorticks_off()
        shade(axes, run["events"] * (look.x == "time"), curves["time"][-1], labelled=axes is panes[0])
        legend(axes, look)
    if plain:  # every run draws this one, and finding its margins would take most of its time
        figure: Any = panes[0].figure
        inch, wide = 1 / figure.get_figheight(), min(map(_decades, panes)) < 1.5  # as in 4.9 × 10³
        top = 1 - (0.3 + 0.17 * panes[0].get_title("left").count("\n")) * inch
        figure.subplots_adjust(
            left=0.19 if wide else 0.125, right=0.97, bottom=0.52 * inch, top=top, hspace=0.08
        )
    return panes


def _decades(axes: Axes) -> float:
    low, high = axes.get_ylim()
    return float(np.log10(high / low))


def overlay(runs: list[dict[str, Any]], title: str, look: Look, log: bool = False) -> list[Axes]:
    """Of runs as `as_line` gives them. Without V for all, the residual."""
    one_of(
        "y", look.y or "V", [name for name in MEASURES if name != "disagreement" or name in runs[0]["curve"]]
    )
    has_V, lines = all(np.any(bands.series(run["curve"], "V")) for run in runs), {}
    for run in runs:
        y, axis = bands.kind_of(run, run["curve"], look.y or ("V" if has_V else "residual"))
        require(run["curve"], look.x, y)
        label = look.called(run["label"], run.get("folder", run["label"]))
        lines.setdefault(axis, []).append(bands.line(label, [run], look.x, y))
    events = {tuple(event.values()): event for run in runs for event in run["events"] if look.x == "time"}
    return over_time(
        lines, title, log and any(run["curve"]["time"][-1] for run in runs), look, [*events.values()]
    )


def states(name: str, paths: dict[str, np.ndarray], events: list[Row], look: Look) -> list[Axes]:
    """The copies of some unknowns beside the solution, each agent's distance from it, and z."""
    one_of("x", look.x, ("time", "steps"))
    wanted = [str(look.y)] if look.y != "states" else ["x"] if len(look.axes) == 1 else list(_STATES)
    if np.isnan(paths["solution"]).all() and len(wanted) > 1 and len(look.axes) != len(_STATES):
        wanted.remove("distance")
    log = look.xscale in (None, "log") and len(paths["step"]) > 20
    across = np.array(paths["time" if look.x == "time" else "step"], float)
    across[:log] = np.nan
    if "x" in wanted and len(paths["unknowns"]) > len(COLOURS):
        look.caveats.append(f"{len(COLOURS)} of the {len(paths['unknowns']):,} unknowns are drawn")
    panes = panels(
        look, ACROSS[look.x], *map(_STATES.__getitem__, wanted), title=titled(name, "the agents' states")
    )
    for axes, what in zip(panes, wanted, strict=True):
        if what == "x":
            _copies(axes, across, paths, look)
        elif what == "z":
            holder = np.repeat(np.arange(len(paths["agent"])), np.diff(paths["z_offsets"]))
            _by_agent(axes, across, paths["z"], holder, paths, look)
        else:
            _by_agent(axes, across, _distances(paths), np.arange(len(paths["agent"])), paths, look)
        logarithmic(axes, log, what == "distance")
        shade(axes, events * (look.x == "time"), across[-1], labelled=axes is panes[0])
        if what != "z" or "distance" not in wanted:  # they have the same colours
            legend(axes, look, columns=5)
    return panes


def _copies(axes: Axes, across: np.ndarray, paths: dict[str, np.ndarray], look: Look) -> None:
    unknowns, solution = evenly(len(paths["unknowns"]), len(COLOURS)), paths["solution"]
    for colour, i in zip(COLOURS, unknowns, strict=False):
        copies = np.flatnonzero(paths["columns"] == paths["unknowns"][i])
        copies = copies[evenly(len(copies), _LINES // len(unknowns))]
        first, *_ = axes.plot(across, paths["x"][:, copies], color=colour, linewidth=0.8)
        first.set_label(look.called(f"x[{paths['unknowns'][i]}]"))
        axes.plot(across, solution[:, i], ":", color=colour, linewidth=1)
    if not np.isnan(solution).all():
        moves = not np.allclose(solution, solution[-1], rtol=0, atol=1e-9 * np.abs(solution[-1]).max())
        axes.plot(
            [], [], ":", color="0.3", label=look.called("the nearest solution" if moves else "the solution")
        )


def _by_agent(
    axes: Axes,
    across: np.ndarray,
    values: np.ndarray,
    holder: np.ndarray,
    paths: dict[str, np.ndarray],
    look: Look,
) -> None:
    """A colour for each agent if there are so few, or else for each cluster."""
    few, drawn = len(paths["agent"]) <= len(COLOURS), evenly(values.shape[1], _LINES)
    names = [
        f"cluster {cluster}" + f", agent {agent}" * few
        for cluster, agent in zip(paths["cluster"], paths["agent"], strict=True)
    ]
    colours = dict(zip(dict.fromkeys(names[each] for each in holder[drawn]), cycle(COLOURS)))
    for i in drawn:
        axes.plot(across, values[:, i], color=colours[names[holder[i]]], linewidth=0.7)
    for name, colour in (
        colours.items() if len(colours) <= len(COLOURS) else [("a colour for each cluster", "0.3")]
    ):
        axes.plot([], [], color=colour, linewidth=0.8, label=look.called(name))
    if len(drawn) < values.shape[1]:
        axes.plot([], [], " ", label=f"{len(drawn)} of {values.shape[1]:,} lines")


def _distances(paths: dict[str, np.ndarray]) -> np.ndarray:
    with np.errstate(all="ignore"):
        apart = paths["x"] - inside.solution(paths)
        each = np.split(apart**2, paths["x_offsets"][1:-1], axis=1)
        return positive(np.sqrt([own.sum(axis=1) for own in each]).T)
