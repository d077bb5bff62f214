"""The scenario's `clusters` and `agents`: each graph, and each split of a side of A."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...clusters import graphs
from ...clusters.graphs import Graph
from ...clusters.network import Network
from ...inputs import InputError, read_graph
from ...transport import draws
from ..schema.complaints import Keys
from ..schema.root_keys import Edges, GraphFile
from . import budget
from .sources import Sources
from .topology import Topology, position


class Side(NamedTuple):
    length: int
    name: str


def build(sources: Sources, shape: tuple[int, int], merged: bool) -> Topology:
    """With `merged`, each cluster is one agent."""
    script, model = sources.script, sources.script.model
    sides = Side(shape[0], "rows"), Side(shape[1], "columns")
    across, within = sides if model.layout == "rows" else sides[::-1]
    graph, sizes = _Layer(sources, "clusters", across, within.length).group(None)
    for key, given in model.agents:
        if isinstance(given, list) and len(given) != graph.size:
            problem = f"it has {len(given)} entries for {graph.size} clusters"
            remedy = f"Give one entry per cluster{_or_even('agents') * (key == 'sizes')}."
            raise script.error(("agents", key), problem, remedy)
    if merged:
        groups = [(graphs.from_pairs(1, []), np.array([within.length]))] * graph.size
    else:
        agents = _Layer(sources, "agents", within, across.length / graph.size, graph.size)
        groups = [agents.group(cluster) for cluster in range(graph.size)]
    inner, pieces = [each for each, _ in groups], [each for _, each in groups]
    network = Network.of(model.layout, sizes, pieces, graph, inner)
    return Topology(network, graph, inner, sizes, pieces, sources.warnings)


class _Layer:
    """Its nodes split `side` and each trade about `width` numbers, in so many `groups` with a graph each."""

    def __init__(self, sources: Sources, name: str, side: Side, width: float, groups: int = 1) -> None:
        self._sources, self._script = sources, sources.script
        self._name, self._side, self._width, self._groups = name, side, width, groups
        self._fixed: dict[Keys, Graph | None] = {}
        self._made: dict[tuple, Graph] = {}

    def group(self, cluster: int | None) -> tuple[Graph, np.ndarray]:
        """The graph and the sizes of the clusters, or of one cluster's agents."""
        keys, spec = self._given("graph", cluster)
        if keys not in self._fixed:
            self._fixed[keys] = _fixed_graph(self._sources, keys, spec)
        count = self._count(cluster, spec, self._fixed[keys])
        # Clusters share one copy of a graph, unless each draws its own.
        same = keys, count, cluster if hasattr(spec, "kind") else None
        if same not in self._made:
            with self._script.at(*keys):
                self._made[same] = self._graph(spec, self._fixed[keys], count, cluster)
        return self._made[same], self._sizes(cluster, count)

    def _given(self, key: str, cluster: int | None) -> tuple[Keys, Any]:
        given = getattr(getattr(self._script.model, self._name), key)
        if cluster is not None and isinstance(given, list):
            return (self._name, key, cluster), given[cluster]
        return (self._name, key), given

    def _count(self, cluster: int | None, spec: Any, graph: Graph | None) -> int:
        (keys, count), (_, sizes) = self._given("count", cluster), self._given("sizes", cluster)
        name, (total, side) = self._name, self._side
        count = count or len(sizes or ()) or (graph.size if graph else 0)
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

    def _sizes(self, cluster: int | None, count: int) -> np.ndarray:
        (keys, given), (total, side) = self._given("sizes", cluster), self._side
        if given is None:
            return total // count + (np.arange(count) < total % count)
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
        size = self._groups * (400 * count + 200 * links + 60 * (count + links) * self._width)
        budget.require(size, f"the {self._name} and their links", "Use fewer, or a sparser graph.")
        if fixed:
            return self._allowed(replace(fixed, size=count)).connected()
        if isinstance(spec, str):
            return graphs.shaped(spec, count)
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
        return Graph(len(content.names), content.edges, content.names, content.directed)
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
    return replace(graphs.from_pairs(size, pairs, spec.directed), names=names)
