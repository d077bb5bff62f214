"""One self-contained HTML page for runs and sweeps. The files under `page/` draw it from embedded data.

Users' text reaches the page only inside that data, and the script sets it only as text.
"""

import base64
import hashlib
import io
import json
import re
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..inputs import InputError
from . import bands, definitions, groups, places, points
from .answers import load_study
from .contents import COMPARE, MARGIN, RUN, SWEEP
from .folder import replacing
from .look import Look, plot
from .result import as_line, details_of, finest, load_run
from .text import plain, with_unit

_PAGE = Path(__file__).parent / "page"
_POINTS, _SCENARIO_BYTES, _TABLE_ROWS, _WARNINGS = 12_000, 200_000, 2000, 50
_STUDIES = SWEEP, COMPARE, MARGIN


def write(folders: list[Path], out: Path, options: dict[str, Any]) -> None:
    """The page; or, if `out` is named as an image, a plot with these options."""
    sweeps = [each for each in folders if SWEEP.wrote(each)]
    studies = [each for each in folders if _is_study(each) and each not in sweeps]
    if out.suffix.lower() not in (".html", ".htm"):
        _write_plot(folders, out, options)
        return
    for name in options:
        raise InputError(
            "this is for a plot, not a page", "Give --out a .png, .svg or .pdf file.", key=f"--{name}"
        )
    data: dict[str, Any] = {
        "runs": [_run(each) for each in folders if each not in sweeps + studies],
        "sweeps": [_sweep(each) for each in sweeps],
        "studies": [_study(each) for each in studies],
    }
    _name_apart(data["runs"])
    data |= {"outcome": _outcome(data["runs"]), "ceilings": _ceilings(data["runs"])}
    script = "\n".join((_PAGE / name).read_text("utf-8") for name in ("chart.js", "pictures.js", "report.js"))
    parts = {
        "STYLE": (_PAGE / "report.css").read_text("utf-8"),
        "HASH": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        "SCRIPT": script,
        "DATA": json.dumps(plain(data), separators=(",", ":")).replace("<", "\\u003c"),
    }
    pieces = (_PAGE / "report.html").read_text("utf-8").split("@@")
    with replacing(out) as file:
        file.write("".join(parts[each] if i % 2 else each for i, each in enumerate(pieces)).encode())


def _is_study(folder: Path) -> bool:
    return not RUN.wrote(folder) and any(kind.wrote(folder) for kind in _STUDIES)


def _write_plot(folders: list[Path], out: Path, options: dict[str, Any]) -> None:
    from . import plots, run_plots

    if out.suffix.lower().lstrip(".") not in plots.FORMATS:
        raise InputError(
            "a report cannot be saved in this format", "End the name in .html, .png, .svg or .pdf.", out
        )
    studies = [*filter(_is_study, folders)]
    if studies and len(folders) > 1:
        raise InputError(
            "only runs can be overlaid", "Give this folder alone, or name a .html page.", studies[0]
        )
    if "kind" in options and not (studies and SWEEP.wrote(studies[0])):
        raise InputError("only a sweep has several kinds of plot", "Leave it out.", key="--kind")
    if len(folders) == 1:
        (load_study if studies else load_run)(folders[0]).plot(out, **options)
        return
    results = [load_run(each) for each in folders]

    def draw(look: Look) -> list[Any]:
        runs = [
            as_line(each.summary["name"], each, look) | {"folder": path.resolve().name}
            for each, path in zip(results, folders, strict=True)
        ]
        _name_apart(runs)
        return run_plots.overlay(runs, "", look)

    plot(draw, out, None, options)


def _name_apart(runs: list[dict[str, Any]]) -> None:
    if len({run["label"] for run in runs}) < len(runs):
        for run in runs:
            run["label"] = run["folder"]


def _outcome(runs: list[dict[str, Any]]) -> dict[str, Any]:
    rows, added, notes = definitions.apart(
        [run["summary"] | run["marks"] | {"bytes": run["summary"]["messages"]["bytes"]} for run in runs]
    )
    if not added and any(row["least_squares"] for row in rows):
        notes.append("The residual is the least-squares one, ‖Aᵀr‖ / (‖A‖‖r‖).")
    keys = [
        "status",
        "steps",
        "time",
        "V",
        "residual",
        "disagreement",
        "error",
        "rate",
        "undelayed_rate",
        *added,
    ]
    return {
        "head": ["run", "method", *(with_unit(key, ()).replace("_", " ") for key in keys)],
        "rows": [
            [run["label"], row["method"]["name"], *(row.get(key) for key in keys)]
            for run, row in zip(runs, rows, strict=True)
        ],
        "notes": notes,
    }


