"""Everything that an engine needs to run a scenario, and nothing that it must not know."""

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..agents.method import Block, Method, shape_of
from ..transport.faults import Profile
from ..transport.outages import Outages
from .network import Network, offsets

_SMALL_BLOCK = 4096  # entries; below this a dense product beats SciPy's overhead


@dataclass(frozen=True)
class Conditions:
    """The clocks and the faults. Times are whole nanoseconds."""

    seed: int
    period: int
    expire: int  # 0 for never
    profiles: np.ndarray  # of PROFILE
    profile_of: np.ndarray  # by link
    samples: np.ndarray
    outages: Outages  # by link
    crashes: Outages  # by agent
    paces: np.ndarray  # of PACE, by agent

    @cached_property
    def profile_list(self) -> list[Profile]:
        return [Profile(*row) for row in self.profiles.tolist()]

    @cached_property
    def lockstep(self) -> bool:
        paces = self.paces
        return bool(
            (paces["period"] == self.period).all() and not (paces["phase"].any() or paces["jitter"].any())
        )


@dataclass(frozen=True)
class Plan:
    network: Network
    A: sparse.csr_array  # the paper's Â and b̂
    b: np.ndarray
    method: type[Method]
    options: dict[str, Any]
    conditions: Conditions
    x0: np.ndarray  # the scenario's initial state, before the method adjusts it
    z0: np.ndarray

    @cached_property
    def memory_offsets(self) -> np.ndarray:
        network = self.network
        sizes = np.zeros(network.agents, np.int64)
        for like in self.method.memory.values():
            sizes += math.prod(shape_of(like, network.n, network.m, *network.degrees))
        return offsets(sizes)

    def rule(self, agent: int) -> Method:
        """The agent's own instance of the method."""
        network, A = self.network, self.A
        top, bottom = network.z_offsets[agent : agent + 2]
        left, right = network.x_offsets[agent : agent + 2]
        pointers = A.indptr[top : bottom + 1]
        values, columns = A.data[pointers[0] : pointers[-1]], A.indices[pointers[0] : pointers[-1]] - left
        shape = bottom - top, right - left
        if math.prod(shape) <= max(_SMALL_BLOCK, 4 * len(values)):
            block = np.zeros(shape)
            block[np.repeat(np.arange(shape[0]), np.diff(pointers)), columns] = values
        else:
            block = sparse.csr_array((values.copy(), columns, pointers - pointers[0]), shape=shape)
        consensus, conservation = (int(degree[agent]) for degree in network.degrees)
        known = Block(block, self.b[top:bottom].copy(), consensus, conservation, int(network.sharers[agent]))
        return self.method(known, self.options)

    def share(self, clusters: np.ndarray) -> "Plan":
        """With the blocks and states of all but the marked clusters blanked."""
        agents = clusters[self.network.cluster_of]
        rows, columns = np.repeat(agents, self.network.m), np.repeat(agents, self.network.n)
        counts = np.diff(self.A.indptr)
        kept = np.repeat(rows, counts)
        A = sparse.csr_array((self.A.data[kept], self.A.indices[kept], offsets(counts * rows)), self.A.shape)
        return replace(self, A=A, b=only(self.b, rows), x0=only(self.x0, columns), z0=only(self.z0, rows))

    def to_tree(self) -> dict[str, Any]:
        """As plain values and arrays, less the method, which is code."""
        conditions = tree(self.conditions)
        conditions |= {name: tree(conditions[name]) for name in ("outages", "crashes")}
        parts = {"network": tree(self.network), "A": [self.A.data, self.A.indices, self.A.indptr]}
        return tree(self) | parts | {"method": None, "conditions": conditions}

    @classmethod
    def from_tree(cls, data: dict[str, Any], method: type[Method]) -> "Plan":
        outages = {name: Outages(**data["conditions"][name]) for name in ("outages", "crashes")}
        parts: dict[str, Any] = {
            "method": method,
            "network": Network(**data["network"]),
            "A": sparse.csr_array(tuple(data["A"]), shape=(len(data["z0"]), len(data["x0"]))),
            "conditions": Conditions(**data["conditions"] | outages),
        }
        return cls(**data | parts)


def tree(record: Any) -> dict[str, Any]:
    return {field.name: getattr(record, field.name) for field in fields(record)}


def only(values: np.ndarray, kept: np.ndarray) -> np.ndarray:
    return np.where(kept, values, 0)
