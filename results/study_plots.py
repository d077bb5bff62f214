"""The plots of sweeps and of delay margins."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from . import bands, groups
from .groups import Row
from .look import ACROSS, Look, one_of
from .plots import COLOURS, legend, over_time, panels, positive, style, titled
from .run_plots import require
from .text import literal, with_unit, words

_OUTCOMES = {
    "all converged": "#0072B2",
    "not all converged, none seen to be unstable": "#A6D3EE",
    "some unstable": "#F3C27A",
    "all unstable": "#D55E00",
    "not run": "#DDDDDD",
}
_TICK = 24  # characters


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
    ends = [band["x"][-1] for own in found.values() for band in own if band["x"][-1]]
    panes = over_time(
        found, titled(manifest["name"], caption), bool(ends) and max(ends) > 20 * min(ends), look
    )
    for axes, own in zip(panes, found.values(), strict=False):
        legend(axes, look, [band["marks"] for band in own])
    return panes


def _named(key: str, manifest: dict[str, Any], look: Look) -> str:
    return literal(with_unit(key, manifest["durations"], look.labels.get(key, words(key))))


def _lines(manifest: dict[str, Any], rows: list[Row], look: Look) -> tuple[list[groups.Line], list[str]]:
    """For all varied keys but the first, which goes along the axis; and what the title must say of them."""
    every = groups.labelled(rows, list(manifest["vary"])[1:], manifest["durations"], look.labels)
    lines = groups.some(every)
    return lines, [f"only {len(lines)} of the {len(every):,} lines are drawn"] * (len(lines) < len(every))


def _draw_over(
    axes: Axes, places: dict[Any, float], key: str, lines: list[groups.Line], figure: Any
) -> list[Any]:
    """Each line's median and range of a figure of its runs. Returns the places at which some have none."""
    missed = []
    for i, (name, runs, marks) in enumerate(lines):
        at_each = sorted((places[value], group) for (value,), group in groups.grouped(runs, [key]).items())
        at, values = (
            np.array([place for place, _ in at_each]),
            [[*map(figure, group)] for _, group in at_each],
        )
        low, middle, high = (positive([*map(each, values)]) for each in (np.min, np.median, np.max))
        axes.plot(at, middle, marker="o", markersize=3, label=literal(name, 160), **style(i, marks))
        axes.fill_between(at, low, high, color=style(i, marks)["color"], alpha=0.2, linewidth=0)
        missed.append(at[[not np.isfinite(each).all() for each in values]])
    if any(0 < figure(run) < np.inf for line in lines for run in line.runs):
        axes.set_yscale("log")
    return missed


def _places(axes: Axes, names: dict[Any, str]) -> dict[Any, float]:
    """Where each value of the varied key goes along the axis."""
    values = list(names)
    if not all(isinstance(each, int | float) and not isinstance(each, bool) for each in values):
        axes.set_xticks(range(len(values)), [*map(literal, names.values())], fontsize=8)
        return {value: i for i, value in enumerate(values)}
    if min(values) > 0 and max(values) > 30 * min(values):
        axes.set_xscale("log")
    return {value: value for value in values}


def _costs(manifest: dict[str, Any], rows: list[Row], look: Look) -> list[Axes]:
    one_of("y", y := look.y or "time", ACROSS)
    key, (lines, captions) = next(iter(manifest["vary"])), _lines(manifest, rows, look)
    if len(rows) < (total := groups.runs_over(manifest, ())):
        captions.append(f"only {len(rows):,} of the {total:,} runs are done")
    label, title = f"{y} to converge" + " (s)" * (y == "time"), titled(manifest["name"], "; ".join(captions))
    (axes,) = panels(look, _named(key, manifest, look), label, title=title)

    def cost(run: Row) -> float:
        # A run that did not converge counts as never, so that the median is not one of survivors.
        return np.inf if run["status"] != "converged" else np.nan if run.get(y) is None else run[y]

    missed = _draw_over(axes, _places(axes, groups.names(rows, key, _TICK)), key, lines, cost)
    legend(axes, look, [line.marks for line in lines])
    if any(row["status"] != "converged" for row in rows):
        # They get a strip of their own, so that their marks cannot be read as figures.
        height = 0.06 + 0.015 * len(lines)
        strip = axes.inset_axes(
            (0, 1.02, 1, height), sharex=axes, ylim=(-0.8, len(lines) - 0.2), facecolor="0.95"
        )
        for i, (at, line) in enumerate(zip(missed, lines, strict=True)):
            strip.plot(at, np.full(len(at), i), "x", color=style(i, line.marks)["color"], markersize=5)
        strip.set_yticks([(len(lines) - 1) / 2], ["not all\nconverged"], fontsize=8)
        strip.tick_params(which="both", bottom=False, left=False, labelbottom=False)
        strip.spines[:].set_visible(False)
        axes.update_datalim([(place, 1) for at in missed for place in at], updatey=False)
        axes.autoscale_view()
    return [axes]


