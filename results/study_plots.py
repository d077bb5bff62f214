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
from .plots import COLOURS, legend, literal, over_time, panels, positive, save, style, titled
from .text import with_unit

_OUTCOMES = {
    "all converged": "#0072B2",
    "not all converged, none seen to be unstable": "#A6D3EE",
    "some unstable": "#F3C27A",
    "all unstable": "#D55E00",
    "not run": "#DDDDDD",
}
_TICK = 24  # characters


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
    return {"curves": _curves(manifest, rows)} | outcomes(manifest, rows)


def outcomes(manifest: dict[str, Any], rows: list[Row]) -> dict[str, Figure]:
    plots = [("time_to_converge", _times), ("stability", _stability)][: len(manifest["vary"])]
    if any("tracking_mean" in row for row in rows):  # such runs never converge
        plots = [("tracking", _tracking)] * bool(plots)
    return {name: plot(manifest, rows) for name, plot in plots if rows}


def _curves(manifest: dict[str, Any], rows: list[Row]) -> Figure:
    found, caption = bands.curves(manifest, rows)
    ends = [band["time"][-1] for own in found.values() for band in own if band["time"][-1]]
    figure = over_time(found, titled(manifest["name"], caption), bool(ends) and max(ends) > 20 * min(ends))
    for axes in figure.axes:
        legend(axes)
    return figure


def _places(axes: Axes, names: dict[Any, str]) -> dict[Any, float]:
    """Where each value of the varied key goes along the axis."""
    values = list(names)
    if not all(isinstance(each, int | float) and not isinstance(each, bool) for each in values):
        axes.set_xticks(range(len(values)), [*map(literal, names.values())], fontsize=8)
        return {value: i for i, value in enumerate(values)}
    if min(values) > 0 and max(values) > 30 * min(values):
        axes.set_xscale("log")
    return {value: value for value in values}


def _times(manifest: dict[str, Any], rows: list[Row]) -> Figure:
    keys, durations = list(manifest["vary"]), manifest["durations"]
    lines = bands.some(every := bands.labelled(rows, keys[1:], durations))
    captions = [f"only {len(lines)} of the {len(every):,} lines are drawn"] * (len(lines) < len(every))
    if len(rows) < (total := bands.runs_over(manifest, ())):
        captions.append(f"only {len(rows):,} of the {total:,} runs are done")
    # Runs without a time get a strip of their own, so that their marks cannot be read as one.
    labels = [""] * any(row["status"] != "converged" for row in rows) + ["time to converge (s)"]
    title = titled(manifest["name"], "; ".join(captions))
    figure, (*strips, axes) = panels(
        len(labels), literal(with_unit(keys[0], durations)), *labels, title=title
    )
    places = _places(axes, bands.names(rows, keys[0], _TICK))
    for strip in strips:
        _style_strip(strip, len(lines))
    for i, (name, runs) in enumerate(lines):
        groups = sorted((places[value], group) for (value,), group in bands.grouped(runs, keys[:1]).items())
        at = np.array([place for place, _ in groups])
        # A run that did not converge counts as never, so that the median is not one of survivors.
        times = [
            [run["time"] if run["status"] == "converged" else np.inf for run in group] for _, group in groups
        ]
        low, middle, high = (
            positive([figure(each) for each in times]) for figure in (np.min, np.median, np.max)
        )
        colour = style(i)["color"]
        axes.plot(at, middle, marker="o", markersize=3, label=literal(name, 160), **style(i))
        axes.fill_between(at, low, high, color=colour, alpha=0.2, linewidth=0)
        for strip in strips:
            missed = at[[np.inf in each for each in times]]
            strip.plot(missed, np.full(len(missed), i), "x", color=colour, markersize=5)
    if any(row["status"] == "converged" and row["time"] for row in rows):
        axes.set_yscale("log")
    legend(axes)
    return figure


def _tracking(manifest: dict[str, Any], rows: list[Row]) -> Figure:
    keys, durations = list(manifest["vary"]), manifest["durations"]
    lines = bands.some(every := bands.labelled(rows, keys[1:], durations))
    captions = [f"only {len(lines)} of the {len(every):,} lines are drawn"] * (len(lines) < len(every))
    if broken := sum(row["status"] != "finished" for row in rows):
        captions.append(f"no point where a run did not finish ({broken:,} runs)")
    label, title = literal(with_unit(keys[0], durations)), titled(manifest["name"], "; ".join(captions))
    figure, both = panels(2, label, "mean tracking error", "bytes sent", title=title)
    places = _places(both[-1], bands.names(rows, keys[0], _TICK))
    for axes, key in zip(both, ("tracking_mean", "bytes"), strict=True):
        for i, (name, runs) in enumerate(lines):
            groups = sorted(
                (places[value], group) for (value,), group in bands.grouped(runs, keys[:1]).items()
            )
            values = [
                np.array([run.get(key) if run["status"] == "finished" else None for run in group], float)
                for _, group in groups
            ]
            low, middle, high = (positive([*map(each, values)]) for each in (np.min, np.median, np.max))
            at = [place for place, _ in groups]
            axes.plot(at, middle, marker="o", markersize=3, label=literal(name, 160), **style(i))
            axes.fill_between(at, low, high, color=style(i)["color"], alpha=0.2, linewidth=0)
        if any(row["status"] == "finished" and row.get(key) for row in rows):
            axes.set_yscale("log")
    legend(both[0])
    return figure


def _style_strip(strip: Any, lines: int) -> None:
    strip.get_gridspec().set_height_ratios([0.05 + 0.025 * lines, 1])
    strip.figure.set_figheight(4.6)
    strip.set(ylim=(-0.8, lines - 0.2), facecolor="0.95")
    strip.set_yticks([(lines - 1) / 2], ["not all\nconverged"], fontsize=8)
    strip.tick_params(which="both", bottom=False, left=False)
    strip.grid(False)
    strip.spines[:].set_visible(False)


def _outcome(runs: list[Row], planned: int) -> int:
    """A run that failed, or is still to do, is neither converged nor unstable."""
    if all(run["status"] == "failed" for run in runs):
        return 4
    planned = max(planned, len(runs))
    if unstable := sum(map(bands.is_unstable, runs)):
        return 2 + (unstable == planned)
    return int(sum(run["status"] == "converged" for run in runs) < planned)


def _stability(manifest: dict[str, Any], rows: list[Row]) -> Figure:
    keys, others = list(manifest["vary"])[:2], list(manifest["vary"])[2:]
    pooled = f"each cell holds every value of {', '.join(map(literal, others))}" * bool(others)
    labels = (literal(with_unit(key, manifest["durations"])) for key in keys)
    figure, (axes,) = panels(1, *labels, title=titled(manifest["name"], pooled))
    across, up = (bands.names(rows, key, _TICK) for key in keys)
    groups, planned = bands.grouped(rows, keys), bands.runs_over(manifest, keys)
    cells = [[_outcome(groups.get((x, y), []), planned) for x in across] for y in up]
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
    figure.legend(
        handles=shown, loc="outside lower center", ncols=min(len(shown), 3), fontsize=8, frameon=False
    )
    return figure
