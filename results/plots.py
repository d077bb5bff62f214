"""The parts of every figure. pyplot hears only of one that is to be shown, so a user's own are untouched."""

import importlib
import re
import textwrap
import warnings
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import IO, Any
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib import rc_context, rcParams
from matplotlib.axes import Axes
from matplotlib.cbook import is_math_text
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from matplotlib.text import Text
from matplotlib.ticker import ScalarFormatter

from ..inputs import InputError
from . import bands
from .bands import positive
from .folder import replacing
from .groups import Row
from .legends import Pens, legend
from .look import ACROSS, Look
from .text import literal

FORMATS = ("png", "svg", "pdf")
_EVENT_COLOURS = {
    "partition": "#E69F00",
    "cut": "#CC79A7",
    "crash": "#D55E00",
    "flap": "#999999",
    "schedule": "#56B4E9",
}
DIVERGES, ZERO = "a run diverges", "exactly 0"
_MARKS = {DIVERGES: "x", ZERO: "v"}
_written: WeakKeyDictionary[Any, str] = WeakKeyDictionary()  # on each title and label, to tell a user's own
_caveats: WeakKeyDictionary[Axes, list[str]] = WeakKeyDictionary()
named_axes: WeakKeyDictionary[Any, list[str]] = WeakKeyDictionary()  # the names along each such axis


def check_mathematics(look: Look) -> None:
    given = {"title": look.title, "xlabel": look.xlabel, "ylabel": look.ylabel}
    for name, text in [*given.items(), *(("label", each) for each in look.labels.values())]:
        try:
            if is_math_text(text) and not rcParams["text.usetex"]:
                for line in str(text).splitlines():
                    MathTextParser("path").parse(line)
        except ValueError as error:
            reason = re.sub(r"^\w+: |(, found .*|\s*\(at char.*)", "", str(error).strip().splitlines()[-1])
            remedy = r"Matplotlib knows a part of TeX, such as \mathbf. A plain dollar is \$."
            raise InputError(f"{text} cannot be set: {reason}", remedy, key=f"--{name}") from None


def panels(look: Look, xlabel: str, *ylabels: str, title: str = "", fit: bool = True) -> list[Axes]:
    """The title gains the caveats. Axes that were given keep what the user has written on them."""
    if look.axes and len(look.axes) != len(ylabels):
        problem = f"this takes {len(ylabels)} Axes, for {' and '.join(ylabels)}, and got {len(look.axes)}"
        raise InputError(problem, "Give `ax` one for each; or choose another `y`.")
    if not (panes := list(look.axes)):
        size, layout = look.size or (6.4, 1.6 + 1.9 * max(len(ylabels), 1.25)), "constrained" if fit else None
        make = importlib.import_module("matplotlib.pyplot").figure if look.shown else Figure
        figure = make(figsize=size, layout=layout)
        panes = list(figure.subplots(len(ylabels), sharex=True, squeeze=False)[:, 0])
        room = max(round(13 * (size[1] - 0.9) / len(panes)), 13)  # characters
        ylabels = tuple(each if "$" in each else textwrap.fill(each, room) for each in ylabels)
    for each, ylabel in zip(panes, ylabels, strict=True):
        _name(each.yaxis.label, ylabel)
        each.grid(color="0.9", linewidth=0.6)
        each.set_axisbelow(True)
        each.spines[["top", "right"]].set_visible(False)
    _name(panes[-1].xaxis.label, xlabel)
    _entitle(panes[0], title, look.caveats)
    return panes


def _name(label: Text, text: str) -> None:
    """An axis that two of our plots share names what both have on it."""
    old = label.get_text()
    if not old or (_written.get(label) == old and text not in old):
        _written[label] = f"{old}, {text}" if old else text
        label.set_text(_written[label])


def _entitle(axes: Axes, title: str, caveats: list[str]) -> None:
    """Over several plots, only the caveats of each still hold."""
    if axes in _caveats:
        title, caveats = "", list(dict.fromkeys([*_caveats[axes], *caveats]))
    if "".join(map(axes.get_title, ("left", "center", "right"))) == _written.get(axes, ""):
        text, room = "; ".join(filter(None, [title, *caveats])), 14 * axes.bbox.width / axes.figure.dpi
        _written[axes] = textwrap.fill(text, max(round(room), 20), break_on_hyphens=False)
        axes.set_title(_written[axes], loc="left", fontsize=10)
    _caveats[axes] = caveats


def logarithmic(axes: Axes, x: bool, y: bool) -> None:
    """Unless the user has chosen a scale other than the default. Call it before drawing."""
    if x and axes.get_xscale() == "linear":
        axes.set_xscale("log", nonpositive="mask")  # or a level line would come in from the edge
    if y and axes.get_yscale() == "linear":
        axes.set_yscale("log")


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


def finish(panes: list[Axes], look: Look) -> None:
    """What was asked for overrules what the figure chose. Such text may hold mathematics."""
    if look.title is not None:
        panes[0].set_title(look.title, loc="left", fontsize=10)
    for axes, name in ((panes[-1], "xlabel"), (panes[0], "ylabel")):
        if getattr(look, name) is not None:
            axes.set(**{name: getattr(look, name)})
    for axes, name in product(panes, "xy"):
        if scale := getattr(look, f"{name}scale"):
            if getattr(axes, f"{name}axis") in named_axes:
                raise InputError("this axis has names, and no scale", "Leave it out.", key=f"--{name}scale")
            masked = {"nonpositive": "mask"} if (name, scale) == ("x", "log") else {}
            getattr(axes, f"set_{name}scale")(scale, **masked)
    if isinstance(formatter := panes[-1].xaxis.get_major_formatter(), ScalarFormatter):
        formatter.set_powerlimits((-4, 4))  # or counts of bytes would run into each other
        formatter.set_useMathText(True)


def titled(name: object, caption: str) -> str:
    return literal(name) + f": {caption}" * bool(caption)


def save(figure: Any, path: Path) -> None:
    kind = path.suffix.lower().lstrip(".")
    if kind not in FORMATS:
        raise InputError("a plot cannot be saved in this format", "End the name in .png, .svg or .pdf.", path)
    with replacing(path) as file:
        render(figure, file, kind)


def render(figure: Any, file: IO[bytes], kind: str) -> None:
    # Journals refuse Type 3 fonts. Warnings here are of glyphs that the font lacks, or of empty axes.
    with rc_context({"pdf.fonttype": 42}), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        figure.savefig(file, format=kind, dpi=200)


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
