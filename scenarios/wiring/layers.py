"""The scenario's `clusters`, `agents` and `copies`, put together as a network."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ...agents import About, registry
from ...agents.about import about_of
from ...clusters import graphs, holdings
from ...clusters.graphs import Graph
from ...clusters.holdings import Split
from ...clusters.network import Network
from ..schema.root_keys import Root
from . import splits
from .layer import COUPLING, Layer, Side, coupling, or_even
from .sources import Sources
from .system import System
from .topology import Topology, position


def build(sources: Sources, system: System, about: type[About], options: dict[str, Any]) -> Topology:
    script, model, copies = sources.script, sources.script.model, _copies(sources, about)
    A = system.A
    sides = Side(A.shape[0], "rows", system.power), Side(A.shape[1], "columns", system.power)
    (across, within), matrix = (sides, A) if model.layout == "rows" else (sides[::-1], sparse.csr_array(A.T))
    # What a node trades is known only from the split, unless it holds everything.
    upper = Layer(sources, "clusters", across, within.length * (copies == "all"))
    graph, clusters = _clusters(sources, upper, matrix)
    count = int(clusters.max()) + 1
    for key, given in model.agents:
        if key != "split" and isinstance(given, list) and len(given) != count:
            problem = f"it has {len(given)} entries for {count} clusters"
            remedy = f"Give one entry per cluster{or_even('agents') * (key == 'sizes')}."
            raise script.error(("agents", key), problem, remedy)
    if about.merged:
        inner: list[Any] = [graphs.from_pairs(1, [])] * count
        split = Split(matrix, clusters, np.ones(count, np.int64), [np.array([within.length])] * count)
    else:
        lower = Layer(sources, "agents", within, across.length / count * (copies == "all"), count)
        inner, split = _agents(sources, lower, matrix, clusters, copies == "all")
    chosen = ["split"] * bool({splits.CLUSTERS, splits.AGENTS} & set(sources.made))
    chosen += ["coupling"] * (graph.edges is COUPLING or any(each.edges is COUPLING for each in inner))
    if graph.edges is COUPLING:
        ends = (
            (about.reach(A, split.members, options), split.members)
            if copies == "own"
            else split.touched[:1] * 2
        )
        with script.at("clusters", "graph"):
            graph = replace(coupling(*ends), names=graph.names)
    for cluster in (i for i, each in enumerate(inner) if each.edges is COUPLING):
        with script.at("agents", "graph"):
            inner[cluster] = coupling(*[split.touched[1][slice(*split.first[cluster : cluster + 2])]] * 2)
    arcs = graph.arcs, np.concatenate([each.arcs + at for each, at in zip(inner, split.first, strict=False)])
    if copies == "needed":
        held = holdings.needed(split, arcs if about.arrange is About.arrange else None)
    else:
        held = holdings.everything(split) if copies == "all" else holdings.owned(split)
    network = Network.of(model.layout, split.first, held.own, held.shared, arcs)
    return Topology(network, graph, inner, split, copies, chosen + ["routes"] * held.routed, sources.warnings)


def _copies(sources: Sources, about: type[About]) -> str:
    script, asked = sources.script, sources.script.model.copies
    name = script.model.method.name
    if asked in about.copies:
        return asked
    if asked == "needed" and "own" not in about.copies:
        able = " or ".join(each.name for each in registry.BUILT_IN.values() if asked in about_of(each).copies)
        remedy = f"Use `copies: all`, or {able}. A plug-in allows it with `About.copies`."
        raise script.error(("copies",), f"{name} does not allow needed copies", remedy)
    if asked == "all":
        sources.warnings.append(f"{name} holds only the copies that it needs, whatever `copies` says.")
    return about.copies[0]


def _or_anew(model: Root, *layers: str) -> str:
    """A run's scenario.yaml holds the splits that it made, which fit only the counts that it had."""
    flags = []
    for layer in layers or ("clusters", "agents"):
        part = getattr(model, layer)
        flags += [f"--set {layer}.split=auto"] * (part.split not in ("contiguous", "auto"))
        flags += [f"--set {layer}.sizes=null"] * (part.sizes is not None)
    return f"; or to split anew, add {' '.join(flags)}"


def _clusters(sources: Sources, layer: Layer, matrix: Any) -> tuple[Graph, np.ndarray]:
    """Their graph, and the cluster of each row of the matrix."""
    script, given = sources.script, splits.given(sources, splits.CLUSTERS, *layer.side)
    if given is None:
        graph = layer.graph(None)
        if script.model.clusters.split == "auto":
            return graph, splits.clusters_by_sparsity(sources, matrix, graph.size)
        return graph, np.repeat(np.arange(graph.size), layer.sizes(None, graph.size))
    labels, names = splits.named(given)
    graph, numbered = layer.graph(None, len(names)), names == list(map(str, range(len(names))))
    if len(names) != graph.size:
        problem = f"it has {len(names)} different labels for {graph.size} clusters"
        remedy = f"Give each cluster something, or change their number{_or_anew(script.model)}."
        raise script.error(splits.CLUSTERS, problem, remedy)
    if graph.names in (None, list(map(str, range(graph.size)))):
        return replace(graph, names=graph.names if numbered else names), labels
    if given.dtype.kind != "U" and set(names) != set(graph.names or ()):
        return graph, labels
    with script.at(*splits.CLUSTERS):
        return graph, np.array([position(graph, name, "cluster", []) for name in names])[labels]


def _agents(
    sources: Sources, layer: Layer, matrix: Any, clusters: np.ndarray, fill: bool
) -> tuple[list[Graph], Split]:
    script, each = sources.script, range(layer.groups)
    labels, found = splits.given(sources, splits.AGENTS, *layer.side), [0] * layer.groups
    if labels is not None:
        if labels.shape[0] not in (1, layer.groups):
            problem = f"it has {labels.shape[0]} rows of labels for {layer.groups} clusters"
            remedy = f"Give one for all, or one for each{_or_anew(script.model, 'agents')}."
            raise script.error(splits.AGENTS, problem, remedy)
        count = script.model.agents.count
        labels = splits.of_agents(labels, [count] if isinstance(count, int) else count)
        found = np.resize(labels.max(axis=1).toarray() + 1, layer.groups).tolist()
    inner = [layer.graph(cluster, found[cluster]) for cluster in each]
    counts = [graph.size for graph in inner]
    if short := [cluster for cluster in each if found[cluster] > counts[cluster]]:
        problem = f"it has {found[short[0]]} labels for the {counts[short[0]]} agents of cluster {short[0]}"
        remedy = f"Use fewer labels, or more agents{_or_anew(script.model, 'agents')}."
        raise script.error(splits.AGENTS, problem, remedy)
    if labels is not None and (np.array(found) < counts).all():
        idle = "`agents.split` leaves the last agent of every cluster with nothing"
        sources.warnings.append(f"{idle}. Use fewer agents{_or_anew(script.model, 'agents')}.")
    if script.model.agents.split == "auto":
        labels = splits.agents_by_sparsity(sources, matrix, clusters, counts, fill)
    pieces = [layer.sizes(cluster, counts[cluster]) for cluster in each] if labels is None else labels
    return inner, Split(matrix, clusters, np.array(counts), pieces)
