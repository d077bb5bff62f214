"""The scenario's two layers: their graphs, their sizes, and the names by which it refers to nodes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..clusters import graphs
from ..clusters.graphs import Graph
from ..clusters.network import Network
from ..inputs import InputError, read_graph, suggest
from ..transport import draws
from . import budget
from .complaints import Keys
from .network_schema import LinkName
from .parts import File
from .schema import Edges
from .script import Script
from .sources import Sources


@dataclass(frozen=True)
class Topology:
    network: Network
    graph: Graph
    inner: list[Graph]
    sizes: np.ndarray
    pieces: list[np.ndarray]
    warnings: list[str]

    def cluster(self, name: int | str) -> int:
        return _index(self.graph, name, "cluster", self.warnings)

    def node(self, cluster: int | str | None, name: int | str) -> int:
        """A link's end: a cluster's relay, or with `cluster` one of its agents."""
        if cluster is None:
            return self.cluster(name)
        home = self.cluster(cluster)
        agent = _index(self.inner[home], name, f"agent of cluster {self.graph.label(home)}", self.warnings)
        return self.network.clusters + int(self.network.first[home]) + agent

    def links(self, name: LinkName) -> list[int]:
        if name.between:
            return self.both_ways(name.cluster, *name.between)
        return self.both_ways(name.cluster, name.source, name.to)[:1]

    def both_ways(self, cluster: int | str | None, source: Any, target: Any) -> list[int]:
        link = self.network.find(self.node(cluster, source), self.node(cluster, target))
        if link is None:
            home = 0 if cluster is None else self.cluster(cluster)
            graph = self.graph if cluster is None else self.inner[home]
            node = _index(graph, source, "", [])
            others = [
                graph.label(each) for edge in graph.edges if node in edge for each in edge if each != node
            ]
            remedy = f"The neighbours of {source} are: {', '.join(others[:20]) or 'none'}."
            raise InputError(f"there is no link between {source} and {target}", remedy)
        return [link, int(self.network.reverse[link])]


def build(sources: Sources, shape: tuple[int, int], merged: bool) -> Topology:
    """With `merged`, each cluster is one agent."""
    script, model = sources.script, sources.script.model
    sides = [(shape[0], "rows"), (shape[1], "columns")]
    across, within = sides if model.layout == "rows" else sides[::-1]
    clusters, agents = model.clusters, model.agents

    fixed = _fixed_graph(sources, ("clusters", "graph"), clusters.graph)
    count = _count(
        script, ("clusters", "count"), clusters.count, clusters.sizes, fixed, clusters.graph, *across
    )
    sizes = _sizes(script, ("clusters", "sizes"), clusters.sizes, count, *across)
    with script.at("clusters", "count"):
        budget.require(
            200 * count * within[0], f"{count:,} copies of {within[0]:,} {within[1]}", "Use fewer clusters."
        )
    graph = _graph(script, ("clusters", "graph"), clusters.graph, fixed, count, 0)

    for key in ("count", "graph", "sizes"):
        if isinstance(given := getattr(agents, key), list) and len(given) != count:
            problem = f"it has {len(given)} entries for {count} clusters"
            raise script.error(("agents", key), problem, "Give one entry per cluster.")

    def own(key: str, i: int) -> tuple[Keys, Any]:
        given = getattr(agents, key)
        return (("agents", key, i), given[i]) if isinstance(given, list) else (("agents", key), given)

    inner, pieces, read, made = [], [], {}, {}
    for i in range(0 if merged else count):
        (keys, spec), (_, given_sizes) = own("graph", i), own("sizes", i)
        if keys not in read:
            read[keys] = _fixed_graph(sources, keys, spec)
        size = _count(script, *own("count", i), given_sizes, read[keys], spec, *within)
        if i == 0:
            links = size * (size - 1 if spec == "complete" else 2)
            with script.at(*own("count", i)[0]):
                numbers = size * across[0] + links * across[0] / size
                budget.require(count * (400 * size + 150 * links) + 60 * numbers, "the agents", "Use fewer.")
        pieces.append(_sizes(script, *own("sizes", i), size, *within))
        # Clusters share one copy of a graph, unless each draws its own.
        same = (keys, size, i if hasattr(spec, "kind") else 0)
        if same not in made:
            made[same] = _graph(script, keys, spec, read[keys], size, i + 1)
        inner.append(made[same])
    if merged:
        inner, pieces = [graphs.from_pairs(1, [])] * count, [np.array([within[0]])] * count
    return Topology(
        Network.of(model.layout, sizes, pieces, graph, inner), graph, inner, sizes, pieces, sources.warnings
    )


def _index(graph: Graph, name: int | str, what: str, warnings: list[str]) -> int:
    names = graph.names or []
    if isinstance(name, str):
        if name in names:
            return names.index(name)
        remedy = (
            suggest(name, names) if names else f"This graph has no names; use a number below {graph.size}."
        )
        raise InputError(f"no {what} is named {name!r}", remedy)
    if name >= graph.size:
        remedy = f"They count from 0 to {graph.size - 1}." + (
            f' For the name, write "{name}".' * (str(name) in names)
        )
        raise InputError(f"there is no {what} numbered {name}", remedy)
    note = (
        f'{what} {name} is the node named {graph.label(name)!r}; for the node named {name}, write "{name}".'
    )
    if str(name) in names and names[name] != str(name) and note not in warnings:
        warnings.append(note)
    return name


def _fixed_graph(sources: Sources, keys: Keys, spec: Any) -> Graph | None:
    """A graph that comes with its own size."""
    if isinstance(spec, File):
        content = sources.read(keys, spec, read_graph)
        return Graph(len(content.names), content.edges, content.names)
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
        pairs = [_index(empty, end, "node", []) for end in ends]
    return Graph(size, graphs.from_pairs(size, pairs).edges, names)


def _count(
    script: Script,
    keys: Keys,
    count: int | None,
    sizes: Any,
    graph: Graph | None,
    spec: Any,
    total: int,
    side: str,
) -> int:
    layer = str(keys[0])
    count = count or (len(sizes) if sizes else None) or (graph.size if graph else None)
    if count is None:
        raise script.error(
            keys, f"the number of {layer} is not given", f"Add `{layer}: {{count: {min(total, 4)}}}`."
        )
    # An edge list does not mention a node that no edge touches; that is left to the test of connection.
    if (
        graph
        and graph.size != count
        and not (isinstance(spec, Edges) and not graph.names and graph.size < count)
    ):
        raise script.error(
            keys, f"there are {count} {layer} but the graph has {graph.size} nodes", "Make them agree."
        )
    if count > total:
        problem = f"{count} {layer} cannot share {total} {side}"
        raise script.error(keys, problem, f"Use at most {total}, since each needs one; or change `layout`.")
    return count


def _sizes(
    script: Script, keys: Keys, given: list[int] | None, count: int, total: int, side: str
) -> np.ndarray:
    if given is None:
        return total // count + (np.arange(count) < total % count)
    if len(given) != count:
        raise script.error(
            keys, f"it has {len(given)} entries for {count} {keys[0]}", "Give one size for each."
        )
    if sum(given) != total:
        raise script.error(
            keys, f"the sizes add up to {sum(given)}, but A has {total} {side}", "Make them add up."
        )
    return np.array(given)


def _graph(script: Script, keys: Keys, spec: Any, fixed: Graph | None, size: int, stream: int) -> Graph:
    with script.at(*keys):
        if fixed:
            return Graph(size, fixed.edges, fixed.names).connected()
        degree = size if spec == "complete" else 2
        if not isinstance(spec, str):
            given = spec.model_dump()
            share = given.get("p", 0) * ("k" not in given) + min(1, 3 * given.get("radius", 0) ** 2)
            degree = min(
                size, size * share + given.get("k", 0) + 2 * given.get("m", 0) + given.get("degree", 0)
            )
        budget.require(300 * size * degree, "the graph's links", "Use a sparser graph.")
        if isinstance(spec, str):
            return graphs.shaped(spec, size)
        seed = int(draws.keys(script.model.seed, draws.GRAPHS, stream))
        return graphs.random(spec.kind, size, spec.model_dump(exclude={"kind"}), seed)
