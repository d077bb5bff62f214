"""Wires the agents and relays of some clusters from a plan and a snapshot, and takes snapshots of them."""

import contextlib
import gc
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import sparse

from ..agents import affine
from ..agents.about import about_of
from ..agents.agent import Agent, Life
from ..agents.messenger import Messenger
from ..agents.stepper import Stepper
from ..agents.tracing import NotAffine
from ..transport import faults
from ..transport.ledger import BYTES, SENT, Ledger
from ..transport.link import Inbox, Line, LoggedLine, Message
from .network import LINK, offsets, spans
from .plan import Plan
from .relay import Relay
from .snapshot import Snapshot, pieces

# Budgets in numbers, for the whole network so that placement cannot change which agents fold.
_FOLDED_EACH, _FOLDED_ALL, _DRAWN_ALL = 60_000, 25_000_000, 400_000


@contextlib.contextmanager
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
    def __init__(self, plan: Plan) -> None:
        self.agents = agents = plan.network.own_agents
        self.all = [plan.stepper(agent) for agent in agents.tolist()]
        self.at = offsets([each.width for each in self.all])
        self.vectors = np.zeros(self.at[-1])
        claimed = about_of(plan.method).affine and not (issubclass(plan.method, Messenger) or plan.drift)
        largest = min(_FOLDED_EACH, _FOLDED_ALL // (plan.network.whole or plan.network).agents)
        for each, at in zip(self.all, self.at.tolist(), strict=False):
            each.bind(self.vectors[at : at + each.width])
            if claimed and each.width * each.height <= largest:
                _fold(each)
        n, m = plan.network.n[agents], plan.network.m[agents]
        sizes = n, m, np.diff(plan.memory_offsets)[agents]
        starts = self.at[:-1], self.at[:-1] + n, self.at[:-1] + n + m
        cuts = plan.network.x_offsets, plan.network.z_offsets, plan.memory_offsets
        # Where x, z and the memory lie in `vectors`, and where they belong in the stacked arrays.
        self.here = [spans(*pair) for pair in zip(starts, sizes, strict=True)]
        self.there = [spans(at[agents], size) for at, size in zip(cuts, sizes, strict=True)]


def _fold(stepper: Stepper) -> None:
    """Unless the claim turns out to be false. Then the method's own code runs, as any other's does."""
    with contextlib.suppress(NotAffine):
        step, send = (
            each.toarray() if sparse.issparse(each) else each for each in affine.tabulate(stepper)[:2]
        )
        if not send[:, -1].any():
            stepper.fold(step, send[:, :-1].copy())


class Crew:
    """What does not depend on how messages are packed. A subclass wires each cluster."""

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
        self.plan, self.steppers, self.start = plan, steppers, snapshot
        self._owners, self._awaited = owners, awaited
        network, period = plan.network, plan.conditions.period
        self.ledgers = [
            Ledger(row, snapshot.strays[snapshot.strays[:, 0] == layer, 1:], period)
            for layer, row in enumerate(snapshot.accounts)
        ]
        clusters, keys = np.unique(network.cluster_of[steppers.agents]), network.keys(plan.conditions.seed)
        own = np.flatnonzero(np.isin(network.home[network.source], clusters))
        self._log = snapshot.open_log(plan)
        self.lines = {link: self._line(link, keys[link]) for link in own.tolist()}
        self._by_size: tuple[dict[int, list[Line]], ...] = {}, {}  # for each layer
        for link, line in self.lines.items():
            self._by_size[link >= network.cluster_links].setdefault(line.full, []).append(line)
        self.inboxes: dict[int, Inbox] = {}
        self.open_boxes(self._queues())
        # An agent's stepper is found by its place among this crew's agents.
        for cluster in clusters.tolist():
            places = range(*np.searchsorted(steppers.agents, network.first[cluster : cluster + 2]))
            self.wire(cluster, places, (post, period, snapshot.step))

    def open_boxes(self, queues: dict[int, list[Message]]) -> None:
        raise NotImplementedError

    def wire(self, cluster: int, places: range, timing: tuple) -> None:
        """Make its relay, whose last arguments are `timing`, and its agents."""
        raise NotImplementedError

    def boxes(self) -> dict[int, list[Message]]:
        return {box: inbox.messages() for box, inbox in self.inboxes.items()}

    def traffic(self, layer: int) -> tuple[int, int]:
        """The messages and the bytes that it has sent."""
        messages, size = self.start.accounts.item(layer, SENT), self.start.accounts.item(layer, BYTES)
        for full, lines in self._by_size[layer].items():
            sent = sum([line.sent for line in lines])
            spared = sum([line.spared for line in lines]) if self.plan.by_channel else 0
            messages, size = messages + sent, size + sent * full - spared
        return messages, size

    def snapshot(self, step: int) -> Snapshot:
        start, steppers = self.start, self.steppers
        x, z, memory = stacked = [np.zeros_like(each) for each in (start.x, start.z, start.memory)]
        for whole, here, there in zip(stacked, steppers.here, steppers.there, strict=True):
            whole[there] = steppers.vectors[here]
        ticks, due, lines = (np.zeros_like(each) for each in (start.ticks, start.due, start.lines))
        ticks[steppers.agents] = [agent.tick for agent in self.agents.values()]
        due[steppers.agents] = [agent.due for agent in self.agents.values()]
        lines[list(self.lines)] = np.reshape([line.memory for line in self.lines.values()], (-1, 3))
        for relay in self.relays.values():
            relay.settle()
        held = [(box, *message) for box, messages in self.boxes().items() for message in messages]
        strays = [
            (i, *key, count) for i, each in enumerate(self.ledgers) for key, count in each.strays.items()
        ]
        accounts = np.array([each.row() for each in self.ledgers])
        accounts[:, [SENT, BYTES]] = self.traffic(0), self.traffic(1)
        return Snapshot(
            step=step,
            updates=start.updates + sum(agent.updates for agent in self.agents.values()),
            x=x,
            z=z,
            memory=memory,
            ticks=ticks,
            due=due,
            posted=np.zeros_like(start.posted),
            lines=lines,
            messages=np.array([(box, sent, at) for box, at, sent, _ in held], np.int64).reshape(-1, 3),
            payloads=np.frombuffer(b"".join(message[3] for message in held)),
            strays=np.array(strays, np.int64).reshape(-1, 4),
            accounts=accounts,
            log=self._log and self._log.rows(),
            sizes=None if start.sizes is None else np.array([len(each[3]) // 8 for each in held], np.int64),
        )

    def inbox(self, link: int, queue: list[Message], whole: bool = True) -> Inbox:
        ordered, expire = bool(self.plan.profile(link).ordered), self.plan.conditions.expire
        return Inbox(queue, ordered, expire, self._ledger(link), whole)

    def links_into(self, node: int) -> range:
        return range(*self.plan.network.into[node : node + 2])

    def links_out_of(self, node: int) -> list[int]:
        network = self.plan.network
        return network.outgoing[network.out[node] : network.out[node + 1]].tolist()

    def address(self, link: int) -> tuple[int, int]:
        """A cluster link's number in the whole network, and the process that it leads to."""
        network = self.plan.network
        return int(network.number(LINK, link)), int(self._owners[network.target[link]])

    def lookahead(self, link: int) -> int | None:
        conditions = self.plan.conditions
        least = faults.delay_range(self.plan.profile(link), conditions.samples)[0]
        return least // conditions.period if self._awaited[self.plan.network.source[link]] else None

    def restore_agent(self, place: int) -> tuple[int, Stepper, Life]:
        plan, snapshot = self.plan, self.start
        agent, stepper = int(self.steppers.agents[place]), self.steppers.all[place]
        crashes = plan.conditions.crashes[agent]
        initial = plan.started(agent, stepper).stored.copy() if crashes else stepper.stored
        stepper.stored[:] = np.concatenate(pieces(plan, agent, snapshot.x, snapshot.z, snapshot.memory))
        move = plan.mover(agent, stepper) if plan.drift else None
        clock = int(snapshot.ticks[agent]), int(snapshot.due[agent])
        return agent, stepper, Life(plan.conditions.paces[agent], crashes, initial, *clock, move)

    def _ledger(self, link: int) -> Ledger:
        return self.ledgers[link >= self.plan.network.cluster_links]

    def _queues(self) -> dict[int, list[Message]]:
        start, queues = self.start, {}
        at = offsets(start.widths(self.plan)).tolist()
        for i, (box, sent, arrival) in enumerate(start.messages.tolist()):
            queues.setdefault(box, []).append((arrival, sent, start.payloads[at[i] : at[i + 1]].tobytes()))
        return queues

    def _line(self, link: int, key: np.uint64) -> Line:
        plan = self.plan
        make = partial(LoggedLine, self._log, int(plan.network.number(LINK, link))) if self._log else Line
        return make(
            plan.profile(link),
            plan.conditions.samples,
            key,
            int(plan.width[link]),
            plan.conditions.outages[link],
            self.start.lines[link].tolist(),
            self._ledger(link),
            min(max(_DRAWN_ALL // plan.network.links, 32), 512),
        )
