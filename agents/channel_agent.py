"""An agent that deals with each neighbour apart: it may keep silent, send on change, or wait for all."""

import math
from typing import NamedTuple

import numpy as np

from ..transport.envelopes import Dispatch, Intake, Outbox, Reader
from ..transport.faults import Profile
from .agent import Agent, Life
from .messenger import Messenger
from .method import KINDS
from .stepper import Arrival, Stepper


class Etiquette(NamedTuple):
    """When agents send, and when they step."""

    sync: bool = False
    threshold: float = -1.0  # for sending on change; negative to send always
    shrink: float = 0.0
    refresh: int = 1


class ChannelAgent(Agent):
    def __init__(
        self,
        stepper: Stepper,
        life: Life,
        etiquette: Etiquette,
        period: int,
        progress: tuple[int, int],
        outboxes: list[tuple[Outbox, Profile]],
        readers: list[tuple[Reader, Outbox | None]],
        nearby: list[tuple[Dispatch, Intake]],
    ) -> None:
        """A reader may come with an outbox, whose last parcel then stands in for the agent's own value."""
        super().__init__(stepper, life)
        self.round, self.waited = progress
        self._etiquette, self._period = etiquette, period
        self._outboxes, self._readers, self._nearby = outboxes, readers, nearby
        self._heard: list[Arrival | None] = []
        # A round may outlast a restore or a reset, and with it the payloads that an echo needs.
        self._republish = etiquette.sync and not (stepper.folded or isinstance(stepper.method, Messenger))

    def now(self) -> tuple[int, int]:
        """An agent that waits knows only its round, so that faults cannot change what it computes."""
        return (self.round, self.round * self._period) if self._etiquette.sync else (self.tick, self.due)

    def send(self) -> None:
        tick, (sync, threshold, shrink, refresh) = self.now()[0], self._etiquette
        if not self._outboxes or self._outboxes[0][0].round < tick:
            for (outbox, profile), parcel in zip(self._outboxes, self.stepper.parcels(), strict=True):
                bits = 0 if parcel is None else self.stepper.on_link(parcel, profile)
                if threshold >= 0 and tick - outbox.born < refresh:
                    change = parcel - outbox.parcel
                    parcel = (
                        None if math.sqrt(change @ change) <= threshold * math.exp(-shrink * tick) else parcel
                    )
                outbox.offer(tick, parcel, bits)
        for outbox, _ in self._outboxes if sync else ():
            outbox.pending = True
        for dispatch, theirs in self._nearby:
            arrival, bundle = dispatch.send(self.tick, self.due)
            if arrival >= 0:
                theirs.put(arrival, self.due, bundle)

    def step(self, now: int) -> bool:
        sync, stepper = self._etiquette.sync, self.stepper
        rounds = [reader.look(now) for reader, _ in self._readers]
        if sync and any(each is not None and each < self.round for each in rounds):
            return False
        if self._republish:
            stepper.publish()
        self._heard = heard = []
        for i, (reader, own) in enumerate(self._readers):
            if not reader.inbox.use(now):
                heard.append(None)
                continue
            born, _, parcel = reader.entry(self.round if sync else None)
            if own:  # the two ends of a link cancel only if each compares with what it last sent
                parcel = parcel + (stepper.result[stepper.cells[1][i]] - own.parcel)
            arrival, sent, _ = reader.inbox.held
            age = max(self.round - max(born, 0), 0) * self._period if sync else now - sent
            heard.append((parcel, age / 1e9, born >= self.round if sync else arrival > self.last_step()))
        stepper.step_on(heard)
        self.round += 1
        return True

    def freshness(self) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """A row is as old as its oldest part, and new if any part is."""
        block = self.stepper.method.block
        counts = block.consensus, block.conservation
        ages, news = [np.zeros(each) for each in counts], [np.zeros(each, bool) for each in counts]
        for link, each, (reader, _) in zip(block.incoming, self._heard, self._readers, strict=False):
            _, age, new = each or (None, (self.due - reader.inbox.held[1]) / 1e9, False)
            kind = KINDS.index(link.kind)
            ages[kind][link.row] = max(ages[kind][link.row], age)
            news[kind][link.row] |= new
        return ages, news
