"""The plots of sweeps and of delay margins."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from . import bands
from .bands import Row
from .folder import Folder
from .plots import COLOURS, legend, literal, panels, positive, save
from .text import with_unit

_OUTCOMES = {
    "all converged": "#0072B2",
    "stable, not all converged": "#A6D3EE",
    "some unstable": "#F3C27A",
    "all unstable": "#D55E00",
    "not run": "#DDDDDD",
}


def save_all(folder: Folder, figures: dict[str, Figure], formats: tuple[str, ...]) -> None:
    for name, figure in figures.items():
        for kind in ("png", *formats):
            save(figure, folder.path / f"{name}.{kind}")


def margin(report: dict[str, Any]) -> Figure:
    layer = {"both": "both layers"}.get(report["layer"], f"the {report['layer']}' layer")
    title = f"{literal(report['name'])}: {report['method']['name']}, constant delay on {layer}"
    figure, (axes,) = panels(1, "delay (s)", "measured decay rate (1/s)", title=title)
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
    legend(axes)
    return figure


def sweep(manifest: dict[str, Any], rows: list[Row]) -> dict[str, Figure]:
    keys, title, durations = list(manifest["vary"]), literal(manifest["name"]), manifest["durations"]
    found = bands.bands(rows, keys, durations)
    figures = {"curves": _curves(found, f"{title}: {bands.caption(len(manifest['seeds']))}")}
    if keys and rows:
        figures["time_to_converge"] = _times(rows, keys, durations, title)
    if len(keys) > 1 and rows:
        figures["stability"] = _stability(rows, keys[:2], durations, title)
    return figures


def _curves(found: list[dict[str, Any]], title: str) -> Figure:
    figure, (axes,) = panels(
        1, "time $t$ (s)", "residual" if found and found[0]["of"] != "V" else "$V(t)$", title=title
    )
    for band, colour in zip(found, COLOURS, strict=False):
        axes.plot(
            band["time"], positive(band["middle"]), color=colour, label=literal(band["label"]), linewidth=1.2
        )
        axes.fill_between(
            band["time"], positive(band["low"]), positive(band["high"]), color=colour, alpha=0.2, linewidth=0
        )
    ends = [band["time"][-1] for band in found if band["time"][-1]]
    axes.set(yscale="log", xscale="log" if ends and max(ends) > 20 * min(ends) else "linear")
    legend(axes)
    return figure


def _places(axes: Axes, values: list[Any]) -> dict[Any, float]:
    """Where each value of the varied key goes along the axis."""
    if not all(isinstance(each, int | float) and not isinstance(each, bool) for each in values):
        axes.set_xticks(range(len(values)), [literal(each)[:24] for each in values], fontsize=8)
        return {value: i for i, value in enumerate(values)}
    if min(values) > 0 and max(values) > 30 * min(values):
        axes.set_xscale("log")
    return {value: value for value in values}


def _times(rows: list[Row], keys: list[str], durations: list[str], title: str) -> Figure:
    # Runs without a time get a strip of their own, so that their marks cannot be read as one.
    labels = [""] * any(row["status"] != "converged" for row in rows) + ["time to converge (s)"]
    figure, (*strips, axes) = panels(
        len(labels), literal(with_unit(keys[0], durations)), *labels, title=title
    )
    places = _places(axes, [value for (value,) in bands.grouped(rows, keys[:1])])
    lines = list(bands.grouped(rows, keys[1:]).items())
    lines = lines[:: -(-len(lines) // bands.MOST_BANDS)]
    for strip in strips:
        _style_strip(strip, len(lines))
    for i, (others, runs) in enumerate(lines):
        groups = sorted((places[value], group) for (value,), group in bands.grouped(runs, keys[:1]).items())
        at = np.array([place for place, _ in groups])
        # A run that did not converge counts as never, so that the median is not one of survivors.
        times = [
            [run["time"] if run["status"] == "converged" else np.inf for run in group] for _, group in groups
        ]
        low, middle, high = (
            positive([figure(each) for each in times]) for figure in (np.min, np.median, np.max)
        )
        name = literal(bands.label(keys[1:], others, durations))
        axes.plot(at, middle, "o-", color=COLOURS[i], markersize=3, label=name)
        axes.fill_between(at, low, high, color=COLOURS[i], alpha=0.2, linewidth=0)
        for strip in strips:
            missed = at[[np.inf in each for each in times]]
            strip.plot(missed, np.full(len(missed), i), "x", color=COLOURS[i], markersize=5)
    if any(row["status"] == "converged" and row["time"] for row in rows):
        axes.set_yscale("log")
    legend(axes)
    return figure


def _style_strip(strip: Any, lines: int) -> None:
    strip.get_gridspec().set_height_ratios([0.05 + 0.025 * lines, 1])
    strip.figure.set_figheight(4.6)
    strip.set(ylim=(-0.8, lines - 0.2), facecolor="0.95")
    strip.set_yticks([(lines - 1) / 2], ["not all\nconverged"], fontsize=8)
    strip.tick_params(which="both", bottom=False, left=False)
    strip.grid(False)
    strip.spines[:].set_visible(False)


def _outcome(runs: list[Row]) -> int:
    runs = [run for run in runs if run["status"] != "failed"]
    unstable = sum(map(bands.is_unstable, runs))
    if not runs:
        return 4
    return 2 + (unstable == len(runs)) if unstable else int(any(run["status"] != "converged" for run in runs))


def _stability(rows: list[Row], keys: list[str], durations: list[str], title: str) -> Figure:
    figure, (axes,) = panels(1, *(literal(with_unit(key, durations)) for key in keys), title=title)
    across, up = ([value for (value,) in bands.grouped(rows, [key])] for key in keys)
    groups = bands.grouped(rows, keys)
    cells = [[_outcome(groups.get((x, y), [])) for x in across] for y in up]
    edges = np.arange(len(across) + 1) - 0.5, np.arange(len(up) + 1) - 0.5
    colours = ListedColormap(list(_OUTCOMES.values()))
    axes.pcolormesh(*edges, cells, cmap=colours, vmin=-0.5, vmax=4.5, edgecolors="white", linewidth=0.5)
    for axis, values in ((axes.xaxis, across), (axes.yaxis, up)):
        every = -(-len(values) // 9)
        axis.set_ticks(
            range(0, len(values), every),
            [literal(bands.short(each))[:24] for each in values[::every]],
            fontsize=8,
        )
    shown = [
        Patch(color=colour, label=name)
        for i, (name, colour) in enumerate(_OUTCOMES.items())
        if i in np.ravel(cells)
    ]
    figure.legend(handles=shown, loc="outside lower center", ncols=len(shown), fontsize=8, frameon=False)
    return figure
