"""The scenario's `clusters` and `agents`: each graph, and each split of a side of A."""

from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...agents import About, registry
from ...agents.about import about_of
from ...clusters import graphs, holdings, partition
from ...clusters.graphs import Graph
from ...clusters.holdings import Split
from ...clusters.network import Network
from ...inputs import InputError, read_graph
from ...transport import draws
from ..schema.complaints import Keys
from ..schema.root_keys import Edges, GraphFile
from . import budget, splits
from .power import Power
from .sources import Sources
from .system import System
from .topology import Topology, position

_COUPLING = np.empty((0, 2), np.int64)  # in place of edges that follow from the split


class Side(NamedTuple):
    length: int
    name: str
    power: Power | None  # the grid that it stands for


def build(sources: Sources, system: System, about: type[About], options: dict[str, Any]) -> Topology:
    script, model, copies = sources.script, sources.script.model, _copies(sources, about)
    A = system.A
    sides = Side(A.shape[0], "rows", system.power), Side(A.shape[1], "columns", system.power)
    (across, within), matrix = (sides, A) if model.layout == "rows" else (sides[::-1], sparse.csr_array(A.T))
    # What a node trades is known only from the split, unless it holds everything.
    upper = _Layer(sources, "clusters", across, within.length * (copies == "all"))
    graph, clusters = _clusters(sources, upper, matrix)
    count = int(clusters.max()) + 1
    for key, given in model.agents:
        if key != "split" and isinstance(given, list) and len(given) != count:
            problem = f"it has {len(given)} entries for {count} clusters"
            remedy = f"Give one entry per cluster{_or_even('agents') * (key == 'sizes')}."
            raise script.error(("agents", key), problem, remedy)
    if about.merged:
        inner: list[Any] = [graphs.from_pairs(1, [])] * count
        split = Split(matrix, clusters, np.ones(count, np.int64), [np.array([within.length])] * count)
    else:
        lower = _Layer(sources, "agents", within, across.length / count * (copies == "all"), count)
        inner, split = _agents(sources, lower, matrix, clusters, copies == "all")
    chosen = ["split"] * bool({splits.CLUSTERS, splits.AGENTS} & set(sources.made))
    chosen += ["coupling"] * (graph.edges is _COUPLING or any(each.edges is _COUPLING for each in inner))
    if graph.edges is _COUPLING:
        ends = (
            (about.reach(A, split.members, options), split.members)
            if copies == "own"
            else split.touched[:1] * 2
        )
        with script.at("clusters", "graph"):
            graph = replace(_coupling(*ends), names=graph.names)
    for cluster in (i for i, each in enumerate(inner) if each.edges is _COUPLING):
        with script.at("agents", "graph"):
            inner[cluster] = _coupling(*[split.touched[1][slice(*split.first[cluster : cluster + 2])]] * 2)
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


def _clusters(sources: Sources, layer: "_Layer", matrix: Any) -> tuple[Graph, np.ndarray]:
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
        raise script.error(splits.CLUSTERS, problem, "Give each cluster something, or change their number.")
    if graph.names in (None, list(map(str, range(graph.size)))):
        return replace(graph, names=graph.names if numbered else names), labels
    if given.dtype.kind != "U" and set(names) != set(graph.names or ()):
        return graph, labels
    with script.at(*splits.CLUSTERS):
        return graph, np.array([position(graph, name, "cluster", []) for name in names])[labels]


