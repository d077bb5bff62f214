"""How a figure is asked to look, and where it goes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from os import PathLike
from pathlib import Path
from typing import Any

from ..inputs import InputError, suggest

ACROSS = {"time": "time $t$ (s)", "steps": "steps", "messages": "messages sent", "bytes": "bytes sent"}
Target = str | PathLike[str] | None


@dataclass(frozen=True, kw_only=True)
class Look:
    """None leaves a choice to the figure."""

    ax: Any = None
    x: str = "time"
    y: str | None = None
    size: tuple[float, float] | None = None  # inches
    title: str | None = None
    xlabel: str | None = None
    ylabel: str | None = None
    xscale: str | None = None
    yscale: str | None = None
    labels: Mapping[Any, str] = field(default_factory=dict)  # for varied keys, their values, or runs
    shown: bool = False  # whether pyplot is to know of the figure

    def __post_init__(self) -> None:
        one_of("x", self.x, ACROSS)
        for name in ("xscale", "yscale"):
            one_of(name, getattr(self, name) or "log", ("linear", "log", "symlog"))
        size: Any = self.size or (4, 3)
        if not (hasattr(size, "__len__") and len(size) == 2 and all(1 <= each <= 50 for each in size)):
            raise InputError("this is no size", "Give a width and a height of 1 to 50 inches.", key="--size")


def one_of(name: str, value: Any, choices: Any) -> None:
    if value not in choices:
        raise InputError(f"{value!r} cannot be drawn here", suggest(value, choices), key=f"--{name}")


def plot(draw: Callable[[Look], list[Any]], path: Any, ax: Any, options: dict[str, Any]) -> Any:
    """What every `plot` method does. `draw` returns its Axes, of which this returns the first."""
    from . import plots

    known = [each.name for each in fields(Look) if each.name not in ("ax", "shown")]
    for name in set(options) - set(known):
        raise InputError(f"a plot has no option {name!r}", suggest(name, known))
    path, ax = (None, path) if hasattr(path, "set_xlabel") else (path, ax)
    look = Look(ax=ax, shown=path is None, **options)
    panes = draw(look)
    plots.finish(panes, look)
    if path is not None:
        plots.save(panes[0].figure, Path(path))
    return panes[0]
