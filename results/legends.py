"""How lines are told apart: their colours and dashes, and the legend that names them."""

from collections.abc import Sequence
from itertools import cycle, islice
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from .groups import Marks
from .look import Look

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
DASHES = ("-", "--", "-.", ":")
# Dashes let a line show through its neighbour, and tell it from another of its colour.
_PENS = [(colour, DASHES[(i + turn) % 4]) for turn in range(4) for i, colour in enumerate(COLOURS)]
_OPTIONS: dict[str, Any] = {"fontsize": 8, "framealpha": 0.85, "edgecolor": "none"}
_CHARACTERS_PER_INCH = 14


class Pens:
    """For some lines that are about to be drawn: by their marks, or unlike those on the Axes already."""

    def __init__(self, axes: Axes, marks: Sequence[Marks]) -> None:
        used = {(line.get_color(), line.get_linestyle()) for line in axes.lines if _is_ours(line)}
        self.marks = marks if all(marks) and not used else []
        self.first = len(axes.lines)
        free = sorted(_PENS, key=lambda pen: (pen in used, pen[0] in dict(used)))
        marked = [(COLOURS[colour], DASHES[dashes]) for (colour, _), (dashes, _) in self.marks]
        self._pens = marked or list(islice(cycle(free), len(marks)))

    def __getitem__(self, line: int) -> dict[str, Any]:
        return dict(zip(("color", "linestyle"), self._pens[line], strict=True))


def legend(axes: Axes, look: Look, pens: Pens | None = None, columns: int = 1) -> None:
    """Lines that were drawn by their marks are named once for each colour, and each kind of dashes."""
    lines: list[Any] = list(axes.lines)
    if pens and pens.marks:
        colours, dashes = (sorted(set(each)) for each in zip(*pens.marks, strict=True))
        lines[pens.first :] = [Line2D([], [], color=COLOURS[i], label=text) for i, text in colours]
        lines += [Line2D([], [], color="0.3", linestyle=DASHES[i], label=text) for i, text in dashes]
    # Handles are passed by hand, since Matplotlib would hide a label that starts with an underscore.
    drawn = [*lines, *axes.collections, *axes.patches]
    handles = [each for each in drawn if each.get_label() and not each.get_label().startswith("_child")]
    if not handles or look.legend == "none":
        return
    labels = [str(each.get_label()) for each in handles]
    # Short names in a row take less of a low panel.
    row = {"ncols": min(columns, 90 // (max(map(len, labels)) + 8) or 1)}
    most = 0.25 if look.size else 0.16  # a size that was asked for is given up less readily
    movable = not look.axes and axes.figure.get_layout_engine()  # type: ignore[union-attr]
    if movable and (
        look.legend == "below" or (not look.legend and _covered(axes, handles, labels, **row) > most)
    ):
        _below(axes, handles, labels)
    elif look.legend == "below":
        axes.legend(handles, labels, loc="upper center", bbox_to_anchor=(0.5, -0.2), **_OPTIONS)
    else:
        axes.legend(handles, labels, loc=look.legend or "best", **_OPTIONS | row)


def _is_ours(line: Line2D) -> bool:
    return isinstance(line.get_color(), str) and line.get_color() in COLOURS


def _inches(axes: Axes, handles: list[Any], labels: list[str], **options: Any) -> Any:
    drawn = axes.legend(handles, labels, loc="lower center", **_OPTIONS | options)
    drawn.set_in_layout(False)
    return np.array(drawn.get_window_extent().size) / axes.figure.dpi


def _covered(axes: Axes, handles: list[Any], labels: list[str], **options: Any) -> float:
    """About how much of its panel the legend would hide."""
    figure: Any = axes.figure
    width, height = _inches(axes, handles, labels, **options) / figure.get_size_inches()
    return 1 if width > 0.75 else width * height * len(figure.axes)


def _below(axes: Axes, handles: list[Any], labels: list[str]) -> None:
    """The figure grows downwards, so that the plot keeps its size and the column of a page its width."""
    figure: Any = axes.figure
    (width, height), layout = figure.get_size_inches(), figure.get_layout_engine()
    labels = [_wrapped(each, int(_CHARACTERS_PER_INCH * (width - 0.7))) for each in labels]
    columns = int(max(min(width // (_inches(axes, handles, labels)[0] + 0.1), len(labels)), 1))
    taken = layout.get()["rect"][1] * height  # by the legends of other panels
    anchor = {"bbox_to_anchor": (width / 2, taken), "bbox_transform": figure.dpi_scale_trans}
    more = _inches(axes, handles, labels, ncols=columns, **anchor)[1] + 0.1
    figure.set_figheight(height + more)
    share = (taken + more) / (height + more)
    layout.set(rect=(0, share, 1, 1 - share))


def _wrapped(label: str, width: int) -> str:
    """At commas, but never inside mathematics."""
    first, *rest = label.split(", ")
    for part in rest:
        inside = (first.count("$") - first.count(r"\$")) % 2
        first += (", " if inside or len(first.rpartition("\n")[2] + part) < width else ",\n") + part
    return first
