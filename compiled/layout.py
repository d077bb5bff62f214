"""Lays a plan's agents out as the contiguous tables that the compiled rules read.

A *frame* is [x, z] as in the paper, followed by the payloads if the method has its own. Frames, and
the messages in flight, lie in one array, the *pool*. An agent hears through *ports*: the links into it and
into its relay, or, if the plan goes by channel, buffers of its own. Agents that keep their own time each read
their relay's links at another moment, so each has further ports for those.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..agents import Messenger
from ..agents.stepper import sends_state
from ..clusters.network import CONSENSUS, CONSERVATION, offsets, spans
from ..clusters.plan import Plan
from .simd import SLACK

# An agent's row. The two kinds of port each take three entries: first link, count, start of the slice.
X, Z, N, M, DENSE, MEMORY, X_PORTS, Z_PORTS, ALIKE, ROW = 0, 1, 2, 3, 4, 5, 6, 9, 12, 13


class Blocks(NamedTuple):
    """One matrix per agent: column by column in `dense`, or else as its rows of one CSR matrix."""

    dense: np.ndarray
    pointers: np.ndarray
    columns: np.ndarray  # counted within the block
    values: np.ndarray


class Solvers(NamedTuple):
    """An agent's inverse in `lower.dense`, or else its sparse triangular factors."""

    at: np.ndarray
    lower: Blocks
    upper: Blocks
    orders: np.ndarray  # the two permutations
    weights: np.ndarray  # a number for each entry of a frame's x and z


class Rules(NamedTuple):
    update: int  # the address of the kernel that takes a step
    emit: int  # and of the one that writes the payloads of a state
    rows: int  # the most payloads of each kind that an agent has besides its x and z
    parameters: np.ndarray
    agents: np.ndarray
    z_start: int  # in a frame
    A: Blocks
    At: Blocks
    b: np.ndarray
    memory: np.ndarray
    echo: np.ndarray  # for each port, where in a frame the agent's own payload for it lies
    solvers: Solvers


class Ports(NamedTuple):
    frame: int
    rows: int
    by_kind: tuple  # for each kind, each agent's first port, their count and the start of its slice
    width: np.ndarray
    echo: np.ndarray
    origin: np.ndarray  # of each link's payload in a frame, unless the plan goes by channel


def padded(values: Any) -> np.ndarray:
    array = aligned(len(values))
    array[:-SLACK] = values
    return array


def aligned(size: int) -> np.ndarray:
    """Padded zeros that start on a cache line, so that four numbers seldom lie across two."""
    array = np.zeros(size + SLACK + 8)
    return array[-array.ctypes.data % 64 // 8 :][: size + SLACK]


def ports_of(plan: Plan) -> Ports:
    network, method, size = plan.network, plan.method, len(plan.x0) + len(plan.z0)
    apart = method.per_link or issubclass(method, Messenger)
    rows = 2**30 if apart else 0 if sends_state(method) else 1
    if plan.by_channel:
        counts = _messenger_ports(plan) if issubclass(method, Messenger) else network.degrees
        first = offsets(np.concatenate(counts))[:-1].reshape(2, -1)
        nothing = np.zeros(network.agents, np.int64)
        by_kind = tuple((*pair, nothing) for pair in zip(first, counts, strict=True))
        own = network.x_offsets[:-1], network.x_offsets[-1] + network.z_offsets[:-1]
        width, echo = (
            np.repeat(np.concatenate(each), np.concatenate(counts)) for each in ((network.n, network.m), own)
        )
        origin, back = np.empty(0, np.int64), np.arange(len(width))
    else:
        by_kind, width = (network.ports(CONSENSUS), network.ports(CONSERVATION)), network.width
        origin, echo = network.origin[network.source], network.origin[network.target]
        back = network.reverse if apart else None
    if apart:
        at = size + offsets(width)
        frame, echo, origin = int(at[-1]), at[back], at[: len(origin)]
    else:
        frame, echo, origin = size + rows * size, echo + rows * size, origin + rows * size
    if not (plan.by_channel or plan.conditions.lockstep):
        first, count, shift = by_kind[network.outer]
        own = len(echo) + offsets(count)[:-1], count, shift
        by_kind = tuple(own if kind == network.outer else each for kind, each in enumerate(by_kind))
        echo = np.concatenate([echo, echo[spans(first, count)]])
    return Ports(frame, rows, by_kind, width, echo, origin)


def _messenger_ports(plan: Plan) -> tuple[np.ndarray, np.ndarray]:
    """Its parcels lie end to end, as if in so many rows like x that they fit."""
    affine, channels, network = plan.affine, plan.channels, plan.network
    assert not isinstance(affine, str)
    sizes = [len(each) for each in affine.first]
    most = np.maximum(
        *(np.bincount(ends, sizes, network.agents) for ends in (channels.sender, channels.receiver))
    )
    return -(-most.astype(np.int64) // network.n), np.zeros(network.agents, np.int64)


def bare_rules(plan: Plan, ports: Ports) -> Rules:
    """With all but what a kernel adds."""
    network, x, z = plan.network, plan.network.x_offsets, plan.network.z_offsets
    agents = np.empty((network.agents, ROW), np.int32)
    facts = x[:-1], x[-1] + z[:-1], network.n, network.m, -1, plan.memory_offsets[:-1]
    for column, values in enumerate([*facts, *ports.by_kind[0], *ports.by_kind[1], 1]):
        agents[:, column] = values
    none = Blocks(padded([]), np.zeros(1, np.int64), np.empty(0, np.int32), np.empty(0))
    return Rules(
        update=0,
        emit=0,
        rows=ports.rows,
        parameters=np.zeros(5),
        agents=agents,
        z_start=int(x[-1]),
        A=none,
        At=none,
        b=padded(plan.b),
        memory=padded(np.zeros(plan.memory_offsets[-1])),
        echo=ports.echo,
        solvers=Solvers(np.empty(0, np.int64), none, none, np.zeros((2, 0), np.int64), np.empty(0)),
    )


def with_blocks(rules: Rules, plan: Plan, A: Any, *parameters: float) -> Rules:
    """With the agents' blocks of a matrix like Â, and their transposes."""
    network = plan.network
    x, z, cells = network.x_offsets, network.z_offsets, network.n * network.m
    # Four dense lanes cost about as much as one sparse entry.
    dense = (cells > 0) & (cells <= np.maximum(16, 6 * np.diff(A.indptr[z])))
    rules.agents[:, DENSE] = at = np.where(dense, offsets(cells * dense)[:-1], -1)
    rules.parameters[: len(parameters)] = parameters
    return rules._replace(A=blocks_of(A, z, x, at), At=blocks_of(sparse.csr_array(A.T), x, z, at))


def blocks_of(matrix: Any, rows: np.ndarray, columns: np.ndarray, at: np.ndarray) -> Blocks:
    heights, widths = np.diff(rows), np.diff(columns)
    row = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    agent = np.repeat(np.arange(len(at)), np.diff(matrix.indptr[rows]))
    column, inside = matrix.indices - columns[agent], at[agent] >= 0
    dense = aligned(int((heights * widths)[at >= 0].sum()))
    dense[(at[agent] + column * heights[agent] + row - rows[agent])[inside]] = matrix.data[inside]
    pointers = offsets(np.bincount(row[~inside], minlength=matrix.shape[0]))
    return Blocks(dense, pointers, column[~inside].astype(np.int32), matrix.data[~inside].astype(float))
