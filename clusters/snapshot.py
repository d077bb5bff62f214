"""The whole state of a run between two periods, in one form for all engines and placements.

Messages lie in *boxes*. Box l is link l's inbox. If the plan goes by channel, these hold no payloads, and
are followed by an inbox for each channel and then by an outbox for each, whose `sent` says if it is pending.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..agents.method import Method
from ..agents.stepper import sends_state
from ..transport import envelopes, ledger
from ..transport.log import WIDTH, Log
from .network import offsets, spans
from .plan import Plan


@dataclass(frozen=True)
class Snapshot:
    step: int
    updates: int
    x: np.ndarray
    z: np.ndarray
    memory: np.ndarray  # the method's, agent by agent
    ticks: np.ndarray  # each agent's next tick, and its time
    due: np.ndarray
    posted: np.ndarray  # what each cluster link's relay last gathered
    lines: np.ndarray  # each link's memory
    messages: np.ndarray  # (box, sent, arrival), by box: the one held, then those on their way
    payloads: np.ndarray  # theirs, end to end
    strays: np.ndarray  # (layer, arrival, overtaken, count); see `Ledger`
    accounts: np.ndarray  # a row per layer
    sizes: np.ndarray | None = None  # of the payloads, by channel; else they are the links' widths
    rounds: np.ndarray | None = None  # by channel: each agent's steps, and the nanoseconds that it has waited
    log: np.ndarray | None = None  # of messages, if they are logged

    @classmethod
    def initial(cls, plan: Plan) -> "Snapshot":
        network = plan.network
        x, z, memory = plan.x0.copy(), plan.z0.copy(), np.zeros(plan.memory_offsets[-1])
        messages, sizes = np.zeros((len(homes(plan)), 3), np.int64), None
        messages[:, 0] = np.arange(len(messages))
        if plan.by_channel:
            # Only a regular relay ever sends these, for an agent that has yet to wake.
            bits = (
                plan.conditions.profiles["bits"][plan.conditions.profile_of[plan.channels.link]]
                * plan.regular
            )
            first = [
                envelopes.sealed(-1, [(-1, each * len(parcel), parcel)] * depth)
                for parcel, depth, each in zip(
                    first_parcels(plan, x, z, memory), plan.depths, bits, strict=True
                )
            ]
            payloads = np.concatenate([np.empty(0), *first, *first])
            sizes = np.array([0] * network.links + [*map(len, first)] * 2, np.int64)
            messages[network.links : network.links + len(first), 2] = -1  # so that they are not new
        elif plan.method.start is Method.start and sends_state(plan.method):
            payloads = np.concatenate([x, z])[spans(network.origin[network.source], network.width)]
        else:
            payloads = np.concatenate([np.empty(0), *first_parcels(plan, x, z, memory)])
        posted = 0 if plan.by_channel else network.width[: network.cluster_links].sum()
        return cls(
            step=0,
            updates=0,
            x=x,
            z=z,
            memory=memory,
            ticks=np.zeros(network.agents, np.int64),
            due=plan.conditions.paces["phase"].copy(),
            posted=payloads[:posted].copy(),
            lines=np.zeros((network.links, 3), np.int64),
            messages=messages,
            payloads=payloads,
            strays=np.zeros((0, 4), np.int64),
            accounts=np.zeros((2, ledger.WIDTH), np.int64),
            sizes=sizes,
            rounds=np.zeros((network.agents, 2), np.int64) if plan.by_channel else None,
            log=np.zeros((0, WIDTH), np.int64) if plan.conditions.logged else None,
        )

    def open_log(self, plan: Plan) -> Log | None:
        return None if self.log is None else Log(self.log, plan.conditions.logged, plan.conditions.period)

    def widths(self, plan: Plan) -> np.ndarray:
        """Of the messages' payloads."""
        return plan.network.width[self.messages[:, 0]] if self.sizes is None else self.sizes

    def statement(self, plan: Plan) -> dict[str, Any]:
        """The accounts of both layers together, then of each."""
        period = plan.conditions.period
        boxes, _, arrival = self.messages.T
        links = boxes[(arrival > self.step * period) & (boxes < plan.network.links)]
        flying = np.bincount(links >= plan.network.cluster_links, minlength=2)
        overtaken = np.zeros(2, np.int64)
        layer, _, was_overtaken, count = self.strays.T
        np.add.at(flying, layer, count)
        np.add.at(overtaken, layer, count * was_overtaken)
        both = ledger.merge(list(self.accounts), period)
        return ledger.statement(both, int(flying.sum()), int(overtaken.sum()), period) | {
            name: ledger.statement(self.accounts[i], int(flying[i]), int(overtaken[i]), period)
            for i, name in enumerate(ledger.LAYERS)
        }


def pieces(plan: Plan, agent: int, x: np.ndarray, z: np.ndarray, memory: np.ndarray) -> list[np.ndarray]:
    """The agent's views of the three stacked arrays."""
    cuts = plan.network.x_offsets, plan.network.z_offsets, plan.memory_offsets
    return [whole[at[agent] : at[agent + 1]] for whole, at in zip((x, z, memory), cuts, strict=True)]


def homes(plan: Plan) -> np.ndarray:
    """The cluster that keeps each box."""
    network = plan.network
    ends = (
        [network.cluster_of[each] for each in (plan.channels.receiver, plan.channels.sender)]
        if plan.by_channel
        else []
    )
    return np.concatenate([network.home[network.target], *ends])


def first_parcels(plan: Plan, x: np.ndarray, z: np.ndarray, memory: np.ndarray) -> list[np.ndarray]:
    """Let the method adjust each agent's state, and return what each channel starts out holding."""
    found = [np.empty(0)] * len(plan.channels)
    for agent in plan.network.own_agents.tolist():
        stepper, own = plan.started(agent), pieces(plan, agent, x, z, memory)
        for piece, values in zip(
            own, np.split(stepper.stored, offsets(list(map(len, own)))[1:3]), strict=True
        ):
            piece[:] = values
        for channel, parcel in zip(plan.channels.out_of(agent), stepper.parcels(), strict=True):
            found[channel] = found[channel] if parcel is None else parcel
    return found