def _agents(
    sources: Sources, layer: "_Layer", matrix: Any, clusters: np.ndarray, fill: bool
) -> tuple[list[Graph], Split]:
    script, each = sources.script, range(layer.groups)
    labels, found = splits.given(sources, splits.AGENTS, *layer.side), [0] * layer.groups
    if labels is not None:
        if labels.shape[0] not in (1, layer.groups):
            problem = f"it has {labels.shape[0]} rows of labels for {layer.groups} clusters"
            raise script.error(splits.AGENTS, problem, "Give one for all, or one for each.")
        count = script.model.agents.count
        labels = splits.of_agents(labels, [count] if isinstance(count, int) else count)
        found = np.resize(labels.max(axis=1).toarray() + 1, layer.groups).tolist()
    inner = [layer.graph(cluster, found[cluster]) for cluster in each]
    counts = [graph.size for graph in inner]
    if short := [cluster for cluster in each if found[cluster] > counts[cluster]]:
        problem = f"it has {found[short[0]]} labels for the {counts[short[0]]} agents of cluster {short[0]}"
        raise script.error(splits.AGENTS, problem, "Use fewer labels, or more agents.")
    if script.model.agents.split == "auto":
        labels = splits.agents_by_sparsity(sources, matrix, clusters, counts, fill)
    pieces = [layer.sizes(cluster, counts[cluster]) for cluster in each] if labels is None else labels
    return inner, Split(matrix, clusters, np.array(counts), pieces)


def _coupling(wanted: Any, held: Any) -> Graph:
    """It links each node to those that hold an entry which it wants, and then its components in a chain."""
    count, demand = (
        held.shape[0],
        (np.bincount(each.indices, minlength=held.shape[1]) for each in (wanted, held)),
    )
    budget.require(200 * min(count**2, float(np.vdot(*demand))), "these links", "Use fewer nodes, or a ring.")
    graph = graphs.from_pairs(count, np.transpose(sparse.coo_array(wanted @ held.T).coords))
    leaders = [part[0] for part in graph.components()]
    return graphs.from_pairs(count, [*graph.edges, *pairwise(leaders)])


class _Layer:
    """Its nodes split `side` and each trade about `width` numbers, in so many `groups` with a graph each."""

    def __init__(self, sources: Sources, name: str, side: Side, width: float, groups: int = 1) -> None:
        self._sources, self._script = sources, sources.script
        self._name, self.side, self._width, self.groups = name, side, width, groups
        self._fixed: dict[Keys, Graph | None] = {}
        self._made: dict[tuple, Graph] = {}

    def graph(self, cluster: int | None, labels: int = 0) -> Graph:
        """Of the clusters, or of one cluster's agents. Its size is that of the `labels`, failing all else."""
        keys, spec = self._given("graph", cluster)
        if keys not in self._fixed:
            self._fixed[keys] = _fixed_graph(self._sources, keys, spec)
        count = self._count(cluster, spec, self._fixed[keys], labels)
        # Clusters share one copy of a graph, unless each draws its own.
        same = keys, count, cluster if hasattr(spec, "kind") else None
        if same not in self._made:
            with self._script.at(*keys):
                self._made[same] = self._graph(spec, self._fixed[keys], count, cluster)
        return self._made[same]

    def _given(self, key: str, cluster: int | None) -> tuple[Keys, Any]:
        given = getattr(getattr(self._script.model, self._name), key)
        if cluster is not None and isinstance(given, list):
            return (self._name, key, cluster), given[cluster]
        return (self._name, key), given

    def _count(self, cluster: int | None, spec: Any, graph: Graph | None, labels: int) -> int:
        (keys, count), (_, sizes) = self._given("count", cluster), self._given("sizes", cluster)
        name, (total, side, _) = self._name, self.side
        count = count or len(sizes or ()) or (graph.size if graph else labels)
        # A list of edges omits a node that none touches; that is left to the test of connection.
        omitted = graph and isinstance(spec, Edges) and not graph.names and graph.size < count
        if not count:
            problem, remedy = (
                f"the number of {name} is not given",
                f"Add `{name}: {{count: {min(total, 4)}}}`.",
            )
        elif graph and graph.size != count and not omitted:
            problem, remedy = (
                f"there are {count} {name} but the graph has {graph.size} nodes",
                "Make them agree.",
            )
        elif count > total:
            problem = f"{count} {name} cannot share {total} {side}"
            remedy = f"Use at most {total}, since each needs one; or change `layout`."
        else:
            return count
        raise self._script.error(keys, problem, remedy)

    def sizes(self, cluster: int | None, count: int) -> np.ndarray:
        (keys, given), (total, side, _) = self._given("sizes", cluster), self.side
        if given is None:
            return partition.even(total, count)
        if len(given) != count:
            problem = f"it has {len(given)} entries for {count} {self._name}"
            raise self._script.error(keys, problem, f"Give one size for each{_or_even(self._name)}.")
        if sum(given) != total:
            problem = f"the sizes add up to {sum(given)}, but A has {total} {side}"
            raise self._script.error(keys, problem, f"Make them add up{_or_even(self._name)}.")
        return np.array(given)

    def _allowed(self, graph: Graph) -> Graph:
        layout = self._script.model.layout
        if graph.directed and (self._name == "clusters") != (layout == "rows"):
            problem = f"in layout {layout} the links between {self._name} carry z, which must go both ways"
            raise InputError(problem, "Direct the other layer, which carries x; or change `layout`.")
        return graph

    def _graph(self, spec: Any, fixed: Graph | None, count: int, cluster: int | None) -> Graph:
        links = 2 * len(fixed.edges) if fixed else count * _degree(spec, count)
        size = self.groups * (400 * count + 200 * links + 60 * (count + links) * self._width)
        budget.require(size, f"the {self._name} and their links", "Use fewer, or a sparser graph.")
        if fixed:
            return self._allowed(replace(fixed, size=count)).connected()
        if isinstance(spec, str):
            return Graph(count, _COUPLING) if spec == "coupling" else graphs.shaped(spec, count)
        seed = int(draws.keys(self._script.model.seed, draws.GRAPHS, 0 if cluster is None else cluster + 1))
        return graphs.random(spec.kind, count, spec.model_dump(exclude={"kind"}), seed)


