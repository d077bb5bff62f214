"""The graph of one layer: named shapes, random families, and the demand that it be connected."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..inputs.errors import InputError

_TRIES = 100


@dataclass(frozen=True)
class Graph:
    size: int
    edges: np.ndarray  # each undirected edge once, or each (sender, receiver)
    names: list[str] | None = None
    directed: bool = False
    places: np.ndarray | None = None  # each node's latitude and longitude, or NaN
    attributes: dict[str, list[tuple[int, int, float]]] | None = None  # by name: an edge's ends and number

    @cached_property
    def arcs(self) -> np.ndarray:
        return self.edges if self.directed else np.concatenate([self.edges, self.edges[:, ::-1]])

    def label(self, node: int) -> str:
        return self.names[node] if self.names else str(node)

    def components(self) -> list[np.ndarray]:
        ends = self.edges.reshape(-1, 2).T
        adjacency = sparse.coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(self.size, self.size))
        _, labels = connected_components(adjacency, directed=self.directed, connection="strong")
        parts = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
        return sorted(parts, key=len, reverse=True)

    def connected(self) -> "Graph":
        parts = self.components()
        if len(parts) == 1:
            return self
        shown = [
            "{"
            + ", ".join(map(self.label, part[:8]))
            + (f", ... {len(part)} nodes}}" if len(part) > 8 else "}")
            for part in parts[:10]
        ]
        if self.directed:
            problem = (
                f"the graph is not strongly connected: nothing can go both ways between {', '.join(shown)}"
            )
            raise InputError(problem, "Add edges, until each node can reach every other along the arrows.")
        raise InputError(
            f"the graph is disconnected, with {len(parts)} components: {', '.join(shown)}",
            "Add edges that join them, or keep one component. Agents that cannot talk cannot agree.",
        )


def from_pairs(size: int, pairs: Any, directed: bool = False) -> Graph:
    """Repeated edges and self-loops carry nothing, and are left out."""
    ends = np.asarray(pairs, dtype=np.int64).reshape(-1, 2)
    directed = directed and set(map(tuple, ends.tolist())) != set(map(tuple, ends[:, ::-1].tolist()))
    ends = ends if directed else np.sort(ends, axis=1)
    return Graph(size, np.unique(ends[ends[:, 0] != ends[:, 1]], axis=0), None, directed)


def shaped(shape: str, size: int) -> Graph:
    import networkx as nx

    if shape == "complete":
        return Graph(size, np.column_stack(np.triu_indices(size, 1)))
    if shape == "grid":  # as square as the size allows, numbered row by row
        rows = max(each for each in range(1, math.isqrt(size) + 1) if size % each == 0)
        graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(rows, size // rows), ordering="sorted")
    else:
        graph = {"path": nx.path_graph, "ring": nx.cycle_graph, "star": nx.star_graph}[shape](range(size))
    return from_pairs(size, list(graph.edges))


def random(kind: str, size: int, parameters: dict[str, Any], seed: int) -> Graph:
    """The first connected graph of the family, drawing again as needed."""
    import networkx as nx

    families: dict[str, Callable[..., Any]] = {
        "erdos_renyi": lambda p, seed: nx.fast_gnp_random_graph(size, p, seed),
        "watts_strogatz": lambda k, p, seed: nx.watts_strogatz_graph(size, k, p, seed),
        "barabasi_albert": lambda m, seed: nx.barabasi_albert_graph(size, m, seed),
        "geometric": lambda radius, seed: nx.random_geometric_graph(size, radius, seed=seed),
        "regular": lambda degree, seed: nx.random_regular_graph(degree, size, seed),
    }
    if size == 1:
        return from_pairs(1, [])
    for attempt in range(_TRIES):
        try:
            graph = from_pairs(size, list(families[kind](**parameters, seed=seed + attempt).edges))
        except nx.NetworkXError as error:
            remedy = "Change its parameters or the count."
            raise InputError(f"there is no such {kind} graph on {size} nodes: {error}", remedy) from error
        if len(graph.components()) == 1:
            return graph
    raise InputError(
        f"{_TRIES} {kind} graphs in a row were disconnected", "Choose parameters that add edges."
    )
