"""How a figure is asked to look, and where it goes."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..inputs import InputError, suggest
from .text import literal, printable

ACROSS = {"time": "time $t$ (s)", "steps": "steps", "messages": "messages sent", "bytes": "bytes sent"}
_SIDES = [f"{up} {across}" for up in ("upper", "lower") for across in ("left", "center", "right")]
_PLACES = ("best", "below", "none", *_SIDES, "center left", "center right")
_OPTIONS = ("x", "y", "size", "title", "xlabel", "ylabel", "xscale", "yscale", "labels", "legend")

Target = str | PathLike[str] | None


@dataclass(frozen=True, kw_only=True)
class Look:
    """None leaves a choice to the figure."""

    axes: Sequence[Any] = ()  # to draw on, one for each panel
    x: str = "time"
    y: str | None = None
    size: tuple[float, float] | None = None  # inches
    title: str | None = None
    xlabel: str | None = None
    ylabel: str | None = None
    xscale: str | None = None
    yscale: str | None = None
    labels: Mapping[Any, str] = field(default_factory=dict)  # for varied keys, their values, or runs
    legend: Any = None  # its place
    shown: bool = False  # whether pyplot is to know of the figure
    escape: Callable[[str], str] = literal
    # Filled in while it is drawn: all that could be given a label, and what a reader must be told.
    named: dict[Any, str] = field(default_factory=dict, compare=False)
    caveats: list[str] = field(default_factory=list, compare=False)

    def __post_init__(self) -> None:
        one_of("x", self.x, ACROSS)
        for name in ("xscale", "yscale"):
            one_of(name, getattr(self, name) or "log", ("linear", "log", "symlog"))
        one_of("legend", self.legend or "best", _PLACES)
        if not isinstance(self.labels, Mapping):
            raise InputError("the labels are no dict", "Give each name its text.", key="--label")
        if self.size is not None:
            size = np.asarray(self.size)
            if not (size.shape == (2,) and size.dtype.kind in "iuf" and 1 <= size.min() <= size.max() <= 50):
                raise InputError(
                    "this is no size", "Give a width and a height of 1 to 50 inches.", key="--size"
                )
            object.__setattr__(self, "size", tuple(size.tolist()))

    def called(self, text: str, *aliases: Any) -> str:
        """Its label, which may hold mathematics; or else this text, which stays text."""
        names = [_bare(each) for each in (*aliases, text)]
        self.named.update(dict.fromkeys(names, text))
        labels = {_bare(name): str(label) for name, label in self.labels.items()}
        return next((labels[name] for name in names if name in labels), self.escape(text))


def _bare(name: Any) -> str:
    """So that 10s finds "10 s", and 0.0 finds 0."""
    return (f"{name:.12g}" if isinstance(name, float) else str(name)).replace(" ", "")


def one_of(name: str, value: Any, choices: Any) -> None:
    if value not in choices:
        raise InputError(f"{value!r} cannot be drawn here", suggest(value, choices), key=f"--{name}")


def plot(draw: Callable[[Look], list[Any]], path: Any, ax: Any, options: dict[str, Any]) -> Any:
    """What every `plot` method does. `draw` returns its Axes, of which this returns the first."""
    from . import plots

    for name in set(options) - set(_OPTIONS):
        raise InputError(f"a plot has no option {name!r}", suggest(name, _OPTIONS))
    path, ax = (None, path) if hasattr(path, "set_xlabel") else (path, ax)
    look = Look(axes=() if ax is None else tuple(np.ravel(ax)), shown=path is None, **options)
    plots.check_mathematics(look)
    with plots.quietly():
        plots.finish(panes := draw(look), look)
    _warn(look, " ".join(panes[0].get_title("left").split()))
    if path is not None:
        plots.save(panes[0].figure, Path(path))
    return panes[0]


def _warn(look: Look, title: str) -> None:
    warn = logging.getLogger("duolayer").warning
    for caveat in look.caveats:
        if caveat not in title:
            warn(f"In this figure, {caveat}.")
    for name in look.labels:
        if _bare(name) not in look.named:
            names = list(dict.fromkeys(look.named.values()))
            warn(
                printable(
                    f"Nothing in this figure is called {name!r}. {suggest(str(name), names) * bool(names)}"
                )
            )
