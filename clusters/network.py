"""Who holds which block of A (the paper's E_ij), and who talks to whom, as flat arrays.

Agents are numbered cluster by cluster, and x and z are stacked in that order. As link ends, the
relays are nodes 0 to c - 1 and the agents follow. Links are one-way and sorted by (target, source),
so the cluster links come first.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..transport import draws

CONSENSUS, CONSERVATION = range(2)
CLUSTER, AGENT, LINK = range(3)


def offsets(sizes: Any) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)


def spans(starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The ranges of these starts and sizes, one after another."""
    ends = offsets(sizes)
    return np.repeat(starts - ends[:-1], sizes) + np.arange(ends[-1])


def matches(
    copies: Any, shape: tuple[int, int], tails: np.ndarray, heads: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Of copies, given as their nodes and entries: for each entry that both ends of an arc hold, the arc,
    the tail's copy and the head's."""
    numbered = sparse.csr_array((np.arange(1, len(copies[0]) + 1), tuple(copies)), shape=shape)
    found = [np.empty((3, 0), np.int64)]
    # A few arcs at a time, since their ends may hold far more than they share.
    work = np.cumsum(np.diff(numbered.indptr)[tails]) // 2_000_000
    for arcs in np.split(np.arange(len(tails)), np.flatnonzero(np.diff(work)) + 1):
        tail, head = numbered[tails[arcs]], numbered[heads[arcs]]
        theirs, mine = (
            sparse.csr_array(a.multiply(b > 0)).sorted_indices() for a, b in ((tail, head), (head, tail))
        )
        found.append(np.array([np.repeat(arcs, np.diff(theirs.indptr)), theirs.data - 1, mine.data - 1]))
    arc, theirs, mine = np.concatenate(found, axis=1)
    return arc, theirs, mine


class Whole(NamedTuple):
    """What a part of a network must know of the rest."""

    own: np.ndarray  # which of its clusters it runs; the others are their neighbours
    numbers: list[np.ndarray]  # of its clusters, agents and links
    agents: int
    complete: bool
    sliced: bool
    sharers: np.ndarray


@dataclass(frozen=True)
class Network:
    layout: str
    rows: int
    columns: int
    first: np.ndarray  # each cluster's first agent, then the number of agents
    column_of: np.ndarray  # which unknown each entry of the stacked x is a copy of
    row_of: np.ndarray
    x_offsets: np.ndarray
    z_offsets: np.ndarray
    source: np.ndarray
    target: np.ndarray
    whole: Whole | None = None  # if this is a part

    @classmethod
    def of(cls, layout: str, first: np.ndarray, own: Any, shared: Any, arcs: Any) -> "Network":
        """From the agents' holdings, and the arcs between clusters and between agents."""
        rows, columns = (own, shared) if layout == "rows" else (shared, own)
        source, target = np.concatenate([arcs[0], arcs[1] + len(first) - 1]).astype(np.int64).T
        order = np.lexsort((source, target))
        x, z = ([each.astype(np.int64) for each in (side.indices, side.indptr)] for side in (columns, rows))
        return cls(
            layout,
            rows.shape[1],
            columns.shape[1],
            first,
            x[0],
            z[0],
            x[1],
            z[1],
            source[order],
            target[order],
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
    def own(self) -> np.ndarray:
        """Which clusters are run here."""
        return self.whole.own if self.whole else np.ones(self.clusters, bool)

    @cached_property
    def runs(self) -> np.ndarray:
        """And which agents."""
        return self.own[self.cluster_of]

    @cached_property
    def own_agents(self) -> np.ndarray:
        return np.flatnonzero(self.runs)

    def number(self, what: int, index: Any) -> Any:
        """Of a cluster, an agent or a link, in the whole network."""
        return self.whole.numbers[what][index] if self.whole else index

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

    def side(self, kind: int) -> tuple[np.ndarray, np.ndarray, int]:
        """Of x or z: the agents' offsets, the entry of each copy, and the number of entries."""
        x, z = (self.x_offsets, self.column_of, self.columns), (self.z_offsets, self.row_of, self.rows)
        return x if kind == CONSENSUS else z

    def holder(self, kind: int) -> np.ndarray:
        """The agent of each copy."""
        return np.repeat(np.arange(self.agents), (self.n, self.m)[kind])

    @cached_property
    def complete(self) -> bool:
        """Whether each agent hears all that it holds on every link, as in the paper."""
        if self.whole:
            return self.whole.complete
        (_, shared, total), (_, own, count) = self.side(self.outer), self.side(1 - self.outer)
        sizes = (self.n, self.m)[1 - self.outer]
        alike = (sizes == sizes[self.first[self.cluster_of]]).all() and sizes[self.first[:-1]].sum() == count
        if not (alike and len(shared) == self.clusters * total and self.n.all() and self.m.all()):
            return False
        return bool((np.bincount(own)[own] == np.repeat(np.diff(self.first)[self.cluster_of], sizes)).all())

    @cached_property
    def sliced(self) -> bool:
        """Whether, besides, a relay's message is its agents' pieces side by side."""
        if self.whole:
            return self.whole.sliced
        _, shared, total = self.side(self.outer)
        return self.complete and bool((shared.reshape(-1, total) == np.arange(total)).all())

    @cached_property
    def sharers(self) -> np.ndarray:
        """For each entry of the stacked z, how many agents hold its row."""
        return self.whole.sharers if self.whole else np.bincount(self.row_of)[self.row_of]

    def pairs(self, kind: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each number that a link of this kind carries: the link, and its places in the stacked x or z at
        the sender and at the receiver."""
        links = np.flatnonzero(self.kind == kind)
        if self.sliced:
            starts, widths = self.origin - kind * self.x_offsets[-1], self.width[links]
            theirs, mine = (spans(starts[ends[links]], widths) for ends in (self.source, self.target))
            return np.repeat(links, widths), theirs, mine
        (_, entry, total), agent = self.side(kind), self.holder(kind)
        node = self.cluster_of[agent] if kind == self.outer else self.clusters + agent
        shape = self.clusters + self.agents, total
        arc, theirs, mine = matches((node, entry), shape, self.source[links], self.target[links])
        return links[arc], theirs, mine

    def ports(self, kind: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each agent's first incoming link of a kind, how many it has, and where its slice starts in them."""
        if kind == self.outer:
            cuts, _, total = self.side(kind)
            nodes, shift = self.cluster_of, cuts[:-1] % total
        else:
            nodes, shift = self.clusters + np.arange(self.agents), np.zeros(self.agents, np.int64)
        return self.into[nodes], self.into[nodes + 1] - self.into[nodes], shift

    @cached_property
    def degrees(self) -> tuple[np.ndarray, np.ndarray]:
        """How many links of each kind bring each agent something."""

        def of(kind: int) -> np.ndarray:
            if self.complete:
                return self.ports(kind)[1]
            link, _, mine = self.pairs(kind)
            ends = np.unique(link * self.agents + self.holder(kind)[mine])
            return np.bincount(ends % self.agents, minlength=self.agents)

        return of(CONSENSUS), of(CONSERVATION)

    @cached_property
    def width(self) -> np.ndarray:
        """How many entries both ends of each link hold."""
        if not self.sliced:
            return sum(np.bincount(self.pairs(kind)[0], minlength=self.links) for kind in range(2))  # type: ignore[return-value]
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
        outer = slice(self.cluster_links)
        home, ends[:, outer] = self.number(CLUSTER, home), self.number(CLUSTER, ends[:, outer])
        layer = np.where(inner, draws.AGENT_LINKS, draws.CLUSTER_LINKS)
        return draws.keys(seed, layer, home * inner, *(np.sort(ends, axis=0) if both_ways else ends))

    def stack(self, A: sparse.csr_array) -> sparse.csr_array:
        """The paper's Â: the agents' blocks down a diagonal."""
        entries, outer = A.tocoo(), self.outer
        shared, own = entries.coords[::-1] if self.layout == "rows" else entries.coords
        (_, theirs, total), (_, mine, count) = self.side(outer), self.side(1 - outer)
        holders, home = (self.holder(outer), self.holder(1 - outer)), np.zeros(count, np.int64)
        home[mine] = self.cluster_of[holders[1]]
        across, held = _found(self.cluster_of[holders[0]] * total + theirs, home[own] * total + shared)
        along, _ = _found(holders[1] * count + mine, holders[0][across] * count + own)
        places = (along[held], across[held]) if self.layout == "rows" else (across[held], along[held])
        return sparse.csr_array((entries.data[held], places), shape=(self.z_offsets[-1], self.x_offsets[-1]))

    def adjacency(self, kind: int, links: np.ndarray | None = None) -> sparse.csr_array:
        """Of the copies in the stacked x (consensus) or z (conservation), over all links or the marked."""
        (link, theirs, mine), size = self.pairs(kind), len(self.side(kind)[1])
        kept = slice(None) if links is None else links[link]
        return sparse.csr_array((np.ones(len(mine))[kept], (mine[kept], theirs[kept])), shape=(size, size))

    def laplacian(self, kind: int) -> sparse.csr_array:
        adjacency = self.adjacency(kind)
        return sparse.csr_array(sparse.diags_array(adjacency.sum(axis=1)) - adjacency)


def _found(keys: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each is among the keys, and whether it is."""
    order = np.argsort(keys, kind="stable")
    places = order[np.searchsorted(keys[order], wanted) % len(keys)]
    return places, keys[places] == wanted
