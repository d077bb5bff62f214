"""The compiled network for a plan that goes by channel: a queue per channel beside each link's."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..agents import Messenger
from ..agents.about import about_of
from ..clusters.network import offsets, spans
from ..clusters.plan import Plan
from ..clusters.snapshot import Snapshot
from ..transport.envelopes import NUMBERS
from .channel_kernels import Mail, run
from .kernels import kernel_of
from .lanes import Errand
from .layout import Ports
from .queues import Boxes, QueueEngine


class ChannelEngine(QueueEngine):
    """After the frames the pool holds the agents' ports, then the outboxes, then the queues."""

    def __init__(self, plan: Plan, ports: Ports, threads: int | None) -> None:
        network, channels, etiquette = plan.network, plan.channels, plan.conditions.etiquette
        buffers = 3 * ports.frame + offsets(ports.width)
        sizes, sent, heard, echo = _cells(plan, ports, buffers)
        self._widths = 1 + plan.depths * (NUMBERS + sizes)
        outboxes, nothing = buffers[-1] + offsets(self._widths), np.zeros(network.links, np.int64)
        on = np.append(np.arange(network.links), channels.link)
        boxes = Boxes(on, np.append(nothing, self._widths), int(outboxes[-1] - buffers[0]))
        super().__init__(plan, ports, threads, boxes)
        self.at[:], self.boxes["origin"][network.links :] = buffers[:-1], outboxes[:-1]
        self._sending = sending = np.flatnonzero(network.runs[channels.sender])
        self._outboxes = spans(outboxes[sending], self._widths[sending])
        self._steppers = [lane.agents.copy() for lane in self.lanes]
        compares = etiquette.threshold >= 0 and about_of(plan.method).differences
        self._mail = Mail(
            *etiquette._replace(threshold=float(etiquette.threshold), shrink=float(etiquette.shrink)),
            formed=issubclass(plan.method, Messenger),
            regular=plan.regular,
            on=channels.on,
            incoming=channels.incoming[0],
            into=channels.incoming[1],
            outgoing=channels.outgoing[0],
            out=channels.outgoing[1],
            back=channels.back if compares else np.full(len(channels), -1),
            at=offsets(sizes),
            sent=sent,
            heard=heard,
            echo=echo,
            **_gaps(plan, ports, buffers, heard),
            outbox=outboxes,
            pending=np.zeros(len(channels), np.int64),
            rounds=np.zeros((network.agents, 2), np.int64),
        )

    def put_messages(self, snapshot: Snapshot) -> None:
        mail, queued = self._mail, snapshot.messages[:, 0] < len(self.boxes)
        cells = np.repeat(queued, snapshot.widths(self.plan))
        self.pool[self._outboxes] = snapshot.payloads[~cells]
        mail.pending[self._sending], mail.rounds[:] = snapshot.messages[~queued, 1], snapshot.rounds
        super().put_messages(
            replace(snapshot, messages=snapshot.messages[queued], payloads=snapshot.payloads[cells])
        )

    def messages(self) -> dict[str, Any]:
        queued, pending = super().messages(), self._mail.pending[self._sending]
        outboxes = np.column_stack([len(self.boxes) + self._sending, pending, 0 * pending])
        messages = np.concatenate([queued["messages"], outboxes])
        return queued | {
            "messages": messages,
            "payloads": np.append(queued["payloads"], self.pool[self._outboxes]),
            "sizes": np.append(self.boxes["width"], self._widths)[messages[:, 0]],
            "rounds": self._mail.rounds.copy(),
        }

    def loop(self, lane: int, errand: Errand) -> None:
        tables = self.nets[lane], self.clocks[lane], self.wires[lane], self._mail, self.lanes[lane]
        run(self.rules, *tables, self._steppers[lane], self.pool, self.at, errand)


def _gaps(plan: Plan, ports: Ports, buffers: np.ndarray, heard: np.ndarray) -> dict[str, Any]:
    """The places in each agent's ports that no channel fills, and those of their echoes in a frame."""
    wanted = kernel_of(plan).echoes and not issubclass(plan.method, Messenger)
    empty = np.full(buffers[-1] - buffers[0], wanted)
    empty[heard - buffers[0]] = False
    agents = np.tile(np.arange(plan.network.agents), 2)
    counts = np.concatenate([each[1] for each in ports.by_kind])
    agent = np.repeat(np.repeat(agents, counts), ports.width)[empty]
    cells = np.array([buffers[0] + np.flatnonzero(empty), spans(ports.echo, ports.width)[empty]])
    return {
        "gaps": np.ascontiguousarray(cells.T[np.argsort(agent, kind="stable")]),
        "gaps_at": offsets(np.bincount(agent, minlength=plan.network.agents)),
    }


def _cells(plan: Plan, ports: Ports, buffers: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each parcel's size, and its numbers' places: in a frame, in the receiver's port, and of their echo."""
    channels, first = plan.channels, np.array([each[0] for each in ports.by_kind])
    if issubclass(plan.method, Messenger):
        assert not isinstance(plan.affine, str)
        network, affine = plan.network, plan.affine
        sizes = np.array([len(each) for each in affine.first], np.int64)
        state, own = network.n + network.m + np.diff(plan.memory_offsets), network.runs

        def places(cells: list[np.ndarray], starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
            # An end in another process is never looked at here.
            found = np.repeat(starts[first[0, ends]] - state[ends] * own[ends], sizes)
            found[np.repeat(own[ends], sizes)] += np.concatenate([np.empty(0, np.int64), *cells])
            return found

        sent = places(affine.sent, ports.echo, channels.sender)
        heard = places(affine.heard, buffers, channels.receiver)
        return sizes, sent, heard, sent
    kind, (row_in, row_out) = plan.network.kind[channels.link], channels.rows
    out = np.repeat(first[kind, channels.sender] + row_out * plan.method.per_link, channels.size)
    into = np.repeat(first[kind, channels.receiver] + row_in, channels.size)
    return (
        channels.size,
        ports.echo[out] + channels.sent,
        buffers[into] + channels.heard,
        ports.echo[into] + channels.heard,
    )
