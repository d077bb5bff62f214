"""The scenario's `network.latency`: from a table, from distances, or from an attribute of the edges."""

import re

import numpy as np

from ...inputs import LatencyTable, read_latencies, suggest
from ...transport import faults
from ...transport.faults import NEVER
from ..schema.latency_keys import AttributeLatency, DistanceLatency, InlineLatency, Latency
from ..schema.values import UNITS
from .sources import Sources
from .topology import Topology, position

_KEYS = ("network", "latency")
_EARTH = 6371.0  # km
_UNUSED = re.compile(r"(attributes|weights|other columns) are not used")


def build(sources: Sources, topology: Topology) -> np.ndarray:
    """Each cluster link's one-way delay, in nanoseconds."""
    spec, network = sources.script.model.network.latency, topology.network
    places = coordinates(sources, topology)
    if spec is None:
        return np.zeros(network.cluster_links, np.int64)
    ends = np.array([network.source, network.target])[:, : network.cluster_links]
    if isinstance(spec, DistanceLatency):
        times = _by_distance(sources, spec, topology, places, ends)
    elif isinstance(spec, AttributeLatency):
        times = _by_attribute(sources, spec, topology, ends)
    else:
        times = _by_table(sources, spec, topology, ends)
    return faults.whole(times * spec.scale, 0, NEVER)


def coordinates(sources: Sources, topology: Topology) -> np.ndarray:
    """Each cluster's latitude and longitude, or NaN."""
    script, graph = sources.script, topology.graph
    given, keys = script.model.clusters.coordinates or {}, ("clusters", "coordinates")
    places = np.full((graph.size, 2), np.nan) if graph.places is None else graph.places.copy()
    if isinstance(given, list) and len(given) != graph.size:
        raise script.error(
            keys, f"it has {len(given)} entries for {graph.size} clusters", "Give one each, or name them."
        )
    for name, place in enumerate(given) if isinstance(given, list) else given.items():
        with script.at(*keys, name):
            known = isinstance(name, int) or name in (graph.names or ()) or not name.isdecimal()
            node = position(graph, name if known else int(name), "cluster", [])
        if place and not (abs(place[0]) <= 90 and abs(place[1]) <= 360):
            raise script.error(
                (*keys, name), f"{place} is no place", "Give latitude, then longitude, in degrees."
            )
        places[node] = place or places[node]
    return places


def _by_distance(
    sources: Sources, spec: DistanceLatency, topology: Topology, places: np.ndarray, ends: np.ndarray
) -> np.ndarray:
    if spec.missing is None and len(
        lost := np.intersect1d(np.flatnonzero(np.isnan(places).any(axis=1)), ends)
    ):
        names = [topology.graph.label(each) for each in lost[:30]]
        problem = (
            f"there are no coordinates for {', '.join(map(repr, names))}"
            + f" and {len(lost) - 30} more" * (len(lost) > 30)
        )
        remedy = (
            f"Add `clusters.coordinates: {{{names[0]!r}: [LATITUDE, LONGITUDE]}}`, "
            "or give their links a delay with `network.latency.missing: 5ms`."
        )
        raise sources.script.error(_KEYS, problem, remedy)
    (north, east), (other_north, other_east) = np.radians(places[ends]).transpose(0, 2, 1)
    across = np.cos(north) * np.cos(other_north) * np.sin((east - other_east) / 2) ** 2
    arc = 2 * np.arcsin(np.sqrt(np.minimum(np.sin((north - other_north) / 2) ** 2 + across, 1)))
    return np.where(np.isnan(arc), spec.missing or 0, arc * _EARTH / spec.speed * 1e9)


def _by_attribute(
    sources: Sources, spec: AttributeLatency, topology: Topology, ends: np.ndarray
) -> np.ndarray:
    graph, found = topology.graph, {}
    given = {name.lower(): each for name, each in (graph.attributes or {}).items()}
    if spec.name.lower() not in given:
        remedy = suggest(spec.name, given) if given else "Use a graph whose edges have one."
        raise sources.script.error((*_KEYS, "name"), f"no edge has a number called {spec.name!r}", remedy)
    for tail, head, value in sorted(given[spec.name.lower()], key=lambda each: -each[2]):
        found[tail, head] = value  # of parallel edges, the quickest
    values = np.array([found.get((a, b), np.nan) for a, b in ends.T.tolist()])
    for link in np.flatnonzero((values < 0) | np.isnan(values) & (spec.missing is None))[:1]:
        between = " and ".join(map(graph.label, ends[:, link]))
        problem = f"the edge between {between} has no {spec.name!r} that can be a delay"
        raise sources.script.error(_KEYS, problem, "Give it one, or add `missing: 5ms` for edges without.")
    sources.warnings[:] = [
        text for text in sources.warnings if text.startswith("agents") or not _UNUSED.search(text)
    ]
    return np.where(np.isnan(values), spec.missing or 0, values * UNITS[spec.unit])


def _by_table(
    sources: Sources, spec: Latency | InlineLatency, topology: Topology, ends: np.ndarray
) -> np.ndarray:
    script, count = sources.script, topology.network.clusters
    own = [topology.graph.label(each) for each in range(count)]
    if isinstance(spec, Latency):
        table = sources.read(_KEYS, spec, read_latencies)
    else:
        labels = spec.labels or own
        if {len(spec.values), len(set(labels)), *map(len, spec.values)} != {len(labels)}:
            remedy = "Give a row and a column for each of its `labels`, or else for each cluster."
            raise script.error((*_KEYS, "values"), f"it is no table of {len(labels)} different sites", remedy)
        table = LatencyTable(labels, np.array(spec.values, float), [])
    if len(sites := spec.sites or own) != count:
        problem = f"it has {len(sites)} entries for {count} clusters"
        raise script.error((*_KEYS, "sites"), problem, "Name one site per cluster.")
    for i, site in enumerate(sites):
        if site not in table.sites:
            remedy = "Add `sites:`, with one for each cluster. " * (not spec.sites) + suggest(
                site, table.sites
            )
            keys = (*_KEYS, "sites", i) if spec.sites else _KEYS
            raise script.error(keys, f"the table has no site {site!r}", remedy)
    source, target = np.array([table.sites.index(site) for site in sites])[ends]
    values = table.values[source, target]
    if np.isnan(values).any():
        link = np.isnan(values).argmax()
        problem = f"the table has no entry from {table.sites[source[link]]} to {table.sites[target[link]]}"
        raise script.error(_KEYS, problem, "Fill it in, or use a graph without that link.")
    return values * UNITS[spec.unit] / (2 if spec.round_trip else 1)
