"""The plots of sweeps and of delay margins."""

import textwrap
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Rectangle

from ..inputs import InputError
from . import bands, groups
from .bands import positive
from .groups import Row
from .legends import COLOURS, Pens, legend
from .lines import mark_zeros, over_time
from .look import ACROSS, Look, one_of
from .plots import logarithmic, named_axes, panels, titled
from .run_plots import require
from .text import literal, with_unit, words

_OUTCOMES = {
    "all converged": "#0072B2",
    "not all converged, none seen to be unstable": "#A6D3EE",
    "some unstable": "#F3C27A",
    "all unstable": "#D55E00",
    "not run": "#DDDDDD",
    "all finished, none seen to be unstable": "#8FD3BE",
}


def margin(report: dict[str, Any], look: Look) -> list[Axes]:
    layer = {"both": "both layers"}.get(report["layer"], f"the {report['layer']}' layer")
    title = titled(report["name"], f"{literal(report['method']['name'])}, constant delay on {layer}")
    (axes,) = panels(look, "delay (s)", "measured decay rate (1/s)", title=title)
    delays, rates = ([each[key] for each in report["rates"]] for key in ("delay", "rate"))
    pen = Pens(axes, [[]])[0]
    own = f"{look.called(report['method']['name'])}: " * bool(look.axes)  # they may come to hold others
    # The rates near the edge are far smaller than the undelayed one.
    if axes.get_yscale() == "linear":
        least = max(np.quantile(np.abs(rates), 0.2), 1e-30)
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(least)))
    if report["margin"] is None and axes.get_xscale() == "linear":
        axes.set_xscale("symlog", linthresh=report["period"])
    found = f"no edge up to {report['up_to']:g} s" if report["margin"] is None else ""
    axes.plot(delays, rates, marker="o", markersize=3, label=own + found if found else "", **pen)
    axes.margins(y=0.1)
    if rough := [(each["delay"], each["rate"]) for each in report["rates"] if not each["settled"]]:
        label = f"{own}rough, as too slow to settle"
        axes.plot(*np.transpose(rough), "o", color=pen["color"], mfc="white", markersize=4, label=label)
    axes.axhline(0, color="0.3", linewidth=0.8)
    if report["margin"] is not None:
        label = f"{own}margin, {report['margin']:g} s"
        axes.axvline(report["margin"], color=pen["color"], linestyle=":", label=label)
    legend(axes, look)
    return [axes]


def draw(kind: str, manifest: dict[str, Any], rows: list[Row], look: Look) -> list[Axes]:
    one_of("kind", kind, groups.kinds(manifest, rows))
    if kind != "curves" and look.x != "time":
        raise InputError(
            f"{kind} is drawn against a varied key", "Leave it out; `y` chooses the figure.", key="--x"
        )
    look.caveats.extend(groups.unfinished(manifest, rows))
    plots = {"curves": _curves, "time_to_converge": _costs, "stability": _stability, "tracking": _tracking}
    return plots[kind](manifest, rows, look)


def is_one_colour(manifest: dict[str, Any], rows: list[Row]) -> bool:
    """Of the stability map."""
    return len(np.unique(_cells(manifest, rows))) == 1


def _curves(manifest: dict[str, Any], rows: list[Row], look: Look) -> list[Axes]:
    one_of("y", look.y or "V", ("V", "error", "residual"))
    found, caption = bands.curves(manifest, rows, look)
    for curve in [row["curve"] for row in rows if row["curve"] and not found][:1]:
        require(curve, look.x, look.y)
    ends = [line["x"][-1] for own in found.values() for line in own if line["x"][-1]]
    wide = bool(ends) and max(ends) > 20 * min(ends)
    return over_time(found, titled(manifest["name"], caption), wide, look)


def _named(key: str, manifest: dict[str, Any], look: Look) -> str:
    return with_unit(key, manifest["durations"], look.called(words(key), key))


def _ticks(names: Iterable[str], width: int) -> list[str]:
    return [each if "$" in each else textwrap.fill(each, width, break_long_words=False) for each in names]


