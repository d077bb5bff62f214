"""Which agents each link joins, and which of their entries both hold.

A link between agents is one *channel*. A link between clusters has one for each two agents, one of
each cluster, that hold some of the same entries; unless the method arranges its own.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..agents.method import KINDS, Link
from ..inputs.errors import InputError
from .network import AGENT, CONSENSUS, CONSERVATION, Network, offsets


@dataclass(frozen=True)
class Channels:
    """Sorted by link, sender and receiver."""

    network: Network
    link: np.ndarray
    sender: np.ndarray
    receiver: np.ndarray
    at: np.ndarray  # channel c has `at[c]` up to `at[c + 1]` of the next two
    sent: np.ndarray  # places in the sender's x or z
    heard: np.ndarray  # and in the receiver's

    @classmethod
    def of(cls, network: Network) -> "Channels":
        found = []
        for kind in (CONSENSUS, CONSERVATION):
            (link, *copies), cuts, agent = network.pairs(kind), network.side(kind)[0], network.holder(kind)
            places = [each - cuts[agent[each]] for each in copies]
            found.append(np.array([link, *(agent[each] for each in copies), *places], np.int64))
        table = np.concatenate(found, axis=1)
        table = table[:, np.lexsort(table[2::-1])]
        starts = np.flatnonzero(np.diff(table[:3], prepend=-1).any(axis=0))
        table.flags.writeable = False
        link, sender, receiver = table[:3, starts]
        return cls(network, link, sender, receiver, np.append(starts, table.shape[1]), table[3], table[4])

    @classmethod
    def between(cls, network: Network, pairs: np.ndarray) -> "Channels":
        """Both ways between these agents, with no entries."""
        sender, receiver = np.unique(np.concatenate([pairs, pairs[:, ::-1]]).astype(np.int64), axis=0).T
        apart = network.cluster_of[sender] != network.cluster_of[receiver]
        ends = [
            np.where(apart, network.cluster_of[each], network.clusters + each) for each in (sender, receiver)
        ]
        links = [network.find(*each) for each in zip(*ends, strict=True)]
        if None in links:
            i = links.index(None)
            raise InputError(
                f"no link joins the agents {sender[i]} and {receiver[i]}", "Pair only neighbours."
            )
        link, nothing = np.array(links, np.int64), np.empty(0, np.int64)
        order = np.argsort(link, kind="stable")
        at = np.zeros(len(link) + 1, np.int64)
        return cls(network, link[order], sender[order], receiver[order], at, nothing, nothing)

    def __len__(self) -> int:
        return len(self.link)

    @cached_property
    def size(self) -> np.ndarray:
        return np.diff(self.at)

    @cached_property
    def on(self) -> np.ndarray:
        """The channels on link l are those from `on[l]` up to `on[l + 1]`."""
        return np.searchsorted(self.link, np.arange(self.network.links + 1))

    @cached_property
    def incoming(self) -> tuple[np.ndarray, np.ndarray]:
        """The channels by receiver, kind and sender, and where each receiver's begin."""
        return self._grouped(self.receiver, self.sender)

    @cached_property
    def outgoing(self) -> tuple[np.ndarray, np.ndarray]:
        return self._grouped(self.sender, self.receiver)

    def into(self, agent: int) -> list[int]:
        order, at = self.incoming
        return order[at[agent] : at[agent + 1]].tolist()

    def out_of(self, agent: int) -> list[int]:
        order, at = self.outgoing
        return order[at[agent] : at[agent + 1]].tolist()

    @cached_property
    def back(self) -> np.ndarray:
        """The channel the other way, or -1."""
        keys = [
            a * self.network.agents + b
            for a, b in ((self.sender, self.receiver), (self.receiver, self.sender))
        ]
        order = np.argsort(keys[0])
        found = order[np.searchsorted(keys[0], keys[1], sorter=order) % max(len(self), 1)]
        return np.where(keys[0][found] == keys[1], found, -1)

    @cached_property
    def lead(self) -> np.ndarray:
        """How many rounds a waiting sender can get ahead of its receiver: the length of the way back."""
        lead, lone = np.ones(len(self), np.int64), np.flatnonzero(self.back < 0)
        agents = self.network.agents
        graph = sparse.csr_array((lead, (self.sender, self.receiver)), shape=(agents, agents))
        for some in np.array_split(lone, len(lone) * agents // 10**7 + 1) if len(lone) else ():
            far = csgraph.shortest_path(graph, unweighted=True, indices=self.receiver[some])
            lead[some] = far[np.arange(len(some)), self.sender[some]]
        return lead

    def links_of(self, agent: int) -> tuple[list[Link], list[Link]]:
        """Its incoming and its outgoing channels, as its method sees them."""
        kinds, rows_in, rows_out, senders, receivers, at = self._lists
        return (
            [Link(kinds[c], senders[c], self.heard[at[c] : at[c + 1]], rows_in[c]) for c in self.into(agent)],
            [
                Link(kinds[c], receivers[c], self.sent[at[c] : at[c + 1]], rows_out[c])
                for c in self.out_of(agent)
            ],
        )

    @cached_property
    def rows(self) -> tuple[np.ndarray, np.ndarray]:
        """Each channel's link's place among its receiver's of that kind, and among its sender's."""
        network, links = self.network, max(self.network.links, 1)

        def places(agent: np.ndarray, rank: np.ndarray) -> np.ndarray:
            first = (2 * agent + network.kind[self.link]) * links
            ports, which = np.unique(first + rank, return_inverse=True)
            return which - np.searchsorted(ports, first)

        return places(self.receiver, self.link), places(self.sender, np.argsort(network.outgoing)[self.link])

    @cached_property
    def _lists(self) -> list[list]:
        network, link = self.network, self.link
        numbers = *self.rows, *(network.number(AGENT, each) for each in (self.sender, self.receiver)), self.at
        return [[KINDS[each] for each in network.kind[link].tolist()], *(each.tolist() for each in numbers)]

    def _grouped(self, own: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        order = np.lexsort((other, self.network.kind[self.link], own))
        return order, offsets(np.bincount(own, minlength=self.network.agents))
