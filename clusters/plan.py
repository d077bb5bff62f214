"""Everything that an engine needs to run a scenario, and nothing that it must not know."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..agents.channel_agent import Etiquette
from ..agents.messenger import Messenger
from ..agents.method import Block, Method, shape_of
from ..agents.stepper import Stepper, stepper_of
from ..transport import draws
from ..transport.faults import Profile
from ..transport.outages import Outages
from . import maps
from .channels import Channels
from .drift import Drift
from .network import AGENT, CLUSTER, Network, Whole, offsets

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
    etiquette: Etiquette = Etiquette()  # noqa: RUF009 (it is a tuple)
    logged: int = 0  # the most messages to log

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
    seed: int = 0  # for the method's own draws
    capacities: np.ndarray | None = None  # by channel, if the method declares them
    drift: Drift | None = None  # of b̂
    # Of a method's `Arrangement`.
    pairs: np.ndarray | None = None
    briefs: list[Any] | None = None
    room: np.ndarray | None = None
    # Of a part, by channel: what it cannot work out without the rest.
    leads: np.ndarray | None = None
    first_parcels: list[np.ndarray] | None = None

    @cached_property
    def regular(self) -> bool:
        """Whether every relay sends every period, whatever its agents do."""
        return not issubclass(self.method, Messenger) and self.conditions.etiquette == Etiquette()

    @cached_property
    def by_channel(self) -> bool:
        """Whether each two agents' messages must be kept apart."""
        return not (self.regular and self.network.sliced)

    @cached_property
    def used(self) -> np.ndarray:
        """Which links carry anything."""
        return np.diff(self.channels.on) > 0 if self.by_channel else np.ones(self.network.links, bool)

    @cached_property
    def channels(self) -> Channels:
        return Channels.of(self.network) if self.pairs is None else Channels.between(self.network, self.pairs)

    @cached_property
    def depths(self) -> np.ndarray:
        """How many rounds each channel's envelopes cover."""
        if not self.conditions.etiquette.sync:
            return np.ones_like(self.channels.link)
        return 1 + (self.channels.lead if self.leads is None else self.leads)

    @property
    def parcel_sizes(self) -> np.ndarray:
        return self.channels.size if self.capacities is None else self.capacities

    @cached_property
    def affine(self) -> maps.Affine | str:
        """The method as matrices, or the reason why it is not affine."""
        return maps.tabulate(self)

    def under(self, conditions: Conditions) -> "Plan":
        """With other conditions, and what is dear to work out and does not depend on them."""
        plan = replace(self, conditions=conditions)
        vars(plan).update({name: each for name, each in vars(self).items() if name in ("channels", "affine")})
        return plan

    @cached_property
    def width(self) -> np.ndarray:
        """The most numbers that a message on each link carries."""
        if not self.by_channel:
            return self.network.width
        channels, sync = self.channels, self.conditions.etiquette.sync
        numbers = self.depths * self.parcel_sizes + sync
        return np.bincount(channels.link, numbers, self.network.links).astype(np.int64)

    @cached_property
    def keys(self) -> np.ndarray:
        return draws.keys(
            self.seed, draws.METHODS, self.network.number(AGENT, np.arange(self.network.agents))
        )

    @cached_property
    def degrees(self) -> tuple[np.ndarray, np.ndarray]:
        """How many rows of each kind an agent has, in what it hears and in memory that has one per link."""
        if self.pairs is None:
            return self.network.degrees
        channels, counts = self.channels, np.zeros((2, self.network.agents), np.int64)
        np.maximum.at(counts, (self.network.kind[channels.link], channels.receiver), channels.rows[0] + 1)
        return counts[0], counts[1]

    @cached_property
    def memory_shapes(self) -> dict[str, np.ndarray]:
        """For each piece of the method's memory, its shape in each agent."""
        network, shapes = self.network, {}
        for name, like in self.method.memory.items():
            sides = shape_of(like, network.n, network.m, *self.degrees, 0 if self.room is None else self.room)
            shapes[name] = np.array([np.broadcast_to(each, network.agents) for each in sides], np.int64)
        return {name: each.reshape(len(each), network.agents).T for name, each in shapes.items()}

    @cached_property
    def memory_offsets(self) -> np.ndarray:
        return offsets(self.network.runs * sum(each.prod(axis=1) for each in self.memory_shapes.values()))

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
        consensus, conservation = (int(degree[agent]) for degree in self.degrees)
        place = (
            int(network.sharers[top]) if network.complete else network.sharers[top:bottom],
            int(network.number(AGENT, agent)),
            int(network.number(CLUSTER, network.cluster_of[agent])),
            lambda: self.channels.links_of(agent),
            network.complete,
            self.briefs and self.briefs[agent],
            0 if self.room is None else int(self.room[agent]),
            self.drift is not None,
        )
        return self.method(
            Block(block, self.b[top:bottom].copy(), consensus, conservation, *place), self.options
        )

    def stepper(self, agent: int) -> Stepper:
        return stepper_of(self.rule(agent), int(self.keys[agent]), self.options)

    def started(self, agent: int, stepper: Stepper | None = None) -> Stepper:
        """The agent in its initial state: in this bound stepper, or in a new one."""
        if stepper is None:
            stepper = self.stepper(agent)
            stepper.bind(np.zeros(stepper.width))
        elif self.drift:
            stepper.move(self.b[slice(*self.network.z_offsets[agent : agent + 2])])
        x, z = (at[agent : agent + 2] for at in (self.network.x_offsets, self.network.z_offsets))
        stepper.start(self.x0[x[0] : x[1]], self.z0[z[0] : z[1]])
        return stepper

    def mover(self, agent: int, stepper: Stepper) -> Callable[[int], None]:
        """What gives the agent its share of b at a time. That is read once a period."""
        drift = self.drift
        rows = slice(*self.network.z_offsets[agent : agent + 2])
        period = self.conditions.period
        assert drift
        return lambda time: stepper.move(self.b[rows] + drift.change(time - time % period)[rows])

    def profile(self, link: int) -> Profile:
        return self.conditions.profile_list[self.conditions.profile_of[link]]

    def to_tree(self) -> dict[str, Any]:
        """As plain values and arrays, less the method, which is code."""
        conditions = tree(self.conditions)
        conditions |= {name: tree(conditions[name]) for name in ("outages", "crashes")}
        parts: dict[str, Any] = {"network": tree(self.network), "A": _parts(self.A)}
        parts["drift"] = self.drift and tree(self.drift) | {"matrix": _parts(self.drift.matrix)}
        return tree(self) | parts | {"method": None, "conditions": conditions}

    @classmethod
    def from_tree(cls, data: dict[str, Any], method: type[Method]) -> "Plan":
        outages = {name: Outages(**data["conditions"][name]) for name in ("outages", "crashes")}
        etiquette, whole = Etiquette(*data["conditions"]["etiquette"]), data["network"]["whole"]
        parts: dict[str, Any] = {
            "method": method,
            "network": Network(**data["network"] | {"whole": whole and Whole(*whole)}),
            "A": _matrix(*data["A"]),
            "drift": data["drift"] and Drift(**data["drift"] | {"matrix": _matrix(*data["drift"]["matrix"])}),
            "conditions": Conditions(**data["conditions"] | outages | {"etiquette": etiquette}),
        }
        return cls(**data | parts)


def _parts(matrix: Any) -> list[Any]:
    return [matrix.data, matrix.indices, matrix.indptr, [*map(int, matrix.shape)]]


def _matrix(*parts: Any) -> sparse.csr_array:
    return sparse.csr_array(parts[:3], shape=tuple(parts[3]))


def tree(record: Any) -> dict[str, Any]:
    return {field.name: getattr(record, field.name) for field in fields(record)}
