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
from .look import ACROSS, Look, one_of
from .plots import logarithmic, over_time, panels, titled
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
    axes.plot(delays, rates, "o-", color=COLOURS[0], markersize=3)
    axes.margins(y=0.1)
    if rough := [(each["delay"], each["rate"]) for each in report["rates"] if not each["settled"]]:
        axes.plot(
            *np.transpose(rough),
            "o",
            color=COLOURS[0],
            mfc="white",
            markersize=4,
            label="rough: too slow to settle",
        )
    axes.axhline(0, color="0.3", linewidth=0.8)
    # The rates near the edge are far smaller than the undelayed one.
    axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(max(np.quantile(np.abs(rates), 0.2), 1e-30))))
    if report["margin"] is None:
        axes.set_xscale("symlog", linthresh=report["period"])
        axes.plot([], [], " ", label=f"no edge up to {report['up_to']:g} s")
    else:
        axes.axvline(
            report["margin"], color=COLOURS[1], linestyle="--", label=f"margin, {report['margin']:g} s"
        )
    legend(axes, look)
    return [axes]


def draw(kind: str, manifest: dict[str, Any], rows: list[Row], look: Look) -> list[Axes]:
    one_of("kind", kind, groups.kinds(manifest, rows))
    if kind != "curves" and look.x != "time":
        raise InputError(
            f"{kind} is drawn against a varied key", "Leave it out; `y` chooses the figure.", key="--x"
        )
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
        self.label = _named(self.key, manifest, look)
        self._numbers = all(
            isinstance(each, int | float) and not isinstance(each, bool) for each in self._names
        )
        if len(self.lines) < len(every):
            look.caveats.append(f"only {len(self.lines)} of the {len(every):,} lines are drawn")
        if len(rows) < (total := groups.runs_over(manifest, ())):
            look.caveats.append(f"only {len(rows):,} of the {total:,} runs are done")

    def draw(self, axes: Axes, figure: Callable[[Row], float]) -> tuple[Pens, list[np.ndarray]]:
        """Each line's median and range. Also returns the places at which some of its runs have no figure."""
        values, missed = list(self._names), []
        pens = Pens(axes, [line.marks * self._numbers for line in self.lines])
        if not self._numbers:
            axes.set_xticks(
                range(len(values)), _ticks(self._names.values(), 60 // len(values) + 4), fontsize=8
            )
            axes.update_datalim([(-0.4, 1), (len(values) - 0.6, 1)], updatey=False)
        for i, line in enumerate(self.lines):
            shift = 0.4 * (i - (len(self.lines) - 1) / 2) / len(self.lines)
            found = sorted(
                (value if self._numbers else values.index(value) + shift, [*map(figure, runs)])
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
            missed.append(at[[not np.isfinite(each).all() for each in figures]])
        some = any(0 < figure(run) < np.inf for line in self.lines for run in line.runs)
        logarithmic(axes, self._numbers and max(values) > 30 * min(values) > 0, some)
        if not some:
            axes.set_yticks([])
        return pens, missed


def _costs(manifest: dict[str, Any], rows: list[Row], look: Look) -> list[Axes]:
    """Runs without a goal have no cost of reaching it, and show their final error."""
    aimless = any(row["status"] == "finished" for row in rows) and all(
        row["status"] != "converged" for row in rows
    )
    one_of("y", y := look.y or ("error" if aimless else "time"), (*ACROSS, "error"))
    across, label = _Across(manifest, rows, look), f"{y} to converge" + " (s)" * (y == "time")
    label = "final error" if y == "error" else label
    (axes,) = panels(look, across.label, label, title=literal(manifest["name"]))

    def cost(run: Row) -> float:
        # A run that did not get there counts as never, so that the median is not one of survivors.
        never = groups.is_unstable(run) if y == "error" else run["status"] != "converged"
        return np.inf if never else np.nan if run.get(y) is None else run[y]

    pens, missed = across.draw(axes, cost)
    legend(axes, look, pens)
    if any(cost(row) == np.inf for row in rows):
        # They get a strip of their own, so that their marks cannot be read as figures.
        count = len(across.lines)
        bounds = 0, 1.02, 1, 0.06 + 0.015 * count
        strip = axes.inset_axes(bounds, sharex=axes, ylim=(-0.8, count - 0.2), facecolor="0.95")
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
        axis.set_ticks(range(0, len(values), every), _ticks(values.values(), width)[::every], fontsize=8)
    for i, (name, colour) in enumerate(_OUTCOMES.items()):
        if i in np.ravel(cells):
            axes.add_patch(Rectangle((0, 0), 0, 0, color=colour, linewidth=0, label=name))
    legend(axes, look if look.legend or look.axes else replace(look, legend="below"))
    return [axes]
