"""One layer of the scenario: how many nodes it has, their graph, and their contiguous pieces."""

from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...clusters import graphs, partition
from ...clusters.graphs import Graph
from ...inputs import InputError, read_graph
from ...transport import draws
from ..schema.complaints import Keys
from ..schema.root_keys import Edges, GraphFile
from . import budget
from .power import Power
from .sources import Sources
from .topology import position

COUPLING = np.empty((0, 2), np.int64)  # in place of edges that follow from the split


class Side(NamedTuple):
    length: int
    name: str
    power: Power | None  # the grid that it stands for


def coupling(wanted: Any, held: Any) -> Graph:
    """It links each node to those that hold an entry which it wants, and then its components in a chain."""
    count = held.shape[0]
    demand = (np.bincount(each.indices, minlength=held.shape[1]) for each in (wanted, held))
    budget.require(200 * min(count**2, float(np.vdot(*demand))), "these links", "Use fewer nodes, or a ring.")
    graph = graphs.from_pairs(count, np.transpose(sparse.coo_array(wanted @ held.T).coords))
    leaders = [part[0] for part in graph.components()]
    return graphs.from_pairs(count, [*graph.edges, *pairwise(leaders)])


class Layer:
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
            self._fixed[keys] = _fixed_graph(self._sources, keys, spec, self._carries_x)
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
            problem = f"the number of {name} is not given"
            remedy = f"Add `{name}: {{count: {min(total, 4)}}}`."
        elif graph and graph.size != count and not omitted:
            problem = f"there are {count} {name} but the graph has {graph.size} nodes"
            remedy = "Make them agree."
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
            raise self._script.error(keys, problem, f"Give one size for each{or_even(self._name)}.")
        if sum(given) != total:
            problem = f"the sizes add up to {sum(given)}, but A has {total} {side}"
            raise self._script.error(keys, problem, f"Make them add up{or_even(self._name)}.")
        return np.array(given)

    @property
    def _carries_x(self) -> bool:
        return (self._name == "clusters") == (self._script.model.layout == "rows")

    def _allowed(self, graph: Graph) -> Graph:
        layout = self._script.model.layout
        if graph.directed and not self._carries_x:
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
            return Graph(count, COUPLING) if spec == "coupling" else graphs.shaped(spec, count)
        seed = int(draws.keys(self._script.model.seed, draws.GRAPHS, 0 if cluster is None else cluster + 1))
        return graphs.random(spec.kind, count, spec.model_dump(exclude={"kind"}), seed)


def or_even(layer: str) -> str:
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


def _fixed_graph(sources: Sources, keys: Keys, spec: Any, may_direct: bool) -> Graph | None:
    """A graph that comes with its own size."""
    if isinstance(spec, GraphFile):
        try:
            content = sources.read(keys, spec, partial(read_graph, arrows=spec.directed))
        except InputError as error:
            if not may_direct and "`directed: true`" in error.remedy:
                error.remedy = "Save the graph as undirected: this layer carries z, which must go both ways."
            raise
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
