"""The scenario's two layers, and the numbers and names by which it refers to their nodes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...clusters.graphs import Graph
from ...clusters.holdings import Split
from ...clusters.network import Network
from ...inputs import InputError, suggest
from ..schema.network_keys import LinkName


@dataclass(frozen=True)
class Topology:
    network: Network
    graph: Graph
    inner: list[Graph]
    split: Split
    copies: str
    chosen: list[str]  # what knowledge of the whole system decided
    warnings: list[str]

    def cluster(self, name: int | str) -> int:
        return position(self.graph, name, "cluster", self.warnings)

    def node(self, cluster: int | str | None, name: int | str) -> int:
        """A link's end: a cluster's relay, or with `cluster` one of its agents."""
        if cluster is None:
            return self.cluster(name)
        home = self.cluster(cluster)
        agent = position(self.inner[home], name, f"agent of cluster {self.graph.label(home)}", self.warnings)
        return self.network.clusters + int(self.network.first[home]) + agent

    def members(self, cluster: int | str, agent: int | str | None) -> np.ndarray:
        """The one agent that is named, or all of the cluster's."""
        if agent is not None:
            return np.array([self.node(cluster, agent) - self.network.clusters])
        home = self.cluster(cluster)
        return np.arange(*self.network.first[home : home + 2])

    def links(self, name: LinkName) -> list[int]:
        if name.between:
            return self.both_ways(name.cluster, *name.between)
        return self.both_ways(name.cluster, name.source, name.to, back=False)

    def both_ways(
        self, cluster: int | str | None, source: Any, target: Any, *, back: bool = True
    ) -> list[int]:
        """On a directed graph, whichever of the two there are."""
        ends = self.node(cluster, source), self.node(cluster, target)
        found = [self.network.find(*each) for each in (ends, ends[::-1])[: 1 + back]]
        if not (links := [link for link in found if link is not None]):
            home = 0 if cluster is None else self.cluster(cluster)
            graph = self.graph if cluster is None else self.inner[home]
            node = position(graph, source, "", [])
            others = [graph.label(head) for tail, head in sorted(graph.arcs.tolist()) if tail == node]
            remedy = f"The neighbours of {source} are: {', '.join(others[:20]) or 'none'}."
            way = (
                f"from {source} to {target}"
                if graph.directed and not back
                else f"between {source} and {target}"
            )
            raise InputError(f"there is no link {way}", remedy)
        return links


def position(graph: Graph, name: int | str, what: str, warnings: list[str]) -> int:
    """Of the node with this number or name."""
    names = graph.names or []
    if isinstance(name, str):
        if name in names:
            return names.index(name)
        nameless = f"This graph has no names; use a number below {graph.size}."
        raise InputError(f"no {what} is named {name!r}", suggest(name, names) if names else nameless)
    hint = f' For the node named {name}, write "{name}".' if str(name) in names else ""
    if name >= graph.size:
        remedy = f"They count from 0 to {graph.size - 1}.{hint}"
        raise InputError(f"there is no {what} numbered {name}", remedy)
    note = f"The {what} numbered {name} is named {graph.label(name)!r}.{hint}"
    if hint and names[name] != str(name) and note not in warnings:
        warnings.append(note)
    return name
