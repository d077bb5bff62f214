"""Wires agents channel by channel: a relay's message is whichever envelopes its agents have pending."""

from dataclasses import replace

import numpy as np

from ..agents.about import about_of
from ..agents.channel_agent import ChannelAgent
from ..transport.envelopes import Dispatch, Intake, Outbox, Reader
from ..transport.link import Message
from .crew import Crew
from .relay import Relay, Route, Source
from .snapshot import Snapshot


class ChannelCrew(Crew):
    def open_boxes(self, queues: dict[int, list[Message]]) -> None:
        channels, links = self.plan.channels, self.plan.network.links
        self._outboxes: dict[int, Outbox] = {}
        for box, queue in queues.items():
            if box < links:
                self.inboxes[box] = self.inbox(box, queue)
            elif box < links + len(channels):
                self.inboxes[box] = self.inbox(int(channels.link[box - links]), queue, whole=False)
            else:
                _, pending, envelope = queue[0]
                self._outboxes[box - links - len(channels)] = Outbox(np.frombuffer(envelope), bool(pending))

    def wire(self, cluster: int, places: range, timing: tuple) -> None:
        routes = [
            Route(*self.address(link), self._dispatch(link).send) for link in self.links_out_of(cluster)
        ]
        sources = [Source(self._intake(link).put, self.lookahead(link)) for link in self.links_into(cluster)]
        self.relays[cluster] = Relay(routes, sources, *timing)
        for place in places:
            self._add_agent(place)

    def boxes(self) -> dict[int, list[Message]]:
        first = self.plan.network.links + len(self.plan.channels)
        return super().boxes() | {
            first + channel: [(0, int(outbox.pending), outbox.envelope().tobytes())]
            for channel, outbox in self._outboxes.items()
        }

    def snapshot(self, step: int) -> Snapshot:
        rounds = np.zeros((self.plan.network.agents, 2), np.int64)
        rounds[list(self.agents)] = [(agent.round, agent.waited) for agent in self.agents.values()]  # type: ignore[attr-defined]
        return replace(super().snapshot(step), rounds=rounds)

    def _on(self, link: int) -> range:
        return range(*self.plan.channels.on[link : link + 2])

    def _dispatch(self, link: int) -> Dispatch:
        always = self.plan.regular and link < self.plan.network.cluster_links
        return Dispatch(self.lines[link], [self._outboxes[channel] for channel in self._on(link)], always)

    def _intake(self, link: int) -> Intake:
        first = self.plan.network.links
        return Intake(self.inboxes[link], [self.inboxes[first + channel] for channel in self._on(link)])

    def _add_agent(self, place: int) -> None:
        plan, (agent, stepper, life) = self.plan, self.restore_agent(place)
        network, channels, conditions = plan.network, plan.channels, plan.conditions
        assert self.start.rounds is not None
        compares = conditions.etiquette.threshold >= 0 and about_of(plan.method).differences
        self.agents[agent] = ChannelAgent(
            stepper,
            life,
            conditions.etiquette,
            conditions.period,
            tuple(self.start.rounds[agent].tolist()),
            [(self._outboxes[each], plan.profile(channels.link[each])) for each in channels.out_of(agent)],
            [
                (
                    Reader(self.inboxes[network.links + each]),
                    self._outboxes.get(channels.back[each]) if compares else None,
                )
                for each in channels.into(agent)
            ],
            [
                (self._dispatch(link), self._intake(link))
                for link in self.links_out_of(network.clusters + agent)
            ],
        )