class _Across:
    """Figures of runs against the first varied key, with a line for each value of the others."""

    def __init__(self, manifest: dict[str, Any], rows: list[Row], look: Look) -> None:
        self.key, *others = manifest["vary"]
        every = groups.labelled(rows, others, manifest["durations"], look)
        self.lines, self._names = groups.some(every), groups.names(rows, self.key, look)
        self._look, self.label = look, _named(self.key, manifest, look)
        self._numbers = all(
            isinstance(each, int | float) and not isinstance(each, bool) for each in self._names
        )
        if len(self.lines) < len(every):
            look.caveats.append(f"only {len(self.lines)} of the {len(every):,} lines are drawn")

    def draw(self, axes: Axes, figure: Callable[[Row], float]) -> tuple[Pens, list[np.ndarray]]:
        """Each line's median and range. Also returns the places at which some of its runs have no figure."""
        values, missed = list(self._names), []
        pens = Pens(axes, [line.marks * self._numbers for line in self.lines])
        some = any(0 < figure(run) < np.inf for line in self.lines for run in line.runs)
        logarithmic(axes, self._numbers and max(values) > 30 * min(values) > 0, some)
        places = dict(zip(values, values, strict=True)) if self._numbers else self._places(axes)
        for i, line in enumerate(self.lines):
            shift = 0 if self._numbers else 0.4 * (i - (len(self.lines) - 1) / 2) / len(self.lines)
            found = sorted(
                (places[value] + shift, [*map(figure, runs)])
                for (value,), runs in groups.grouped(line.runs, [self.key]).items()
            )
            at, figures = np.array([place for place, _ in found]), [each for _, each in found]
            low, middle, high = (positive([*map(each, figures)]) for each in (np.min, np.median, np.max))
            # Nothing lies between two names.
            pen = pens[i] if self._numbers else {"color": pens[i]["color"], "linestyle": "none"}
            marker = "o" if self._numbers else "os"[i // len(COLOURS) % 2]
            axes.plot(
                at, middle, marker=marker, markersize=3 if self._numbers else 4, label=line.label, **pen
            )
            axes.vlines(at, low, high, color=pen["color"], linewidth=0.8)
            if self._numbers:
                axes.fill_between(at, low, high, color=pen["color"], alpha=0.2, linewidth=0)
            mark_zeros(axes, at, middle, pen["color"], self._look, len(at))
            missed.append(at[[np.inf in each for each in figures]])
        if not (some or len(axes.lines) > len(self.lines)):
            axes.set_yticks([0] * any(0 in line.get_ydata() for line in axes.lines))  # type: ignore[operator]
        return pens, missed

    def _places(self, axes: Axes) -> dict[Any, int]:
        """After the names that an earlier plot has put along the axis."""
        names = list(dict.fromkeys([*named_axes.get(axes.xaxis, ()), *self._names.values()]))
        named_axes[axes.xaxis] = names
        axes.set_xticks(range(len(names)), _ticks(names, 60 // len(names) + 4), fontsize=8)
        axes.update_datalim([(-0.4, 1), (len(names) - 0.6, 1)], updatey=False)
        return {value: names.index(name) for value, name in self._names.items()}


def _costs(manifest: dict[str, Any], rows: list[Row], look: Look) -> list[Axes]:
    """Runs without a goal have no cost of reaching it, and show their final error."""
    aimless = any(row["status"] == "finished" for row in rows) and all(
        row["status"] != "converged" for row in rows
    )
    one_of("y", y := look.y or ("error" if aimless else "time"), (*ACROSS, "error"))
    across, label = _Across(manifest, rows, look), f"{y} to converge" + " (s)" * (y == "time")
    label = "final error" if y == "error" else label

    def cost(run: Row) -> float:
        # A run that did not get there counts as never, so that the median is not one of survivors.
        never = groups.is_unstable(run) if y == "error" else run["status"] != "converged"
        return np.inf if never else np.nan if run.get(y) is None else run[y]

    if unknown := sum(np.isnan(cost(row)) for row in rows):
        look.caveats.append(f"there is no point where a run has no such figure ({unknown:,} runs)")
    (axes,) = panels(look, across.label, label, title=literal(manifest["name"]))
    pens, missed = across.draw(axes, cost)
    legend(axes, look, pens)
    if any(cost(row) == np.inf for row in rows):
        # They get a strip of their own, so that their marks cannot be read as figures.
        count = len(across.lines)
        bounds = 0, 1.02, 1, 0.06 + 0.015 * count
        strip = axes.inset_axes(
            bounds, sharex=axes, ylim=(-0.8, count - 0.2), facecolor="none" if axes.child_axes else "0.95"
        )
        for i, at in enumerate(missed):
            strip.plot(at, np.full(len(at), i), "x", color=pens[i]["color"], markersize=5)
        name = "some\nunstable" if y == "error" else "not all\nconverged"
        strip.set_yticks([(count - 1) / 2], [name], fontsize=8)
        strip.tick_params(which="both", bottom=False, left=False, labelbottom=False)
        strip.spines[:].set_visible(False)
        axes.update_datalim([(place, 1) for at in missed for place in at], updatey=False)
        axes.autoscale_view()
    return [axes]


def _tracking(manifest: dict[str, Any], rows: list[Row], look: Look) -> list[Axes]:
    names = {"tracking_mean": "mean tracking error", "tracking_worst": "worst tracking error", **ACROSS}
    one_of("y", look.y or "bytes", names)
    wanted = [look.y] if look.y else ["tracking_mean", "bytes"][: len(look.axes) or 2]
    across = _Across(manifest, rows, look)
    if broken := sum(row["status"] != "finished" for row in rows):
        look.caveats.append(f"there is no point where a run did not finish ({broken:,} runs)")
    panes = panels(look, across.label, *(names[each] for each in wanted), title=literal(manifest["name"]))
    for axes, name in zip(panes, wanted, strict=True):

        def figure(run: Row, name: str = name) -> float:
            return run[name] if run["status"] == "finished" and run.get(name) is not None else np.nan

        pens, _ = across.draw(axes, figure)
        if axes is panes[0]:
            legend(axes, look, pens)
    return panes


def _outcome(runs: list[Row], planned: int) -> int:
    """A run that failed, or is still to do, is neither converged nor unstable."""
    counts, planned = Counter(run["status"] for run in runs), max(planned, len(runs))
    if counts["failed"] == len(runs):
        return 4
    if unstable := sum(map(groups.is_unstable, runs)):
        return 2 + (unstable == planned)
    return 5 if counts["finished"] == planned else int(counts["converged"] < planned)


def _cells(manifest: dict[str, Any], rows: list[Row]) -> list[list[int]]:
    keys = list(manifest["vary"])[:2]
    runs, planned = groups.grouped(rows, keys), groups.runs_over(manifest, keys)
    across, up = (groups.grouped(rows, [key]) for key in keys)
    return [[_outcome(runs.get(x + y, []), planned) for x in across] for y in up]


def _stability(manifest: dict[str, Any], rows: list[Row], look: Look) -> list[Axes]:
    if look.y:
        raise InputError("the map has the first two varied keys on its axes", "Leave it out.", key="--y")
    keys, others = (
        list(manifest["vary"])[:2],
        [look.called(words(key), key) for key in list(manifest["vary"])[2:]],
    )
    look.caveats.extend([f"each cell holds every value of {', '.join(others)}"] * bool(others))
    (axes,) = panels(look, *(_named(key, manifest, look) for key in keys), title=literal(manifest["name"]))
    (across, up), cells = (groups.names(rows, key, look) for key in keys), _cells(manifest, rows)
    edges = np.arange(len(across) + 1) - 0.5, np.arange(len(up) + 1) - 0.5
    colours, top = ListedColormap(list(_OUTCOMES.values())), len(_OUTCOMES) - 0.5
    axes.pcolormesh(*edges, cells, cmap=colours, vmin=-0.5, vmax=top, edgecolors="white", linewidth=0.5)
    for axis, values, width in ((axes.xaxis, across, 60 // min(len(across), 9) + 2), (axes.yaxis, up, 20)):
        every = -(-len(values) // 9)
        named_axes[axis] = list(values.values())
        axis.set_ticks(range(0, len(values), every), _ticks(values.values(), width)[::every], fontsize=8)
    for i, (name, colour) in enumerate(_OUTCOMES.items()):
        if i in np.ravel(cells):
            axes.add_patch(Rectangle((0, 0), 0, 0, color=colour, linewidth=0, label=name))
    legend(axes, look if look.legend or look.axes else replace(look, legend="below"))
    return [axes]
