"""Wires agents that always send: a relay's message is their pieces side by side, as in the paper."""

from functools import cached_property, partial

import numpy as np

from ..agents.agent import Inlet, Outlet, SliceAgent
from ..agents.stepper import raw
from ..transport.link import Message
from .crew import Crew
from .network import spans
from .relay import Route, SliceRelay, Source
from .snapshot import Snapshot


class SliceCrew(Crew):
    @cached_property
    def _posted(self) -> dict[int, memoryview]:
        """What each outgoing cluster link has gathered. A relay's links share it unless they differ."""
        network, shared = self.plan.network, {}
        links = [link for link in self.lines if link < network.cluster_links]
        rows = self.start.posted.reshape(network.cluster_links or 1, -1)
        keys = links if self.plan.method.per_link else network.source[links].tolist()
        return {
            link: shared.setdefault(key, raw(rows[link].copy()))
            for link, key in zip(links, keys, strict=True)
        }

    def open_boxes(self, queues: dict[int, list[Message]]) -> None:
        self.inboxes = {link: self.inbox(link, queue) for link, queue in queues.items()}

    def wire(self, cluster: int, places: range, timing: tuple) -> None:
        steppers, outer, inboxes = self.steppers, self.plan.network.outer, []
        for row, link in enumerate(self.links_into(cluster)):
            cuts = [steppers.all[place].slot(outer, row) for place in places]
            starts, stops = np.array([(cut.start, cut.stop) for cut in cuts]).T
            slots = spans(steppers.at[places.start : places.stop] + starts, stops - starts)
            inboxes.append((self.inboxes[link], slots))
        routes = [
            Route(*self.address(link), partial(self.lines[link].send_posted, self._posted[link]))
            for link in self.links_out_of(cluster)
        ]
        sources = [Source(self.inboxes[link].put, self.lookahead(link)) for link in self.links_into(cluster)]
        self.relays[cluster] = relay = SliceRelay(inboxes, steppers.vectors, routes, sources, *timing)
        for place in places:
            self._add_agent(place, cluster, relay)

    def snapshot(self, step: int) -> Snapshot:
        snapshot = super().snapshot(step)
        for link, posted in self._posted.items():
            snapshot.posted.reshape(self.plan.network.cluster_links, -1)[link] = np.frombuffer(posted)
        return snapshot

    def _add_agent(self, place: int, cluster: int, relay: SliceRelay) -> None:
        network, (agent, stepper, life) = self.plan.network, self.restore_agent(place)
        outer, inner, node = network.outer, 1 - network.outer, network.clusters + agent

        def payload(kind: int, row: int) -> memoryview:
            return raw(stepper.result[stepper.payload(kind, row)])

        def inlets(kind: int) -> list[Inlet]:
            return [
                Inlet(self.inboxes[link], raw(stepper.vector[stepper.slot(kind, row)]), payload(kind, row))
                for row, link in enumerate(self.links_into(cluster if kind == outer else node))
            ]

        heard = inlets(0), inlets(1)
        for each in heard[inner]:
            each.heard[:] = each.inbox.held[2]
        outlets = [
            Outlet(self.lines[link], self.inboxes[link], payload(inner, row))
            for row, link in enumerate(self.links_out_of(node))
        ]
        shift, posts = 8 * int(network.side(outer)[0][agent] % network.side(outer)[2]), []
        for row, link in enumerate(self.links_out_of(cluster)[: None if self.plan.method.per_link else 1]):
            posts.append((own := payload(outer, row), self._posted[link][shift : shift + len(own)]))
        self.agents[agent] = SliceAgent(stepper, life, outlets, posts, heard, outer, relay)
