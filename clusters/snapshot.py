"""The whole state of a run between two periods, in one form for all engines and placements.

A process's share has zeros where the others' state goes, so shares merge by adding.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..agents.method import Method
from ..agents.stepper import Stepper
from ..transport import ledger
from .network import CONSENSUS, CONSERVATION, offsets, spans
from .plan import Plan, only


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
    messages: np.ndarray  # (link, sent, arrival), by link: the one held, then those on their way
    payloads: np.ndarray  # theirs, end to end
    strays: np.ndarray  # (layer, arrival, overtaken, count); see `Ledger`
    accounts: np.ndarray  # a row per layer

    @classmethod
    def initial(cls, plan: Plan) -> "Snapshot":
        network = plan.network
        x, z, memory = plan.x0.copy(), plan.z0.copy(), np.zeros(plan.memory_offsets[-1])
        if plan.method.start is Method.start and plan.method.send is Method.send:
            payloads = np.concatenate([x, z])[spans(network.origin, network.width)]
        else:
            payloads = _start_each(plan, x, z, memory)
        messages = np.zeros((network.links, 3), np.int64)
        messages[:, 0] = np.arange(network.links)
        return cls(
            step=0,
            updates=0,
            x=x,
            z=z,
            memory=memory,
            ticks=np.zeros(network.agents, np.int64),
            due=plan.conditions.paces["phase"].copy(),
            posted=payloads[: network.width[: network.cluster_links].sum()].copy(),
            lines=np.zeros((network.links, 3), np.int64),
            messages=messages,
            payloads=payloads,
            strays=np.zeros((0, 4), np.int64),
            accounts=np.zeros((2, ledger.WIDTH), np.int64),
        )

    def share(self, plan: Plan, clusters: np.ndarray, with_accounts: bool) -> "Snapshot":
        network = plan.network
        agents = clusters[network.cluster_of]
        sends, outer = clusters[network.home[network.source]], slice(network.cluster_links)
        links = self.messages[:, 0]
        receives = clusters[network.home[network.target[links]]]
        return Snapshot(
            step=self.step,
            updates=self.updates * with_accounts,
            x=only(self.x, np.repeat(agents, network.n)),
            z=only(self.z, np.repeat(agents, network.m)),
            memory=only(self.memory, np.repeat(agents, np.diff(plan.memory_offsets))),
            ticks=only(self.ticks, agents),
            due=only(self.due, agents),
            posted=only(self.posted, np.repeat(sends[outer], network.width[outer])),
            lines=only(self.lines, sends[:, None]),
            messages=self.messages[receives],
            payloads=self.payloads[np.repeat(receives, network.width[links])],
            strays=self.strays[: None if with_accounts else 0],
            accounts=self.accounts * with_accounts,
        )

    @classmethod
    def merge(cls, plan: Plan, shares: list["Snapshot"]) -> "Snapshot":
        added = ("updates", "x", "z", "memory", "ticks", "due", "posted", "lines")
        joined = ("messages", "payloads", "strays")
        whole = replace(
            shares[0],
            accounts=ledger.merge([share.accounts for share in shares], plan.conditions.period),
            **{name: sum(getattr(share, name) for share in shares) for name in added},
            **{name: np.concatenate([getattr(share, name) for share in shares]) for name in joined},
        )
        order = np.argsort(whole.messages[:, 0], kind="stable")
        widths = plan.network.width[whole.messages[:, 0]]
        payloads = whole.payloads[spans(offsets(widths)[order], widths[order])]
        return replace(whole, messages=whole.messages[order], payloads=payloads)

    def statement(self, plan: Plan) -> dict[str, Any]:
        """The accounts of both layers together, then of each."""
        period = plan.conditions.period
        links = self.messages[self.messages[:, 2] > self.step * period, 0]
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


def start(plan: Plan, agent: int, stepper: Stepper) -> None:
    """Put a bound stepper into the agent's initial state."""
    stepper.stored[:] = 0
    stepper.state.x, stepper.state.z, _ = pieces(plan, agent, plan.x0, plan.z0, np.empty(0))
    stepper.method.start(stepper.state)


def _start_each(plan: Plan, x: np.ndarray, z: np.ndarray, memory: np.ndarray) -> np.ndarray:
    """Let the method adjust each agent's state, and return the first payload of every link."""
    network = plan.network
    at = offsets(network.width)
    payloads = np.zeros(at[-1])
    ports = {kind: network.ports(kind) for kind in (CONSENSUS, CONSERVATION)}
    for agent in range(network.agents):
        stepper = Stepper(plan.rule(agent))
        stepper.bind(np.zeros(stepper.width))
        start(plan, agent, stepper)
        own = pieces(plan, agent, x, z, memory)
        for piece, values in zip(
            own, np.split(stepper.stored, offsets(list(map(len, own)))[1:3]), strict=True
        ):
            piece[:] = values
        stepper.publish()
        for kind, (first, count, shift) in ports.items():
            for port in range(count[agent]):
                values = stepper.result[stepper.payload(kind, port)]
                payloads[at[network.reverse[first[agent] + port]] + shift[agent] :][: len(values)] = values
    return payloads
