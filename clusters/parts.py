"""Cuts a plan and its snapshots into parts for processes, and joins their snapshots again.

A part is a plan like any other, on a network of its own clusters and their neighbours, numbered in the same
order. Of the neighbours it has the shapes and the links to its own, but no blocks and no state.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..agents.messenger import Messenger
from ..transport import ledger, log
from ..transport.outages import Outages
from .network import Network, Whole, offsets, spans
from .plan import Plan
from .snapshot import Snapshot, homes


class Part:
    def __init__(self, plan: Plan, own: np.ndarray) -> None:
        self._plan, self._own, network = plan, own, plan.network
        ends = network.home[network.source], network.home[network.target]
        self._links = np.flatnonzero(own[ends[0]] | own[ends[1]])
        near = own.copy()
        near[ends[0][self._links]] = near[ends[1][self._links]] = True
        self.clusters, self._agents = np.flatnonzero(near), np.flatnonzero(near[network.cluster_of])
        self._runs = own[network.cluster_of[self._agents]]
        self._x, self._z = (_cells(each, self._agents) for each in (network.x_offsets, network.z_offsets))
        self._sends = own[ends[0][self._links]]

    def plan(self, with_parcels: bool = False) -> Plan:
        """`with_parcels` adds what a `Messenger` needs in order to be written out as matrices."""
        plan, agents, conditions = self._plan, self._agents, self._plan.conditions
        (x, holds_x), (z, holds_z) = self._places["x"], self._places["z"]
        rows, pointers = plan.A[z[holds_z]], offsets(np.diff(plan.A.indptr)[z] * holds_z)
        A = sparse.csr_array((rows.data, np.searchsorted(x, rows.indices), pointers), (len(z), len(x)))
        kept, profile_of = np.unique(conditions.profile_of[self._links], return_inverse=True)
        conditions = replace(
            conditions,
            profiles=conditions.profiles[kept if len(kept) else slice(1)],
            profile_of=profile_of,
            outages=_outages(conditions.outages, self._links),
            crashes=_outages(conditions.crashes, agents),
            paces=conditions.paces[agents],
        )
        pairs = plan.pairs
        if pairs is not None:
            pairs = np.searchsorted(agents, pairs[self._own[plan.network.cluster_of[pairs]].any(axis=1)])
        affine: Any = with_parcels and issubclass(plan.method, Messenger) and plan.affine
        return replace(
            plan,
            network=self._network(),
            A=A,
            b=_only(plan.b[z], holds_z),
            conditions=conditions,
            x0=_only(plan.x0[x], holds_x),
            z0=_only(plan.z0[z], holds_z),
            capacities=None if plan.capacities is None else plan.capacities[self._channels],
            drift=plan.drift and plan.drift.of(z, holds_z),
            pairs=pairs,
            briefs=plan.briefs
            and [plan.briefs[i] if runs else None for i, runs in zip(agents, self._runs, strict=True)],
            room=None if plan.room is None else plan.room[agents],
            leads=plan.channels.lead[self._channels] if conditions.etiquette.sync else None,
            first_parcels=[affine.first[each] for each in self._channels] if affine else None,
        )

    def cut(self, snapshot: Snapshot, with_accounts: bool) -> Snapshot:
        kept = self._own[homes(self._plan)[snapshot.messages[:, 0]]]
        messages = snapshot.messages[kept]
        messages[:, 0] = np.searchsorted(self._boxes, messages[:, 0])
        return replace(
            snapshot,
            updates=snapshot.updates * with_accounts,
            messages=messages,
            payloads=snapshot.payloads[np.repeat(kept, snapshot.widths(self._plan))],
            strays=snapshot.strays[: None if with_accounts else 0],
            accounts=snapshot.accounts * with_accounts,
            log=None if snapshot.log is None else snapshot.log[: None if with_accounts else 0],
            sizes=None if snapshot.sizes is None else snapshot.sizes[kept],
            **{name: _only(getattr(snapshot, name)[at], own) for name, (at, own) in self._places.items()},
        )

    @classmethod
    def join(cls, parts: Sequence["Part"], shares: Sequence[Snapshot]) -> Snapshot:
        plan, arrays, both = parts[0]._plan, {}, list(zip(parts, shares, strict=True))
        for name in parts[0]._places:
            places = np.concatenate([part.held(name) for part in parts])
            values = np.concatenate([getattr(share, name)[part._places[name][1]] for part, share in both])
            arrays[name] = np.empty_like(values)
            arrays[name][places] = values
        logs = [share.log for share in shares if share.log is not None]
        joined = ("messages", "payloads", "strays", *["sizes"] * plan.by_channel)
        whole = replace(
            shares[0],
            updates=sum(share.updates for share in shares),
            accounts=ledger.merge([share.accounts for share in shares], plan.conditions.period),
            log=log.first(logs, plan.conditions.logged) if logs else None,
            **arrays,
            **{name: np.concatenate([getattr(share, name) for share in shares]) for name in joined},
        )
        whole.messages[:, 0] = np.concatenate([part._boxes[share.messages[:, 0]] for part, share in both])
        order, widths = np.argsort(whole.messages[:, 0], kind="stable"), whole.widths(plan)
        payloads = whole.payloads[spans(offsets(widths)[order], widths[order])]
        sizes = widths[order] if plan.by_channel else None
        return replace(whole, messages=whole.messages[order], payloads=payloads, sizes=sizes)

    def held(self, name: str) -> np.ndarray:
        """Its own places in one of a whole snapshot's arrays."""
        places, own = self._places[name]
        return places[own]

    def _network(self) -> Network:
        network, agents, links = self._plan.network, self._agents, self._links
        nodes = np.concatenate([self.clusters, network.clusters + agents])
        facts = network.agents, bool(network.complete), bool(network.sliced), network.sharers[self._z]
        return replace(
            network,
            first=offsets(np.diff(network.first)[self.clusters]),
            column_of=network.column_of[self._x],
            row_of=network.row_of[self._z],
            x_offsets=offsets(network.n[agents]),
            z_offsets=offsets(network.m[agents]),
            source=np.searchsorted(nodes, network.source[links]),
            target=np.searchsorted(nodes, network.target[links]),
            whole=Whole(self._own[self.clusters], [self.clusters, agents, links], *facts),
        )

    @cached_property
    def _channels(self) -> np.ndarray:
        return _cells(self._plan.channels.on, self._links)

    @cached_property
    def _boxes(self) -> np.ndarray:
        plan = self._plan
        firsts = (plan.network.links, plan.network.links + len(plan.channels)) if plan.by_channel else ()
        return np.concatenate([self._links, *(first + self._channels for first in firsts)])

    @cached_property
    def _places(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """For a snapshot's arrays of fixed size: where the part's entries lie in them, and which it keeps."""
        plan, network, agents, runs = self._plan, self._plan.network, self._agents, self._runs
        memory = _cells(plan.memory_offsets, agents[runs])
        relayed = np.flatnonzero(self._links < (0 if plan.by_channel else network.cluster_links))
        widths = network.width if len(relayed) else self._links[:0]
        posted = _cells(offsets(widths), self._links[relayed])
        return {
            "x": (self._x, np.repeat(runs, network.n[agents])),
            "z": (self._z, np.repeat(runs, network.m[agents])),
            "memory": (memory, np.ones(len(memory), bool)),
            "posted": (posted, np.repeat(self._sends[relayed], widths[self._links[relayed]])),
            "lines": (self._links, self._sends),
            **dict.fromkeys(("ticks", "due", *["rounds"] * plan.by_channel), (agents, runs)),
        }


def _cells(at: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    return spans(at[chosen], at[chosen + 1] - at[chosen])


def _only(values: np.ndarray, kept: np.ndarray) -> np.ndarray:
    return np.where(kept, values.T, 0).T


def _outages(outages: Outages, chosen: np.ndarray) -> Outages:
    return Outages(offsets(np.diff(outages.first)[chosen]), outages.table[_cells(outages.first, chosen)])
