"""Which rows and columns of A each agent holds: all that the paper gives it, or only those it needs.

Whatever the layout, the matrix is taken with the side that the clusters split as its rows: *own* entries.
Its columns, which each cluster splits among its agents, are *shared* entries. A table of holders has a row
for each cluster or agent, and a column for each entry.
"""

from collections import deque
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .network import matches, offsets


def table(holders: Any, entries: Any, shape: tuple[int, ...]) -> Any:
    found = sparse.csr_array((np.ones(len(holders), np.float32), (holders, entries)), shape=shape)
    found.data[:] = 1
    return found


@dataclass(frozen=True)
class Split:
    matrix: Any  # CSR
    clusters: np.ndarray  # of each own entry
    counts: np.ndarray  # of agents, by cluster
    # For each cluster: the sizes of its agents' contiguous pieces; or a row of a sparse array, which may be
    # one for all, with the agent of each shared entry.
    agents: Any

    @cached_property
    def first(self) -> np.ndarray:
        return offsets(self.counts)

    @cached_property
    def members(self) -> Any:
        """The clusters as holders of their own entries."""
        size = len(self.clusters)
        return table(self.clusters, np.arange(size), (len(self.counts), size))

    @cached_property
    def entries(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each non-zero: its own entry, its shared one, and the agent that knows it."""
        own, shared = self.matrix.tocoo().coords
        return own, shared, self.agent_of(self.clusters[own], shared)

    @cached_property
    def touched(self) -> tuple[Any, Any]:
        """Where blocks have non-zeros: clusters by shared entries, and agents by own ones."""
        (own, shared, agent), (rows, columns) = self.entries, self.matrix.shape
        return table(self.clusters[own], shared, (len(self.counts), columns)), table(
            agent, own, (self.first[-1], rows)
        )

    def agent_of(self, cluster: np.ndarray, shared: np.ndarray) -> np.ndarray:
        if not len(cluster):
            return np.empty(0, np.int64)
        if isinstance(self.agents, list):
            ends = np.cumsum(np.concatenate(self.agents))
            return np.searchsorted(ends, cluster.astype(np.int64) * self.matrix.shape[1] + shared, "right")
        return self.first[cluster] + self.agents[cluster % self.agents.shape[0], shared].astype(np.int64)


class Holdings(NamedTuple):
    """Agents by entries."""

    own: Any
    shared: Any
    routed: bool = False  # whether some copies are there only to be passed on


def everything(split: Split) -> Holdings:
    clusters, shared = np.indices((len(split.counts), split.matrix.shape[1])).reshape(2, -1)
    return Holdings(_whole(split), _by_agent(split, clusters, shared))


def owned(split: Split) -> Holdings:
    """For a square matrix: a cluster has the shared entries with the numbers of its own ones."""
    return Holdings(_whole(split), _by_agent(split, *split.members.tocoo().coords))


def needed(split: Split, arcs: tuple[np.ndarray, np.ndarray] | None) -> Holdings:
    """With the arcs between clusters and between agents, the holders of each entry are made connected."""
    shared, own = split.touched
    # Somebody must hold an empty row or column too.
    bare = [np.setdiff1d(np.arange(each.shape[1]), each.indices) for each in (shared, own)]
    shared = shared + table(0 * bare[0], bare[0], shared.shape)
    own = own + table(split.first[split.clusters[bare[1]]], bare[1], own.shape)
    least = shared.nnz + own.nnz
    if arcs:
        shared, own = _connected(shared, arcs[0]), _connected(own, arcs[1])
    return Holdings(
        own.sorted_indices(), _by_agent(split, *shared.tocoo().coords), shared.nnz + own.nnz > least
    )


def _whole(split: Split) -> Any:
    return split.members[np.repeat(np.arange(len(split.counts)), split.counts)]


def _by_agent(split: Split, clusters: np.ndarray, shared: np.ndarray) -> Any:
    return table(split.agent_of(clusters, shared), shared, (int(split.first[-1]), split.matrix.shape[1]))


def _connected(holders: Any, arcs: np.ndarray) -> Any:
    """With the nodes on short paths between the holders of an entry, where they are apart."""
    holders = holders.sorted_indices()
    _, theirs, mine = matches(holders.tocoo().coords, holders.shape, arcs[:, 0], arcs[:, 1])
    _, part = connected_components(table(theirs, mine, (holders.nnz, holders.nnz)), directed=False)
    apart = np.flatnonzero(np.bincount(holders.indices[np.unique(part, return_index=True)[1]]) > 1)
    if not len(apart):
        return holders
    graph, by_entry = table(arcs[:, 0], arcs[:, 1], (holders.shape[0],) * 2), sparse.csc_array(holders)
    neighbours = [each.tolist() for each in np.split(graph.indices, graph.indptr[1:-1])]
    join, at = cache(lambda nodes: _joined(nodes, neighbours)), by_entry.indptr
    trees = [join(tuple(by_entry.indices[at[each] : at[each + 1]].tolist())) for each in apart.tolist()]
    return holders + table(np.concatenate(trees), np.repeat(apart, list(map(len, trees))), holders.shape)


def _joined(nodes: tuple[int, ...], neighbours: list[list[int]]) -> list[int]:
    """After Takahashi and Matsuyama: the tree grows by a shortest path to the nearest node that it lacks."""
    tree, left = [nodes[0]], set(nodes[1:])
    while left:
        came, queue = dict.fromkeys(tree, -1), deque(tree)
        while (node := queue.popleft()) not in left:
            queue += (fresh := [each for each in neighbours[node] if each not in came])
            came |= dict.fromkeys(fresh, node)
        left.remove(node)
        while came[node] >= 0:
            tree.append(node)
            node = came[node]
    return tree
