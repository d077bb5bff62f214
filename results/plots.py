"""The parts of every figure. pyplot hears only of one that is to be shown, so a user's own are untouched."""

import importlib
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..inputs import InputError
from .folder import replacing
from .look import ACROSS, Look
from .text import literal

FORMATS = ("png", "svg", "pdf")
# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
DASHES = ("-", "--", "-.", ":")
_EVENT_COLOURS = {
    "partition": "#E69F00",
    "cut": "#CC79A7",
    "crash": "#D55E00",
    "flap": "#999999",
    "schedule": "#56B4E9",
}


def style(line: int, marks: Sequence[tuple[int, str]] = ()) -> dict[str, Any]:
    """Dashes let a line show through its neighbour, and tell it from another of its colour."""
    turn, colour = divmod(line, len(COLOURS))
    colour, dashes = (marks[0][0], marks[1][0]) if marks else (colour, (colour + turn) % len(DASHES))
    return {"color": COLOURS[colour], "linestyle": DASHES[dashes]}


def titled(name: object, caption: str) -> str:
    return literal(name) + f": {caption}" * bool(caption)


def panels(look: Look, xlabel: str, *ylabels: str, title: str = "", fit: bool = True) -> list[Axes]:
    if look.ax is not None and len(ylabels) > 1:
        raise InputError(f"this takes {len(ylabels)} panels, and an Axes holds one", "Choose one with `y`.")
    if look.ax is not None:
        panes = [look.ax]
    else:
        size, layout = look.size or (6.4, 1.6 + 1.9 * max(len(ylabels), 1.25)), "constrained" if fit else None
        make = importlib.import_module("matplotlib.pyplot").figure if look.shown else Figure
        panes = list(
            make(figsize=size, layout=layout).subplots(len(ylabels), sharex=True, squeeze=False)[:, 0]
        )
    for each, ylabel in zip(panes, ylabels, strict=True):
        each.set_ylabel(ylabel)
        each.grid(color="0.9", linewidth=0.6)
        each.set_axisbelow(True)
        each.spines[["top", "right"]].set_visible(False)
    panes[-1].set_xlabel(xlabel)
    inches = panes[0].get_position().width * panes[0].figure.get_figwidth()
    panes[0].set_title(textwrap.fill(title, max(round(14 * inches), 20)), loc="left", fontsize=10)
    return panes


def finish(panes: list[Axes], look: Look) -> None:
    """What was asked for overrules what the figure chose. Such text may hold mathematics."""
    if look.title is not None:
        for each in panes:
            each.set_title("", loc="left")
        panes[0].set_title(look.title, loc="left", fontsize=10)
    asked = {"xlabel": look.xlabel, "xscale": look.xscale}, {"ylabel": look.ylabel, "yscale": look.yscale}
    for axes, settings in zip((panes[-1], panes[0]), asked, strict=True):
        axes.set(**{name: value for name, value in settings.items() if value is not None})


def legend(axes: Axes, look: Look, marks: Sequence[Sequence[tuple[int, str]]] = ()) -> None:
    """With every line's `marks`, it names each colour and each kind of dashes once."""
    # Handles are passed by hand, since Matplotlib would hide a label that starts with an underscore.
    drawn: list[Any] = [*axes.lines, *axes.patches]
    if marks and all(marks):
        colours, dashes = (sorted({each[i] for each in marks}) for i in range(2))
        drawn = [Line2D([], [], color=COLOURS[i], label=literal(text, 160)) for i, text in colours]
        drawn += [
            Line2D([], [], color="0.3", linestyle=DASHES[i], label=literal(text, 160)) for i, text in dashes
        ]
    handles = [each for each in drawn if each.get_label() and not each.get_label().startswith("_child")]
    labels, figure = [str(each.get_label()) for each in handles], axes.get_figure()
    options: dict[str, Any] = {"fontsize": 8, "framealpha": 0.85, "edgecolor": "none"}
    large = len(handles) > len(COLOURS) or any(len(each) > 60 for each in labels)
    if large and look.ax is None and isinstance(figure, Figure):  # inside, it would hide the curves
        options |= {"loc": "upper left", "bbox_to_anchor": (1, 1)}
        if not look.size:
            figure.set_figwidth(max(figure.get_figwidth(), 7 + 0.06 * max(map(len, labels))))
    if handles:
        axes.legend(handles, labels, **options)


def positive(values: Any) -> np.ndarray:
    """For a log axis: gaps in place of zeros, missing values and overflow."""
    values = np.array(values, float)
    return np.where((values > 1e-200) & (values < 1e200), values, np.nan)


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


def shade(axes: Axes, events: list[dict[str, Any]], end: float, labelled: bool = True) -> None:
    named = set()
    for event in events:
        if event["at"] <= end:
            label = {"label": event["kind"]} if labelled and event["kind"] not in named else {}
            until = min(event["until"] or end, end)
            axes.axvspan(
                event["at"], until, color=_EVENT_COLOURS[event["kind"]], alpha=0.2, linewidth=0.5, **label
            )
            named.add(event["kind"])


def over_time(lines: dict[str, list[dict[str, Any]]], title: str, log: bool, look: Look) -> list[Axes]:
    """A panel for each measure. A line has `label`, `x` and `middle`, and maybe `low`, `high` and `marks`."""
    names = [{"V(t)": "$V(t)$"}.get(name, name) for name in lines] or ["$V(t)$"]
    tops = [_ceiling(own) for own in lines.values()]
    title += "; what diverges is cut off" * (any(tops) and bool(title))
    panes = panels(look, ACROSS[look.x], *names, title=title)
    count, log = len(panes[0].lines), look.xscale == "log" if look.xscale else log
    for axes, own, top in zip(panes, lines.values(), tops, strict=False):
        for line in own:
            # A log axis has no place for 0, and would draw a level line in from its edge.
            shown = np.array(line["x"], float) > (0 if log else -1)
            across, looks = np.array(line["x"])[shown], style(count, line.get("marks", ()))
            middle, marker = positive(line["middle"])[shown], "o" if len(across) == 1 else None
            label = literal(line["label"], 160) + " (stays at 0)" * (not len(across))
            axes.plot(across, middle, marker=marker, label=label, linewidth=1.2, **looks)
            if "low" in line:
                low, high = (positive(line[key])[shown] for key in ("low", "high"))
                axes.fill_between(across, low, high, color=looks["color"], alpha=0.2, linewidth=0)
            count += 1
        axes.set(yscale="log", xscale="log" if log else "linear")
        if top:
            least = min(np.nanmin(positive(line.get("low", line["middle"])), initial=top) for line in own)
            axes.set_ylim(least / (top / least) ** 0.04, top)
    return panes


def _ceiling(lines: list[dict[str, Any]]) -> float | None:
    """Where to end an axis that lines which blow up would stretch, at the cost of the others."""
    curves = [positive(line[key]) for line in lines for key in ("low", "middle", "high") if key in line]
    curves = [kept for each in curves if len(kept := each[~np.isnan(each)])]
    calm = [each.max() for each in curves if each[-1] < 1000 * each[:3].max()]
    return 100 * max(calm) if calm and max(map(np.max, curves)) > 1000 * max(calm) else None
