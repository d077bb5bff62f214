"""What the report needs to draw a run's two layers, and A as it was split."""

from typing import Any

import numpy as np
from scipy import sparse

from ...clusters.holdings import Split
from ..wiring.latencies import coordinates
from ..wiring.setup import Setup
from ..wiring.topology import Topology

_DRAWN_AGENTS, _DRAWN_CLUSTERS, _RASTER, _SHADES = 600, 2000, 160, 6


def graph(setup: Setup) -> dict[str, Any] | None:
    def drawn(each: Any) -> dict[str, Any]:
        return {"names": [*map(each.label, range(each.size))], "edges": each.edges, "directed": each.directed}

    topology, network = setup.problem.topology, setup.network
    if max(network.clusters, len(topology.graph.edges) / 10) > _DRAWN_CLUSTERS:
        return None
    inner = topology.inner if network.agents <= _DRAWN_AGENTS else []
    found = drawn(topology.graph) | {"agents": np.diff(network.first), "inner": [*map(drawn, inner)]}
    if not np.isnan(places := coordinates(setup.problem.sources, topology)).all():
        found["coordinates"] = places
    ways: Any = (
        [network.find(*ends) for ends in (edge, edge[::-1])[: 2 - topology.graph.directed]]
        for edge in topology.graph.edges
    )
    delays = [setup.timing.delays[links, 1] / 1e9 for links in ways]
    return found | ({"delays": delays} if np.any(delays) else {})


def partition(topology: Topology) -> dict[str, Any]:
    """A raster of A with each cluster's entries together. Where agents have no boxes, a digit tells them."""
    split = topology.split
    (own, shared, agent), shape = split.entries, split.matrix.shape
    boxed, rank = isinstance(split.agents, list), np.argsort(np.argsort(split.clusters, kind="stable"))
    cells = np.minimum(shape, _RASTER)
    raster = np.zeros(cells, int)
    places = rank[own], shared.astype(np.int64) if boxed else _by_holder(split)[shared]
    raster[tuple(at * count // size for at, count, size in zip(places, cells, shape, strict=True))] = (
        1 if boxed else 2 + (agent - split.first[split.clusters[own]]) % _SHADES
    )
    return {
        "raster": [
            "".join(map(str, row))
            for row in (raster if topology.network.layout == "rows" else raster.T).tolist()
        ],
        "sizes": np.bincount(split.clusters),
        "pieces": split.agents if boxed and topology.network.agents <= _DRAWN_AGENTS else [],
        "reordered": bool((np.diff(split.clusters) < 0).any()) or not boxed,
    }


def _by_holder(split: Split) -> np.ndarray:
    """Each shared entry's place, when they are sorted by the agent that has the most of them."""
    _, shared, agent = split.entries
    counts = sparse.csr_array(
        (np.ones(len(agent)), (shared, agent)), (split.matrix.shape[1], split.first[-1])
    )
    return np.argsort(np.argsort(np.ravel(counts.argmax(axis=1)), kind="stable"))
