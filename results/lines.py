"""Draws curves over a run's course, with their bands, marks and events."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from . import bands
from .bands import positive
from .groups import Row
from .legends import Pens, legend
from .look import ACROSS, Look
from .plots import logarithmic, panels

_EVENT_COLOURS = {
    "partition": "#E69F00",
    "cut": "#CC79A7",
    "crash": "#D55E00",
    "flap": "#999999",
    "schedule": "#56B4E9",
}
DIVERGES, ZERO = "a run diverges", "exactly 0"
_MARKS = {DIVERGES: "x", ZERO: "v"}


def shade(axes: Axes, events: Sequence[Row], end: float, labelled: bool = True) -> None:
    named = {each.get_label() for each in axes.patches}
    for event in events:
        if event["at"] <= end:
            name = event.get("label", event["kind"])
            label = {"label": name} if labelled and name not in named else {}
            until = min(event["until"] or end, end)
            axes.axvspan(
                event["at"], until, color=_EVENT_COLOURS[event["kind"]], alpha=0.2, linewidth=0.5, **label
            )
            named.add(name)


def over_time(
    lines: dict[str, list[Row]], title: str, log: bool, look: Look, events: Sequence[Row] = ()
) -> list[Axes]:
    """A panel for each measure, of what `bands.line` makes."""
    names = [{"V(t)": "$V(t)$"}.get(name, name) for name in lines] or ["$V(t)$"]
    tops = [bands.ceiling(own) for own in lines.values()]
    look.caveats.extend([bands.ROUGH] * any(line["rough"] for own in lines.values() for line in own))
    look.caveats.extend(["what diverges is cut off"] * any(tops))
    panes = panels(look, ACROSS[look.x], *names, title=title)
    for axes, own, top in zip(panes, lines.values(), tops, strict=False):
        logarithmic(axes, look.xscale == "log" if look.xscale else log and not axes.lines, True)
        highest, pens = axes.dataLim.y1, Pens(axes, [line.get("marks", []) for line in own])
        for i, line in enumerate(own):
            _draw(axes, line, pens[i], top, look)
        if top:  # and not the limits, so that the axis still grows with what is drawn on it later
            axes.dataLim.y1 = max(top, highest)
            axes.autoscale_view()
        shade(axes, events, max(np.nanmax(line["x"]) for line in own))
        legend(axes, look, pens)
    return panes


def _draw(axes: Axes, line: Row, pen: dict[str, Any], top: float | None, look: Look) -> None:
    least = 0 if axes.get_xscale() == "log" else -1
    shown = line["x"] > least
    across, middle = line["x"][shown], positive(line["middle"])[shown]
    idle = " (sends nothing)" if look.x in ("messages", "bytes") else " (takes no step)"
    label, marker = line["label"] + idle * (not len(across)), "o" if len(across) == 1 else None
    axes.plot(across, middle, marker=marker, label=label, linewidth=1.2, **pen)
    if "low" in line:
        low, high = line["low"][shown], line["high"][shown]
        axes.fill_between(across, low, high, color=pen["color"], alpha=0.2, linewidth=0)
    # With many solutions the error stays near 1 as x blows up, so the curve alone may not show it.
    ends = [_last_seen(x[x > least], y[x > least], top) for x, y in line["diverging"] if (x > least).any()]
    mark(axes, DIVERGES, [x for x, _ in ends], [y for _, y in ends], pen["color"])
    mark_zeros(axes, across, middle, pen["color"], look)


def _last_seen(x: np.ndarray, y: np.ndarray, top: float | None) -> tuple[float, float]:
    """Where a curve ends, or passes the top for good."""
    inside = np.flatnonzero(positive(y) <= (top or np.inf))
    last = inside[-1] if len(inside) else -1
    if not top or last == len(x) - 1:
        return x[last], y[last]
    if last < 0 or np.isnan(positive(y[last + 1])):
        return x[last + 1], top
    return float(np.interp(np.log(top), np.log(y[last : last + 2]), x[last : last + 2])), top


def mark(axes: Axes, what: str, x: Any, y: Any, colour: str) -> None:
    """Points that a curve alone would not show, with one entry in the legend for all their kind."""
    looks: dict[str, Any] = {
        "s": 28,
        "marker": _MARKS[what],
        "linewidths": 1.2,
        "zorder": 3,
        "clip_on": False,
    }
    if len(x):
        edge: dict[str, Any] = {"transform": axes.get_xaxis_transform()} if what == ZERO else {}
        axes.scatter(x, y, color=colour, **looks | edge)
        if what not in [each.get_label() for each in axes.collections]:
            axes.scatter([], [], color="0.3", label=what, **looks)


def mark_zeros(axes: Axes, x: np.ndarray, y: np.ndarray, colour: str, look: Look, most: int = 1) -> None:
    """On the lower edge of a log axis."""
    at = x[(y == 0) & ((x > 0) | (axes.get_xscale() != "log"))][:most]
    if (look.yscale or axes.get_yscale()) == "log":
        mark(axes, ZERO, at, np.zeros(len(at)), colour)