def _tracking(manifest: dict[str, Any], rows: list[Row], look: Look) -> list[Axes]:
    names = {"tracking_mean": "mean tracking error", "tracking_worst": "worst tracking error", **ACROSS}
    one_of("y", look.y or "bytes", names)
    wanted = [look.y] if look.y else ["tracking_mean", "bytes"][: 2 if look.ax is None else 1]
    key, (lines, captions) = next(iter(manifest["vary"])), _lines(manifest, rows, look)
    if broken := sum(row["status"] != "finished" for row in rows):
        captions.append(f"no point where a run did not finish ({broken:,} runs)")
    title = titled(manifest["name"], "; ".join(captions))
    panes = panels(look, _named(key, manifest, look), *(names[each] for each in wanted), title=title)
    places = _places(panes[-1], groups.names(rows, key, _TICK))
    for axes, name in zip(panes, wanted, strict=True):

        def figure(run: Row, name: str = name) -> float:
            return run[name] if run["status"] == "finished" and run.get(name) is not None else np.nan

        _draw_over(axes, places, key, lines, figure)
    legend(panes[0], look, [line.marks for line in lines])
    return panes


def _outcome(runs: list[Row], planned: int) -> int:
    """A run that failed, or is still to do, is neither converged nor unstable."""
    if all(run["status"] == "failed" for run in runs):
        return 4
    planned = max(planned, len(runs))
    if unstable := sum(map(groups.is_unstable, runs)):
        return 2 + (unstable == planned)
    return int(sum(run["status"] == "converged" for run in runs) < planned)


def _cells(manifest: dict[str, Any], rows: list[Row]) -> list[list[int]]:
    keys = list(manifest["vary"])[:2]
    runs, planned = groups.grouped(rows, keys), groups.runs_over(manifest, keys)
    across, up = (groups.names(rows, key) for key in keys)
    return [[_outcome(runs.get((x, y), []), planned) for x in across] for y in up]


def _stability(manifest: dict[str, Any], rows: list[Row], look: Look) -> list[Axes]:
    keys, others = list(manifest["vary"])[:2], [literal(words(key)) for key in list(manifest["vary"])[2:]]
    pooled = f"each cell holds every value of {', '.join(others)}" * bool(others)
    (axes,) = panels(
        look, *(_named(key, manifest, look) for key in keys), title=titled(manifest["name"], pooled)
    )
    (across, up), cells = (groups.names(rows, key, _TICK) for key in keys), _cells(manifest, rows)
    edges = np.arange(len(across) + 1) - 0.5, np.arange(len(up) + 1) - 0.5
    colours = ListedColormap(list(_OUTCOMES.values()))
    axes.pcolormesh(*edges, cells, cmap=colours, vmin=-0.5, vmax=4.5, edgecolors="white", linewidth=0.5)
    for axis, values in ((axes.xaxis, across), (axes.yaxis, up)):
        every = -(-len(values) // 9)
        axis.set_ticks(range(0, len(values), every), [*map(literal, values.values())][::every], fontsize=8)
    shown = [
        Patch(color=colour, label=name)
        for i, (name, colour) in enumerate(_OUTCOMES.items())
        if i in np.ravel(cells)
    ]
    options: dict[str, Any] = {"handles": shown, "fontsize": 8}
    if look.ax is None:
        axes.figure.legend(loc="outside lower center", ncols=min(len(shown), 3), frameon=False, **options)
    else:
        axes.legend(**options)
    return [axes]
