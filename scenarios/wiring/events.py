"""The scenario's `events`, as the outages of links and agents."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...inputs import InputError
from ...transport import draws, ledger
from ...transport.faults import NEVER
from ...transport.outages import RESET, SILENT, Outage, Outages
from ..schema.network_keys import Event
from ..schema.script import Script
from .topology import Topology

Hit = tuple[np.ndarray, Outage]


@dataclass(frozen=True)
class Events:
    outages: Outages
    crashes: Outages
    last: int  # when the last scheduled change happens


def build(script: Script, topology: Topology) -> Events:
    outages: list[Hit] = []
    crashes: list[Hit] = []
    last = 0
    for i, event in enumerate(script.model.events):
        span = Outage(0, event.at, NEVER if event.until is None else event.until)
        with script.at("events", i, event.action):
            if event.crash:
                agents = topology.members(event.crash.cluster, event.crash.agent)
                crashes.append(
                    (agents, span._replace(cause=RESET if event.state == "reset" else ledger.CRASH))
                )
                outages += _crash(topology, agents, event.crash.agent is None, span)
            else:
                outages += _links(topology, event, span, script.model.network_seed)
        # A link that is gone for good changes the equations once more, when it expires.
        last = max(last, event.until or event.at + (script.model.network.expire or 0))
    network = topology.network
    return Events(Outages.of(network.links, outages), Outages.of(network.agents, crashes), last)


def _crash(topology: Topology, agents: np.ndarray, with_relay: bool, span: Outage) -> Iterator[Hit]:
    network = topology.network
    nodes = np.append(network.clusters + agents, network.cluster_of[agents[: int(with_relay)]])
    yield np.flatnonzero(np.isin(network.source, nodes)), span._replace(cause=SILENT)
    yield np.flatnonzero(np.isin(network.target, nodes)), span._replace(cause=ledger.CRASH)


def _links(topology: Topology, event: Event, span: Outage, seed: int) -> Iterator[Hit]:
    network = topology.network
    # The links of the graph that the event is about.
    if event.cluster is None:
        graph = np.arange(network.cluster_links)
    else:
        home = topology.cluster(event.cluster)
        graph = np.arange(*network.into[network.clusters + network.first[home : home + 2]])
    span = span._replace(every=event.every or 0, stop=event.lasting or 0)
    if event.cut:
        yield np.array(topology.links(event.cut)), span._replace(cause=ledger.CUT)
    elif event.flap:
        first = network.cluster_links if event.flap.layer == "agents" else 0
        links = np.arange(first, network.cluster_links if event.flap.layer == "clusters" else network.links)
        keys, every = draws.mix(network.keys(seed, both_ways=True)[links], event.at), event.flap.every
        yield (
            links,
            span._replace(cause=ledger.SCHEDULE, every=every, stop=every, chance=event.flap.down, key=keys),
        )
    elif event.schedule:
        every, turns = event.schedule.every, event.schedule.graphs
        if every * len(turns) >= NEVER:
            raise InputError("one round of the schedule is too long", "Times go up to 70 years.")
        for turn, edges in enumerate(turns):
            up = [link for edge in edges for link in topology.both_ways(event.cluster, *edge)]
            window = {"every": every * len(turns), "start": every * turn, "stop": every * (turn + 1)}
            yield np.setdiff1d(graph, up).astype(int), span._replace(cause=ledger.SCHEDULE, **window)
    else:
        side = np.full(network.clusters + network.agents, -1)
        for number, group in enumerate(event.partition or []):
            for name in group:
                if side[node := topology.node(event.cluster, name)] not in (-1, number):
                    raise InputError(f"{name} is in two groups", "Put each node in one group at most.")
                side[node] = number
        severed = graph[side[network.source[graph]] != side[network.target[graph]]]
        if not len(severed):
            raise InputError("the partition separates nobody", "List two groups, or leave some nodes out.")
        yield severed, span._replace(cause=ledger.PARTITION)
