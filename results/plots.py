"""The look of every figure, and the plots of runs. No pyplot, so a user's own figures are untouched."""

import textwrap
import warnings
from pathlib import Path
from typing import IO, Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..inputs import InputError
from . import definitions
from .folder import replacing
from .result import Result, details_of
from .text import printable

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


def literal(text: object, longest: int = 60) -> str:
    """A user's text, safe from Matplotlib's mathematics and short enough to fit."""
    text = printable(text).replace("\n", " ")
    return (text if len(text) <= longest else f"{text[: longest - 1]}…").replace("$", r"\$")


def style(line: int) -> dict[str, Any]:
    """Dashes let a line show through its neighbour, and tell it from another of its colour."""
    turn, colour = divmod(line, len(COLOURS))
    return {"color": COLOURS[colour], "linestyle": DASHES[(colour + turn) % len(DASHES)]}


def titled(name: object, caption: str) -> str:
    return "\n".join(textwrap.wrap(literal(name) + f": {caption}" * bool(caption), 72))


def panels(
    count: int, xlabel: str, *ylabels: str, title: str = "", fit: bool = True
) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(6.4, 1.6 + 1.9 * max(count, 1.25)), layout="constrained" if fit else None)
    axes = list(figure.subplots(count, 1, sharex=True, squeeze=False)[:, 0])
    for each, ylabel in zip(axes, ylabels, strict=True):
        each.set_ylabel(ylabel)
        each.grid(color="0.9", linewidth=0.6)
        each.set_axisbelow(True)
        each.spines[["top", "right"]].set_visible(False)
    axes[-1].set_xlabel(xlabel)
    axes[0].set_title(title, loc="left", fontsize=10)
    return figure, axes


def legend(axes: Axes) -> None:
    # Handles are passed by hand, since Matplotlib would hide a label that starts with an underscore.
    drawn = [(each, str(each.get_label())) for each in (*axes.lines, *axes.patches)]
    handles = [each for each, label in drawn if label and not label.startswith("_child")]
    labels, figure = [str(each.get_label()) for each in handles], axes.get_figure()
    options: dict[str, Any] = {"fontsize": 8, "framealpha": 0.85, "edgecolor": "none"}
    large = len(handles) > len(COLOURS) or any(len(each) > 60 for each in labels)
    if large and isinstance(figure, Figure):  # inside, it would hide the curves
        options |= {"loc": "upper left", "bbox_to_anchor": (1, 1)}
        figure.set_figwidth(max(figure.get_figwidth(), 7 + 0.06 * max(map(len, labels))))
    if handles:
        axes.legend(handles, labels, **options)


def positive(values: Any) -> np.ndarray:
    """For a log axis: gaps in place of zeros, missing values and overflow."""
    values = np.array(values, float)
    return np.where((values > 1e-200) & (values < 1e200), values, np.nan)


def save(figure: Figure, path: Path) -> None:
    kind = path.suffix.lower().lstrip(".")
    if kind not in FORMATS:
        raise InputError("a plot cannot be saved in this format", "End the name in .png, .svg or .pdf.", path)
    with replacing(path) as file:
        render(figure, file, kind)


def render(figure: Figure, file: IO[bytes], kind: str) -> None:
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


def convergence(summary: dict[str, Any], details: dict[str, Any]) -> Figure:
    curves, has_V = details["curves"], not np.isnan(positive(details["curves"]["V"])).all()
    outcome = f"{literal(summary['method']['name'])}, {summary['status']} after {summary['steps']:,} steps"
    title = f"{literal(summary['name'])}: {outcome}"
    figure, axes = panels(
        1 + has_V, "time $t$ (s)", *["$V(t)$"] * has_V, "relative error", title=title, fit=False
    )
    # Every run draws this one, and its margins are known; finding them would take most of its time.
    inch = 1 / figure.get_figheight()
    figure.subplots_adjust(left=0.125, right=0.97, bottom=0.52 * inch, top=1 - 0.3 * inch, hspace=0.08)
    time, end = curves["time"], curves["time"][-1]
    marker = "o" if len(time) < 3 else None
    if has_V:
        axes[0].plot(time, positive(curves["V"]), color=COLOURS[0], marker=marker)
    residual = "least-squares residual" if summary["least_squares"] else "residual"
    axes[-1].plot(
        time, positive(curves["residual"]), color=COLOURS[1], label=residual, marker=marker, linewidth=1.2
    )
    axes[-1].plot(
        time, positive(curves["disagreement"]), "--", color=COLOURS[2], label="disagreement", linewidth=1.2
    )
    if details["tolerance"]:
        axes[-1].axhline(details["tolerance"], color="0.4", linewidth=0.8, linestyle=":", label="tolerance")
    for each in axes:
        each.set_yscale("log")
        if np.log10(np.divide(*each.get_ylim())) < -3:
            each.minorticks_off()
        each.set_xlim(0, end or None)
        shade(each, details["events"], end, labelled=each is axes[0])
        legend(each)
    return figure


def over_time(lines: dict[str, list[dict[str, Any]]], title: str, log_time: bool) -> Figure:
    """A panel for each measure. A line has `label`, `time` and `middle`, and maybe `low` and `high`."""
    names = [{"V(t)": "$V(t)$"}.get(name, name) for name in lines] or ["$V(t)$"]
    figure, panes = panels(len(names), "time $t$ (s)", *names, title=title)
    count = 0
    for axes, own in zip(panes, lines.values(), strict=False):
        for line in own:
            # A log axis has no place for t = 0, and would draw a level line in from its edge.
            shown = np.array(line["time"]) > (0 if log_time else -1)
            time, look = np.array(line["time"])[shown], style(count)
            middle, marker = positive(line["middle"])[shown], "o" if len(time) == 1 else None
            axes.plot(time, middle, marker=marker, label=literal(line["label"], 160), linewidth=1.2, **look)
            if "low" in line:
                low, high = (positive(line[key])[shown] for key in ("low", "high"))
                axes.fill_between(time, low, high, color=look["color"], alpha=0.2, linewidth=0)
            count += 1
        axes.set(yscale="log", xscale="log" if log_time else "linear")
    return figure


def overlay(runs: list[tuple[str, Result]], title: str, log_time: bool = False) -> Figure:
    """V(t) of several labelled runs; or the residual, if one has no V."""
    shown = [details_of(result) for _, result in runs]
    has_V, lines = all(any(details["curves"]["V"]) for details in shown), {}
    for (label, result), details in zip(runs, shown, strict=True):
        curves = details["curves"]
        line = {"label": label, "time": curves["time"], "middle": curves["V" if has_V else "residual"]}
        kind = definitions.V if has_V else definitions.residual_of(result.summary)
        lines.setdefault(definitions.AXES[kind], []).append(line)
    end = max(details["curves"]["time"][-1] for details in shown)
    figure = over_time(lines, literal(title), log_time and end > 0)
    events = {tuple(event.values()): event for details in shown for event in details["events"]}
    for axes in figure.axes:
        shade(axes, list(events.values()), end)
        legend(axes)
    return figure
