"""Wires the agents and relays of some clusters from a plan and a snapshot, and takes snapshots of them."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from ..agents.agent import Agent, Port, RelayPort
from ..agents.registry import BUILT_IN
from ..agents.stepper import Stepper, raw
from ..transport import faults, pace
from ..transport.ledger import BYTES, SENT, Ledger
from ..transport.link import Inbox, Line, Message
from .network import offsets, spans
from .plan import Plan
from .relay import Neighbour, Relay
from .snapshot import Snapshot, pieces, start

# Budgets in numbers, for the whole network so that placement cannot change which agents fold.
_FOLDED_EACH, _FOLDED_ALL, _DRAWN_ALL = 60_000, 25_000_000, 400_000


@contextmanager
def _uncollected() -> Iterator[None]:
    """Wiring makes many objects and no garbage; searching them again and again would double its time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class Steppers:
    """The agents' rules and state, in one plain array. These outlast a rewind, as they are dear to make."""

    @_uncollected()
    def __init__(self, plan: Plan, agents: np.ndarray) -> None:
        self.agents = agents
        self.all = [Stepper(plan.rule(agent)) for agent in agents.tolist()]
        self.at = offsets([each.width for each in self.all])
        self.vectors = np.zeros(self.at[-1])
        affine = plan.method in BUILT_IN.values()
        largest = min(_FOLDED_EACH, _FOLDED_ALL // plan.network.agents)
        for each, at in zip(self.all, self.at.tolist(), strict=False):
            each.bind(self.vectors[at : at + each.width])
            if affine and each.width * each.height <= largest:
                each.fold()
        n, m = plan.network.n[agents], plan.network.m[agents]
        sizes = n, m, np.diff(plan.memory_offsets)[agents]
        starts = self.at[:-1], self.at[:-1] + n, self.at[:-1] + n + m
        cuts = plan.network.x_offsets, plan.network.z_offsets, plan.memory_offsets
        # Where x, z and the memory lie in `vectors`, and where they belong in the stacked arrays.
        self.here = [spans(*pair) for pair in zip(starts, sizes, strict=True)]
        self.there = [spans(at[agents], size) for at, size in zip(cuts, sizes, strict=True)]


class Crew:
    @_uncollected()
    def __init__(
        self,
        plan: Plan,
        steppers: Steppers,
        snapshot: Snapshot,
        owners: np.ndarray,
        awaited: np.ndarray,
        post: Callable[[int, bytes], None],
    ) -> None:
        """`owners` gives each cluster's process, and `awaited` whether its letters hold time still."""
        self.agents: dict[int, Agent] = {}
        self.relays: dict[int, Relay] = {}
        self._plan = plan
        self._steppers = steppers
        self._start = snapshot
        network, period = plan.network, plan.conditions.period
        self.ledgers = [
            Ledger(row, snapshot.strays[snapshot.strays[:, 0] == layer, 1:], period)
            for layer, row in enumerate(snapshot.accounts)
        ]
        self._keys = network.keys(plan.conditions.seed)
        self._inboxes = self._open_inboxes()
        self._lines = {link: self._line(link) for link in network.reverse[list(self._inboxes)].tolist()}
        # An agent's stepper is found by its place among this crew's agents.
        for cluster in np.unique(network.cluster_of[steppers.agents]).tolist():
            places = range(*np.searchsorted(steppers.agents, network.first[cluster : cluster + 2]))
            neighbours = self._neighbours(cluster, places, owners, awaited)
            self.relays[cluster] = Relay(neighbours, steppers.vectors, post, period, snapshot.step)
            for place in places:
                self.agents[int(steppers.agents[place])] = self._agent(place, self.relays[cluster])

    def snapshot(self, step: int) -> Snapshot:
        start, network, steppers = self._start, self._plan.network, self._steppers
        x, z, memory = stacked = [np.zeros_like(each) for each in (start.x, start.z, start.memory)]
        for whole, here, there in zip(stacked, steppers.here, steppers.there, strict=True):
            whole[there] = steppers.vectors[here]
        ticks, due, lines = (np.zeros_like(each) for each in (start.ticks, start.due, start.lines))
        ticks[steppers.agents] = [agent.tick for agent in self.agents.values()]
        due[steppers.agents] = [agent.due for agent in self.agents.values()]
        lines[list(self._lines)] = np.reshape([line.memory for line in self._lines.values()], (-1, 3))
        posted = np.zeros_like(start.posted)
        for relay in self.relays.values():
            relay.settle()
            for each in relay.neighbours:
                posted.reshape(network.cluster_links, -1)[each.link] = np.frombuffer(each.posted)
        held = [(link, *message) for link, inbox in self._inboxes.items() for message in inbox.messages()]
        strays = [
            (i, *key, count) for i, each in enumerate(self.ledgers) for key, count in each.strays.items()
        ]
        accounts = np.array([each.row() for each in self.ledgers])
        sent = np.array(
            [(link, line.sent, line.size) for link, line in self._lines.items()], np.int64
        ).reshape(-1, 3)
        layer = (sent[:, 0] >= network.cluster_links).astype(int)
        np.add.at(accounts[:, SENT], layer, sent[:, 1])
        np.add.at(accounts[:, BYTES], layer, sent[:, 1] * sent[:, 2])
        return Snapshot(
            step=step,
            updates=start.updates + sum(agent.updates for agent in self.agents.values()),
            x=x,
            z=z,
            memory=memory,
            ticks=ticks,
            due=due,
            posted=posted,
            lines=lines,
            messages=np.array([(link, sent, at) for link, at, sent, _ in held], np.int64).reshape(-1, 3),
            payloads=np.frombuffer(b"".join(message[3] for message in held)),
            strays=np.array(strays, np.int64).reshape(-1, 4),
            accounts=accounts,
        )

    def _profile(self, link: int) -> faults.Profile:
        return self._plan.conditions.profile_list[self._plan.conditions.profile_of[link]]

    def _ledger(self, link: int) -> Ledger:
        return self.ledgers[link >= self._plan.network.cluster_links]

    def _open_inboxes(self) -> dict[int, Inbox]:
        start, expire = self._start, self._plan.conditions.expire
        at = offsets(self._plan.network.width[start.messages[:, 0]]).tolist()
        queues: dict[int, list[Message]] = {}
        for i, (link, sent, arrival) in enumerate(start.messages.tolist()):
            queues.setdefault(link, []).append((arrival, sent, start.payloads[at[i] : at[i + 1]].tobytes()))
        return {
            link: Inbox(queue, bool(self._profile(link).ordered), expire, self._ledger(link))
            for link, queue in queues.items()
        }

    def _line(self, link: int) -> Line:
        conditions, network = self._plan.conditions, self._plan.network
        return Line(
            self._profile(link),
            conditions.samples,
            self._keys[link],
            int(network.width[link]),
            conditions.outages[link],
            self._start.lines[link].tolist(),
            self._ledger(link),
            block=min(max(_DRAWN_ALL // network.links, 32), 512),
        )

    def _neighbours(
        self, cluster: int, places: range, owners: np.ndarray, awaited: np.ndarray
    ) -> list[Neighbour]:
        network, conditions, steppers = self._plan.network, self._plan.conditions, self._steppers
        neighbours: list[Neighbour] = []
        for index, link in enumerate(range(*network.into[cluster : cluster + 2])):
            back, other = int(network.reverse[link]), network.source[link]
            if neighbours and not self._plan.method.per_link:
                posted = neighbours[0].posted
            else:
                posted = raw(self._start.posted.reshape(network.cluster_links, -1)[back].copy())
            cuts = [steppers.all[place].slot(network.outer, index) for place in places]
            starts, stops = np.array([(cut.start, cut.stop) for cut in cuts]).T
            slots = spans(steppers.at[places.start : places.stop] + starts, stops - starts)
            least = faults.delay_range(self._profile(link), conditions.samples)[0]
            lookahead = least // conditions.period if awaited[other] else None
            line, inbox = self._lines[back], self._inboxes[link]
            neighbours.append(Neighbour(back, int(owners[other]), line, posted, inbox, slots, lookahead))
        return neighbours

    def _agent(self, place: int, relay: Relay) -> Agent:
        plan, network, snapshot = self._plan, self._plan.network, self._start
        agent, stepper = int(self._steppers.agents[place]), self._steppers.all[place]
        crashes = plan.conditions.crashes[agent]
        if crashes:
            start(plan, agent, stepper)
        initial = stepper.stored.copy() if crashes else stepper.stored
        stepper.stored[:] = np.concatenate(pieces(plan, agent, snapshot.x, snapshot.z, snapshot.memory))
        outer, inner, node = network.outer, 1 - network.outer, network.clusters + agent
        ports, relay_ports = [], []

        def views(kind: int, index: int) -> tuple[memoryview, memoryview]:
            return raw(stepper.result[stepper.payload(kind, index)]), raw(
                stepper.vector[stepper.slot(kind, index)]
            )

        for index, link in enumerate(range(*network.into[node : node + 2])):
            back, inbox = int(network.reverse[link]), self._inboxes[link]
            payload, heard = views(inner, index)
            heard[:] = inbox.held[2]
            ports.append(Port(self._lines[back], self._inboxes[back], payload, inbox, heard))
        shift = 8 * int((network.first_column, network.first_row)[outer][agent])
        for index, neighbour in enumerate(relay.neighbours):
            payload, heard = views(outer, index)
            relay_ports.append(RelayPort(payload, neighbour.posted[shift : shift + len(heard)], heard))
        tick, due = int(snapshot.ticks[agent]), int(snapshot.due[agent])
        intervals = pace.intervals(plan.conditions.paces[agent], tick)
        return Agent(stepper, relay, ports, relay_ports, intervals, crashes, initial, tick, due)
