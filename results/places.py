"""Where the report draws each cluster, within the square from -1 to 1."""

from typing import Any

import numpy as np


def of(graph: dict[str, Any]) -> list[list[float]]:
    given = np.array(graph.get("coordinates", []), float).reshape(-1, 2)
    mapped = len(np.unique(given[~np.isnan(given).any(axis=1)], axis=0)) > 1
    places = _on_map(given, graph["edges"]) if mapped else _by_edges(len(graph["names"]), graph["edges"])
    return np.round(places, 4).tolist()


def _by_edges(size: int, edges: list[list[int]]) -> list[Any]:
    import networkx as nx

    graph = nx.empty_graph(size)
    graph.add_edges_from(edges)
    layout = nx.kamada_kawai_layout(graph) if 3 < size <= 200 else nx.circular_layout(graph)
    return [layout[node] for node in range(size)]


def _on_map(given: np.ndarray, edges: list[list[int]]) -> np.ndarray:
    """North up. A node without coordinates goes among its neighbours."""
    known = ~np.isnan(given).any(axis=1)
    # The map is cut where it is emptiest, so that a network across the Pacific stays whole.
    easts = np.sort(given[known, 1] % 360)
    west = easts[np.diff(easts, prepend=easts[-1] - 360).argmax()]
    squeeze = max(np.cos(np.radians(given[known, 0].mean())), 0.2)
    places = np.column_stack([(given[:, 1] % 360 - west) % 360 * squeeze, -given[:, 0]])
    low, high = places[known].min(axis=0), places[known].max(axis=0)
    places = np.nan_to_num((2 * places - low - high) / ((high - low).max() or 1))
    arcs = np.array(edges + [each[::-1] for each in edges], int).reshape(-1, 2).T
    for _ in range(30):
        sums = [np.bincount(arcs[0], places[arcs[1], axis], len(places)) for axis in range(2)]
        means = np.transpose(sums) / np.maximum(np.bincount(arcs[0], minlength=len(places)), 1)[:, None]
        places[~known] = means[~known]
    turns = 2.4 * np.arange((~known).sum())
    places[~known] += 0.1 * np.column_stack([np.cos(turns), np.sin(turns)])
    return np.clip(places, -1, 1)
