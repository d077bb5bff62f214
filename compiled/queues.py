"""The general compiled network: a queue per link, for every fault, event and clock."""

from typing import Any, NamedTuple

import numpy as np

from ..clusters.network import offsets, spans
from ..clusters.plan import Plan
from ..clusters.snapshot import Snapshot
from ..transport.frames import FrameError
from . import slice_kernels
from .base import Compiled, within_reach
from .lanes import Errand, Lane
from .layout import Ports, aligned, padded
from .octets import EIGHT
from .queue_kernels import BOX, LETTER_CELLS, LETTERS, Desk, Queues, deliver
from .simd import SLACK

_LETTERS_EACH = 64  # that a box which is away may get before they are taken


class Boxes(NamedTuple):
    link: np.ndarray  # that each is on
    width: np.ndarray
    reserved: int  # cells of the pool between the frames and the queues


class QueueEngine(Compiled):
    """After the frames the pool holds what is reserved, then letters' payloads, then the queues."""

    sends_apart = True

    def __init__(self, plan: Plan, ports: Ports, threads: int | None, boxes: Boxes | None = None) -> None:
        super().__init__(plan, ports, threads)
        network, conditions, crashes = self.network, plan.conditions, plan.conditions.crashes
        boxes = boxes or Boxes(np.arange(network.links), network.width, 0)
        self._gathers = not conditions.lockstep or len(crashes.table) > 0
        self.boxes = table = self._table(boxes)
        self._link_of = boxes.link
        away, letter_cells = table["width"][table["away"] > 0], 3 * self.frame + boxes.reserved
        end = letter_cells + (_LETTERS_EACH + 1) * len(away) * int(away.max(initial=0))
        self._queues_start = end + -end % 8
        self.pool = aligned(self._queues_start)
        net = Queues(
            period=self.period,
            expire=conditions.expire,
            boxes=table,
            sent=np.zeros(0, np.int64),
            arrivals=np.zeros(0, np.int64),
            lines=np.zeros((network.links, 3), np.int64),
            profiles=conditions.profiles,
            samples=conditions.samples,
            first_outage=conditions.outages.first,
            outages=conditions.outages.table,
            desk=Desk(*np.zeros((7, 0), np.int64)),
            letters=np.zeros((2 * _LETTERS_EACH * len(away), 3), np.int64),
            letter_cells=letter_cells,
        )
        if len(crashes.table):
            self.load_state(Snapshot.initial(plan), 2 * self.frame)
            self.clocks[0].initial_memory[:] = self.rules.memory[:-SLACK]
        desks = (Desk(*np.empty((7, len(table) + len(self.at) + 1), np.int64)) for _ in self.lanes)
        self.nets, self.wires = [net._replace(desk=desk) for desk in desks], [*map(self._wires, self.lanes)]

    def loop(self, lane: int, errand: Errand) -> None:
        own = self.nets[lane], self.clocks[lane], self.wires[lane], self.lanes[lane]
        slice_kernels.run(self.rules, *own, self.pool, self.at, errand)

    def grow(self, full: list[int]) -> None:
        queued, boxes, sample = self._queued(), self.boxes, self.boxes[np.subtract(full, 1)]
        # Links with the same faults are about to fill up too.
        alike = np.isin(boxes["profile"], sample["profile"]) & (boxes["mask"] <= sample["mask"].max())
        boxes["mask"] += alike * (boxes["mask"] + 1)
        self._fill(*queued)

    def capacity(self) -> int:
        return len(self.nets[0].sent) + len(self.boxes)

    def messages(self) -> dict[str, Any]:
        (messages, payloads), posted = self._queued(), self.pool[self.posted(self.frame * self._gathers)]
        return {
            "messages": messages,
            "payloads": payloads,
            "posted": posted,
            "lines": self.nets[0].lines.copy(),
        }

    def put_messages(self, snapshot: Snapshot) -> None:
        self.pool[self.posted(self.frame)], self.nets[0].lines[:] = snapshot.posted, snapshot.lines
        self._fill(snapshot.messages, snapshot.payloads)
        if self.network.whole:  # this compiles now
            deliver(self.nets[0], self.lanes[0], self.pool, self.nets[0].letters[:0], self.pool)

    def way(self, links: np.ndarray) -> np.ndarray:
        return np.flatnonzero(np.isin(self._link_of, links))

    def letters(self, ways: list[np.ndarray], ticks: range) -> list[bytes]:
        """A count, each one's (box on the way, sent, arrival), and their payloads."""
        net, progress, found = self.nets[0], self.lanes[0].progress, []
        heads = net.letters[: progress[LETTERS]]
        payloads = self.pool[net.letter_cells :][: progress[LETTER_CELLS]]
        for way in ways:
            place = np.searchsorted(way, heads[:, 0])
            on = way.take(place, mode="clip") == heads[:, 0]
            table = np.append(on.sum(), np.column_stack([place, heads[:, 1:]])[on])
            found.append(
                table.tobytes() + payloads[np.repeat(on, self.boxes["width"][heads[:, 0]])].tobytes()
            )
        progress[LETTERS] = progress[LETTER_CELLS] = 0
        return found

    def accept(self, way: np.ndarray, ticks: range, known: int, data: bytes) -> int:
        try:
            numbers = np.frombuffer(data, np.int64)
            heads = numbers[1 : 1 + 3 * numbers[0]].reshape(-1, 3).copy()
            heads[:, 0], payloads = way[heads[:, 0]], padded(numbers[1 + heads.size :].view(float))
        except (ValueError, IndexError):
            raise FrameError("letters that are cut short, or have no link") from None
        at, done = offsets(self.boxes["width"][heads[:, 0]]), 0
        if at[-1] + SLACK != len(payloads):
            raise FrameError("letters of the wrong size")
        while done < len(heads):
            done += deliver(self.nets[0], self.lanes[0], self.pool, heads[done:], payloads[at[done] :])
            self.make_room()
        return ticks.stop

    def _table(self, boxes: Boxes) -> np.ndarray:
        network, conditions, link = self.network, self.plan.conditions, boxes.link
        table, slices = aligned(8 * len(link))[:-SLACK].view(BOX), slice(len(self.origin))
        table["profile"] = profile = conditions.profile_of[link]
        table["key"] = network.keys(conditions.seed).view(np.int64)[link]
        table["width"], table["layer"] = boxes.width, link >= network.cluster_links
        table["origin"][slices] = self.origin + self.frame * self._gathers * (table["layer"][slices] == 0)
        table["ordered"] = conditions.profiles["ordered"][profile]
        table["counts"] = (table["ordered"] == 0) & (np.arange(len(link)) < network.links)
        memoryless = np.array([each.memoryless for each in conditions.profile_list])
        drawn = memoryless[profile] & (np.diff(conditions.outages.first) == 0)[link]
        table["sort"] = np.where(drawn, 2 * profile + table["layer"], -1)
        table["size"] = (self.plan.width[link] * conditions.profiles["bits"][profile] + 7) // 8
        table["rounds"][slices] = conditions.profiles["quantum"][profile[slices]] != 0
        table["away"] = ~network.own[network.home[network.target[link]]]
        return table

    def _wires(self, lane: Lane) -> Any:
        network, clusters = self.network, self.network.clusters
        relayed = network.outgoing[network.out[lane.first_cluster] : network.out[lane.last_cluster]]
        return slice_kernels.Wires(
            by_rows=network.layout == "rows",
            gathers=self._gathers,
            outgoing=network.outgoing,
            out=network.out[clusters:],
            into=network.into,
            cluster_of=network.cluster_of,
            awake=np.diff(network.first),
            relayed=relayed[network.own[network.source[relayed]]],
        )

    def _places(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The box, the slot and the payload's cells of every queued message."""
        table = self.boxes
        counts = table["tail"] + 1 - table["head"]
        boxes = np.repeat(np.arange(len(table)), counts)
        within, widths = spans(table["head"], counts) & table["mask"][boxes], table["width"][boxes]
        return (
            boxes,
            table["slots"][boxes] + within,
            spans(table["payloads"][boxes] + within * widths, widths),
        )

    def _queued(self) -> tuple[np.ndarray, np.ndarray]:
        boxes, slots, cells = self._places()
        net = self.nets[0]
        return np.column_stack([boxes, net.sent[slots], net.arrivals[slots]]), self.pool[cells]

    def _fill(self, messages: np.ndarray, payloads: np.ndarray) -> None:
        """Lay the queues out afresh around these messages, each with a free slot."""
        table, counts = self.boxes, np.bincount(messages[:, 0], minlength=len(self.boxes))
        sizes = np.maximum(table["mask"] + 1, 1 << np.frexp(counts)[1].astype(np.int64))
        slots, cells = offsets(np.maximum(sizes, EIGHT)), self._queues_start + offsets(sizes * table["width"])
        within_reach(max(cells[-1], slots[-1]))
        table["head"], table["tail"], table["mask"] = 0, counts - 1, sizes - 1
        table["slots"], table["payloads"] = slots[:-1], cells[:-1]
        kept, self.pool = self.pool[: self._queues_start], aligned(cells[-1])
        self.pool[: len(kept)] = kept
        sent, arrivals = (aligned(slots[-1]).view(np.int64) for _ in range(2))
        self.nets = [net._replace(sent=sent, arrivals=arrivals) for net in self.nets]
        _, slots, cells = self._places()
        sent[slots], arrivals[slots], self.pool[cells] = messages[:, 1], messages[:, 2], payloads