def _ceilings(runs: list[dict[str, Any]]) -> dict[str, float | None]:
    lines = defaultdict(list)
    for run in runs:
        for name, values in run["curves"].items():
            if not np.isnan(values).all():
                lines[name].append(bands.line("", [run["summary"] | {"curve": run["curves"]}], "time", name))
    return {name: bands.ceiling(each) for name, each in lines.items()}


def _rounded(values: Any) -> list[float]:
    return [float(f"{each:.6g}") for each in np.array(values, float).tolist()]


def _scenario(folder: Path) -> str:
    try:
        return (folder / "scenario.yaml").read_text("utf-8", "replace")
    except OSError:
        return "(scenario.yaml is missing)"


def _cut(text: str) -> str:
    return text if len(text) <= _SCENARIO_BYTES else f"{text[:_SCENARIO_BYTES]}\n(cut short here)"


def _run(folder: Path) -> dict[str, Any]:
    result = load_run(folder)
    details, curves = details_of(result), finest(result, _POINTS)
    by_cluster, graph = details["by_cluster"], details["graph"]
    summary, scenario = result.summary, _scenario(folder)
    fixed_solution = bool(re.search("^  solution:", scenario, re.MULTILINE))
    measures = {"V": "V(t)", "residual": definitions.residual_of(summary), "disagreement": "disagreement"}
    return details | {
        "marks": definitions.marks(summary["least_squares"], "V_note" not in summary and not fixed_solution),
        "label": result.summary["name"],
        "folder": folder.resolve().name,
        "summary": result.summary | {"folder": None},
        "curves": {"time": curves["time"]} | {name: _rounded(curves[key]) for key, name in measures.items()},
        "caveats": [bands.ROUGH] * bool(curves["rough"]),
        "by_cluster": by_cluster | {"errors": [_rounded(each) for each in by_cluster["errors"]]},
        "graph": graph and graph | {"places": places.of(graph)},
        "scenario": _cut(scenario),
    }


def _image(draw: Callable[[Look], list[Any]]) -> str:
    from . import plots

    with plots.quietly():
        plots.render(draw(Look())[0].figure, image := io.BytesIO(), "png")
    return base64.b64encode(image.getvalue()).decode()


def _study(folder: Path) -> dict[str, Any]:
    """A comparison or a margin."""
    study = load_study(folder)
    image = _image(study._draw) if getattr(study, "lines", True) else None
    return study._table()._asdict() | {"warnings": study.get("warnings", []), "image": image}


def _sweep(folder: Path) -> dict[str, Any]:
    from . import study_plots

    sweep = load_study(folder)
    manifest, (rows, added, _) = sweep.manifest, definitions.apart(sweep.logged)
    rates = [key for key in added if key.endswith(("rate", "mean", "worst"))]
    keys = [*manifest["vary"], groups.seed_key(manifest)]
    figures = ["status", "steps", "time", "bytes", "V", "error", "rate", *rates]
    curves, caption = bands.curves(manifest, rows, look := Look(escape=str))
    rough = any(line["rough"] for lines in curves.values() for line in lines)
    # Drawn from the rows, as the folder's own pictures may be older than they are.
    images = {}
    for name in groups.kinds(manifest, rows)[1:]:
        if name != "stability" or not study_plots.is_one_colour(manifest, rows):
            images[name] = _image(partial(study_plots.draw, name, manifest, rows))
    head, summed = points.summed_up(sweep["points"], manifest["durations"])
    return {
        "name": manifest["name"],
        "caption": "; ".join(
            [caption, *groups.unfinished(manifest, rows), *look.caveats, *[bands.ROUGH] * rough]
        ),
        "points": {"head": head, "rows": summed[:_TABLE_ROWS], "count": len(summed)},
        "runs": len(rows),
        "bands": {
            name: [each | {"diverging": len(each["diverging"])} for each in own]
            for name, own in curves.items()
        },
        "ceilings": {name: bands.ceiling(lines) for name, lines in curves.items()},
        "warnings": manifest.get("warnings", [])[:_WARNINGS],
        "unshown_warnings": len(manifest.get("warnings", [])[_WARNINGS:]),
        "notes": sweep["notes"],
        "head": [with_unit(key, manifest["durations"]) for key in keys + figures],
        "rows": [[*row["point"].values(), *(row.get(key) for key in figures)] for row in rows[:_TABLE_ROWS]],
        "images": images,
        "scenario": _cut(_scenario(folder)),
    }