def _or_even(layer: str) -> str:
    return f"; or for even pieces remove the key, or add --set {layer}.sizes=null"


def _degree(spec: Any, count: int) -> float:
    """About how many neighbours a node will have."""
    if isinstance(spec, str):
        return {"complete": count, "grid": 4}.get(spec, 2)
    by_kind = {
        "erdos_renyi": lambda: spec.p * count,
        "watts_strogatz": lambda: spec.k,
        "barabasi_albert": lambda: 2 * spec.m,
        "geometric": lambda: 3 * min(spec.radius, 1) ** 2 * count,
        "regular": lambda: spec.degree,
    }
    return min(by_kind[spec.kind](), count)


def _fixed_graph(sources: Sources, keys: Keys, spec: Any) -> Graph | None:
    """A graph that comes with its own size."""
    if isinstance(spec, GraphFile):
        content = sources.read(keys, spec, partial(read_graph, arrows=spec.directed))
        return Graph(
            len(content.names),
            content.edges,
            content.names,
            content.directed,
            content.places,
            content.attributes,
        )
    if not isinstance(spec, Edges):
        return None
    ends = [end for edge in spec.edges for end in edge]
    names = spec.names
    if names is None and any(isinstance(end, str) for end in ends):
        names = list(dict.fromkeys(ends := [str(end) for end in ends]))
    with sources.script.at(*keys):
        if names is not None and len(set(names)) < len(names):
            raise InputError("two nodes have the same name", "Make the names differ.")
        size = len(names) if names else max(map(int, ends), default=0) + 1
        empty = Graph(size, np.empty((0, 2), int), names)
        pairs = [position(empty, end, "node", []) for end in ends]
        counts = [
            (spec.coordinates, size),
            *((each, len(spec.edges)) for each in (spec.attributes or {}).values()),
        ]
        if any(each is not None and len(each) != count for each, count in counts):
            remedy = "Give `coordinates` for each node, and `attributes` for each edge; null skips one."
            raise InputError("a list has the wrong length", remedy)
    places = (
        np.array([each or [np.nan] * 2 for each in spec.coordinates], float) if spec.coordinates else None
    )
    arcs = np.reshape(pairs, (-1, 2)).tolist()
    attributes = {
        name: [
            (tail, head, value)
            for arc, value in zip(arcs, values, strict=True)
            for tail, head in (arc, arc[::-1])[: 2 - spec.directed]
            if value is not None
        ]
        for name, values in (spec.attributes or {}).items()
    }
    return replace(
        graphs.from_pairs(size, pairs, spec.directed), names=names, places=places, attributes=attributes
    )
