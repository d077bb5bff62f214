"""A graph as some file gave it, and its cleaning into a simple graph with unique names."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..limits import MAX_NODES, within
from ..text import quote, some

_DECORATIONS = {"id", "key", "label", "name", "color", "colour", "r", "g", "b"}


@dataclass(frozen=True)
class GraphFile:
    names: list[str]  # unique, in node order
    edges: np.ndarray  # E × 2 int64, sorted; the smaller node first, or else the sender
    warnings: list[str]
    directed: bool = False
    places: np.ndarray | None = None  # each node's latitude and longitude, or NaN
    attributes: dict[str, list[tuple[int, int, float]]] | None = None  # by name: an edge's ends and number

    def annotated(
        self, nodes: Iterable[Any], edges: Iterable[tuple[int, int, bool, Any, Any]]
    ) -> "GraphFile":
        """With the numbers among the nodes' attributes, and the edges': (ends, if an arc, name, value)."""
        places, attributes = np.reshape([_place(each) for each in nodes], (-1, 2)), {}
        for tail, head, arc, name, value in edges:
            if str(name).lower() not in _DECORATIONS and math.isfinite(number := _number(value)):
                ways = (int(tail), int(head), number), (int(head), int(tail), number)
                attributes.setdefault(str(name), []).extend(ways[: 2 - arc])
        return replace(self, places=None if np.isnan(places).all() else places, attributes=attributes or None)


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _place(attributes: Any) -> list[float]:
    given = {str(name).lower(): value for name, value in attributes.items()}
    north, east = (
        _number(next((given[name] for name in names if name in given), None))
        for names in (("latitude", "lat"), ("longitude", "lon", "long", "lng"))
    )
    return [north, east] if abs(north) <= 90 and abs(east) <= 360 else [math.nan] * 2


def clean(
    labels: list[str], pairs: Any, directed: Any, warnings: list[str], arrows: bool = False
) -> GraphFile:
    """`directed` says of all the pairs, or of each, if it is an arc. Only `arrows` allows a lone one."""
    size = len(labels)
    if not size:
        raise InputError("the graph has no nodes", "Check that it is the right file.")
    within(size, MAX_NODES, "nodes")
    names = _unique(labels, warnings)
    tails, heads = np.asarray(pairs, np.int64).reshape(-1, 2).T
    arcs = np.broadcast_to(np.asarray(directed, bool), tails.shape)
    forward, backward = tails * size + heads, heads * size + tails
    every = np.r_[forward, backward[~arcs]]
    lone = arcs & ~np.isin(backward, every) if arcs.any() else arcs
    if lone.any() and not arrows:
        tail, head = (quote(names[ends[lone.argmax()]]) for ends in (tails, heads))
        raise InputError(
            f"the graph is directed: {tail} links to {head}, but not the other way",
            "Add `directed: true` beside `file:`, or save the graph as undirected.",
        )
    proper = tails != heads
    links = every[np.r_[proper, proper[~arcs]]] if lone.any() else np.minimum(forward, backward)[proper]
    keys = np.unique(links)
    parallel = (len(links) if lone.any() else (proper & ~(arcs & (tails > heads))).sum()) - len(keys)
    for count, what in (((~proper).sum(), "self-loop"), (parallel, "parallel edge")):
        if count > 0:
            warnings.append(f"{count} {what}{'s were' if count > 1 else ' was'} left out.")
    return GraphFile(names, np.column_stack(np.divmod(keys, size)), warnings, bool(lone.any()))


def unused(attributes: Iterable[tuple[Any, Any]]) -> list[str]:
    """A warning of the edges' attributes, given by name and value, that might have been meant to count."""
    names = dict.fromkeys(
        quote(str(name))
        for name, value in attributes
        if str(name).lower() not in _DECORATIONS
        and (str(name).lower(), str(value).removesuffix(".0")) != ("weight", "1")
    )
    if not names:
        return []
    return [
        f"The edges' attributes are not used: {some([*names], 8)}. Links have no weights; "
        "give delays and other faults under `network.links` or `network.latency`."
    ]


def _unique(labels: list[str], warnings: list[str]) -> list[str]:
    """The first node with a label keeps it; later ones get `label (2)`, `label (3)` and so on."""
    taken, seen = set(labels), Counter[str]()
    if len(taken) == len(labels):
        return labels
    names, renamed = [], []
    for label in labels:
        seen[label] += 1
        name = label
        if seen[label] > 1:
            while (name := f"{label} ({seen[label]})") in taken:
                seen[label] += 1
            taken.add(name)
            renamed.append(quote(name))
        names.append(name)
    warnings.append(f"Repeated labels were numbered: {some(renamed, 3)}.")
    return names
