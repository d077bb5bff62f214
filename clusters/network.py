"""Who holds which block of A (the paper's E_ij), and who talks to whom, as flat arrays.

Agents are numbered cluster by cluster, and x and z are stacked in that order. As link ends, the
relays are nodes 0 to c - 1 and the agents follow. Links are one-way and sorted by (target, source),
so the cluster links come first.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..transport import draws
from .graphs import Graph

CONSENSUS, CONSERVATION = range(2)


def offsets(sizes: Any) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)


def spans(starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The ranges of these starts and sizes, one after another."""
    ends = offsets(sizes)
    return np.repeat(starts - ends[:-1], sizes) + np.arange(ends[-1])


@dataclass(frozen=True)
class Network:
    layout: str
    rows: int
    columns: int
    first: np.ndarray  # each cluster's first agent, then the number of agents
    first_row: np.ndarray  # of each agent's block
    first_column: np.ndarray
    x_offsets: np.ndarray
    z_offsets: np.ndarray
    source: np.ndarray
    target: np.ndarray

    @classmethod
    def of(
        cls, layout: str, sizes: np.ndarray, pieces: list[np.ndarray], graph: Graph, graphs: list[Graph]
    ) -> "Network":
        """`sizes` splits one side of A among the clusters, and `pieces` the other among each one's agents."""
        counts = [len(each) for each in pieces]
        first = offsets(counts)
        shared = np.repeat(offsets(sizes)[:-1], counts), np.repeat(sizes, counts), int(sizes.sum())
        starts = np.concatenate([offsets(each)[:-1] for each in pieces])
        own = starts, np.concatenate(pieces), int(pieces[0].sum())
        (row, m, rows), (column, n, columns) = (shared, own) if layout == "rows" else (own, shared)
        inner = [each.arcs + len(sizes) + at for each, at in zip(graphs, first, strict=False)]
        source, target = np.concatenate([graph.arcs, *inner]).astype(np.int64).T
        order = np.lexsort((source, target))
        return cls(
            layout, rows, columns, first, row, column, offsets(n), offsets(m), source[order], target[order]
        )

    @property
    def clusters(self) -> int:
        return len(self.first) - 1

    @property
    def agents(self) -> int:
        return int(self.first[-1])

    @property
    def links(self) -> int:
        return len(self.source)

    @property
    def cluster_links(self) -> int:
        return int(self.into[self.clusters])

    @property
    def outer(self) -> int:
        """The kind of link that joins clusters."""
        return CONSENSUS if self.layout == "rows" else CONSERVATION

    @cached_property
    def cluster_of(self) -> np.ndarray:
        return np.repeat(np.arange(self.clusters), np.diff(self.first))

    @cached_property
    def home(self) -> np.ndarray:
        """The cluster of each node."""
        return np.concatenate([np.arange(self.clusters), self.cluster_of])

    @cached_property
    def into(self) -> np.ndarray:
        """The links into node i are those from `into[i]` up to `into[i + 1]`."""
        return np.searchsorted(self.target, np.arange(self.clusters + self.agents + 1))

    @cached_property
    def outgoing(self) -> np.ndarray:
        """The links by (source, target). Node i's are those here from `out[i]` up to `out[i + 1]`."""
        return np.lexsort((self.target, self.source))

    @cached_property
    def out(self) -> np.ndarray:
        return offsets(np.bincount(self.source, minlength=self.clusters + self.agents))

    @cached_property
    def directed(self) -> bool:
        flipped = self.outgoing
        return not ((self.source[flipped] == self.target) & (self.target[flipped] == self.source)).all()

    @cached_property
    def reverse(self) -> np.ndarray:
        """The link the other way, or -1."""
        if not self.directed:
            return self.outgoing
        nodes = self.clusters + self.agents
        keys, wanted = self.target * nodes + self.source, self.source * nodes + self.target
        found = np.searchsorted(keys, wanted) % self.links
        return np.where(keys[found] == wanted, found, -1)

    @property
    def kind(self) -> np.ndarray:
        return np.where(self.target < self.clusters, self.outer, 1 - self.outer)

    @cached_property
    def n(self) -> np.ndarray:
        return np.diff(self.x_offsets)

    @cached_property
    def m(self) -> np.ndarray:
        return np.diff(self.z_offsets)

    @cached_property
    def column_of(self) -> np.ndarray:
        """Which unknown each entry of the stacked x is a copy of."""
        return spans(self.first_column, self.n)

    @cached_property
    def row_of(self) -> np.ndarray:
        return spans(self.first_row, self.m)

    @cached_property
    def sharers(self) -> np.ndarray:
        """For each agent, how many hold its rows."""
        return np.bincount(self.row_of)[self.first_row]

    def ports(self, kind: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each agent's first incoming link of a kind, how many it has, and where its slice starts in them."""
        if kind == self.outer:
            nodes, shift = self.cluster_of, (self.first_column, self.first_row)[kind]
        else:
            nodes, shift = self.clusters + np.arange(self.agents), np.zeros(self.agents, np.int64)
        return self.into[nodes], self.into[nodes + 1] - self.into[nodes], shift

    @cached_property
    def degrees(self) -> tuple[np.ndarray, np.ndarray]:
        return self.ports(CONSENSUS)[1], self.ports(CONSERVATION)[1]

    @cached_property
    def width(self) -> np.ndarray:
        """How many numbers a message on each link carries."""
        whole, piece = (self.columns, self.m) if self.layout == "rows" else (self.rows, self.n)
        return np.concatenate([np.full(self.clusters, whole), piece])[self.source]

    @cached_property
    def origin(self) -> np.ndarray:
        """Where in the stacked [x, z] each node keeps the x or z that goes on its links."""
        x, z = self.x_offsets[:-1], self.x_offsets[-1] + self.z_offsets[:-1]
        outer, inner = (x, z) if self.layout == "rows" else (z, x)
        return np.concatenate([outer[self.first[:-1]], inner])

    def find(self, source: int, target: int) -> int | None:
        start, stop = self.into[target], self.into[target + 1]
        link = int(start + np.searchsorted(self.source[start:stop], source))
        return link if link < stop and self.source[link] == source else None

    def keys(self, seed: int, both_ways: bool = False) -> np.ndarray:
        """Each link's stream of draws, named by its ends alone so that other links cannot shift it."""
        home = self.home[self.source]
        inner = self.source >= self.clusters
        base = np.where(inner, self.clusters + self.first[home], 0)
        ends = np.array([self.source - base, self.target - base])
        layer = np.where(inner, draws.AGENT_LINKS, draws.CLUSTER_LINKS)
        return draws.keys(seed, layer, home * inner, *(np.sort(ends, axis=0) if both_ways else ends))

    def stack(self, A: sparse.csr_array) -> sparse.csr_array:
        """The paper's Â: the agents' blocks down a diagonal."""
        entries = A.tocoo()
        row, column = (index.astype(np.int64) for index in entries.coords)
        leaders = self.first[:-1]
        if self.layout == "rows":
            column += (np.searchsorted(self.first_row[leaders], row, "right") - 1) * self.columns
            agent = np.searchsorted(self.x_offsets, column, "right") - 1
            row += self.z_offsets[agent] - self.first_row[agent]
        else:
            row += (np.searchsorted(self.first_column[leaders], column, "right") - 1) * self.rows
            agent = np.searchsorted(self.z_offsets, row, "right") - 1
            column += self.x_offsets[agent] - self.first_column[agent]
        return sparse.csr_array((entries.data, (row, column)), shape=(self.z_offsets[-1], self.x_offsets[-1]))

    def laplacian(self, kind: int) -> sparse.csr_array:
        """The graph Laplacian that acts on the stacked x (consensus) or z (conservation)."""
        links = slice(self.cluster_links) if kind == self.outer else slice(self.cluster_links, None)
        base = 0 if kind == CONSENSUS else self.x_offsets[-1]
        size = (self.x_offsets, self.z_offsets)[kind][-1]
        theirs = spans(self.origin[self.source[links]] - base, self.width[links])
        mine = spans(self.origin[self.target[links]] - base, self.width[links])
        adjacency = sparse.csr_array((np.ones(len(mine)), (mine, theirs)), shape=(size, size))
        return sparse.csr_array(sparse.diags_array(adjacency.sum(axis=1)) - adjacency)
