"""The parts of every figure. pyplot hears only of one that is to be shown, so a user's own are untouched."""

import contextlib
import importlib
import re
import textwrap
import warnings
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import IO, Any
from weakref import WeakKeyDictionary

from matplotlib import rc_context, rcParams
from matplotlib.axes import Axes
from matplotlib.cbook import is_math_text
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from matplotlib.text import Text
from matplotlib.ticker import ScalarFormatter

from ..inputs import InputError
from .folder import replacing
from .look import Look
from .text import literal

FORMATS = ("png", "svg", "pdf")
_written: WeakKeyDictionary[Any, str] = WeakKeyDictionary()  # on each title and label, to tell a user's own
_caveats: WeakKeyDictionary[Any, list[str]] = WeakKeyDictionary()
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
        if not each.has_data():  # it may have been cleared
            for kept, key in product((_written, _caveats, named_axes), (each, each.xaxis, each.yaxis)):
                kept.pop(key, None)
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


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Matplotlib warns of glyphs that its font lacks, and of axes with one point or none."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def render(figure: Any, file: IO[bytes], kind: str) -> None:
    with rc_context({"pdf.fonttype": 42}), quietly():  # journals refuse Type 3 fonts
        figure.savefig(file, format=kind, dpi=200)
