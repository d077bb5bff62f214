"""Lays a plan's agents out as the contiguous tables that the compiled rules read.

A *frame* is [x, z] as in the paper, followed by every link's payload if the method has its own
per link. Frames, and the messages in flight, lie in one array, the *pool*.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..clusters.network import CONSENSUS, CONSERVATION, offsets
from ..clusters.plan import Plan
from .simd import SLACK

# An agent's row. The two kinds of port each take three entries: first link, count, start of the slice.
X, Z, N, M, DENSE, MEMORY, X_PORTS, Z_PORTS, ROW = 0, 1, 2, 3, 4, 5, 6, 9, 12


class Blocks(NamedTuple):
    """One matrix per agent: column by column in `dense`, or else as its rows of one CSR matrix."""

    dense: np.ndarray
    pointers: np.ndarray
    columns: np.ndarray  # counted within the block
    values: np.ndarray


class Solvers(NamedTuple):
    """For ADMM: an agent's inverse in `lower.dense`, or else its sparse triangular factors."""

    at: np.ndarray
    lower: Blocks
    upper: Blocks
    orders: np.ndarray  # the two permutations
    weights: np.ndarray  # each agent's weight and anchor


class Rules(NamedTuple):
    update: int  # the address of the method's kernel
    per_link: bool
    parameters: np.ndarray
    agents: np.ndarray
    z_start: int  # in a frame
    A: Blocks
    At: Blocks
    b: np.ndarray
    memory: np.ndarray
    echo: np.ndarray  # for each link, where in a frame the receiver's own payload for it lies
    solvers: Solvers


def padded(values: Any) -> np.ndarray:
    return np.concatenate([values, np.zeros(SLACK)])


def frame_layout(plan: Plan) -> tuple[int, np.ndarray]:
    """The size of a frame, and where each link's payload lies in it."""
    network, size = plan.network, len(plan.x0) + len(plan.z0)
    if not plan.method.per_link:
        return size, network.origin
    at = size + offsets(network.width)
    return int(at[-1]), at[:-1]


def tabulate(plan: Plan) -> Rules:
    network, kind = plan.network, plan.method.name
    A = _bases(plan) if kind == "projection" else plan.A
    x, z, n, m = network.x_offsets, network.z_offsets, network.n, network.m
    # Four dense lanes cost about as much as one sparse entry.
    dense = n * m <= np.maximum(16, 6 * np.diff(A.indptr[z]))
    at = np.where(dense, offsets(n * m * dense)[:-1], -1)
    ports = *network.ports(CONSENSUS), *network.ports(CONSERVATION)
    agents = np.empty((network.agents, ROW), np.int32)
    for column, values in enumerate([x[:-1], x[-1] + z[:-1], n, m, at, plan.memory_offsets[:-1], *ports]):
        agents[:, column] = values
    return Rules(
        update=0,
        per_link=plan.method.per_link,
        parameters=np.array([*(plan.options[name] for name in plan.method.options), 0, 0, 0, 0], float),
        agents=agents,
        z_start=int(x[-1]),
        A=_blocks(A, z, x, at),
        At=_blocks(sparse.csr_array(A.T), x, z, at),
        b=padded(plan.b),
        memory=padded(np.zeros(plan.memory_offsets[-1])),
        echo=frame_layout(plan)[1][network.reverse],
        solvers=_solvers(plan, network.agents if kind == "admm" else 0),
    )


def _blocks(matrix: Any, rows: np.ndarray, columns: np.ndarray, at: np.ndarray) -> Blocks:
    heights, widths = np.diff(rows), np.diff(columns)
    row = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    agent = np.repeat(np.arange(len(at)), np.diff(matrix.indptr[rows]))
    column, inside = matrix.indices - columns[agent], at[agent] >= 0
    dense = np.zeros(int((heights * widths)[at >= 0].sum()) + SLACK)
    dense[(at[agent] + column * heights[agent] + row - rows[agent])[inside]] = matrix.data[inside]
    pointers = offsets(np.bincount(row[~inside], minlength=matrix.shape[0]))
    return Blocks(dense, pointers, column[~inside].astype(np.int32), matrix.data[~inside].astype(float))


def _bases(plan: Plan) -> sparse.csr_array:
    """For the projection method: Â with each block's rows made orthonormal."""
    blocks = []
    for agent in range(plan.network.agents):
        rule: Any = plan.rule(agent)
        blocks.append(sparse.coo_array(np.pad(rule.basis, ((0, rule.A.shape[0] - len(rule.basis)), (0, 0)))))
    return sparse.csr_array(sparse.block_diag(blocks))


def _solvers(plan: Plan, count: int) -> Solvers:
    x = plan.network.x_offsets[: count + 1]
    at, orders, weights = np.full(count, -1), np.zeros((2, x[-1]), np.int64), np.zeros((count, 2))
    inverses, size = [np.empty(0)], 0
    entries: list[list[np.ndarray]] = [[np.empty((3, 0))], [np.empty((3, 0))]]
    for agent in range(count):
        rule: Any = plan.rule(agent)
        weights[agent] = rule.weight, rule.anchor
        if rule.factors is None:
            at[agent], size = size, size + rule.inverse.size
            inverses.append(rule.inverse.T.ravel())
            continue
        orders[:, x[agent] : x[agent + 1]] = rule.factors.perm_r, rule.factors.perm_c
        for found, factor in zip(
            entries, (sparse.tril(rule.factors.L, -1), rule.factors.U.tocoo()), strict=True
        ):
            found.append(np.array([factor.row + x[agent], factor.col + x[agent], factor.data]))
    triangles = []
    for found in entries:
        row, column, values = np.concatenate(found, axis=1)
        factor = sparse.csr_array((values, (row.astype(int), column.astype(int))), shape=(x[-1], x[-1]))
        triangles.append(_blocks(factor, x, x, np.full(count, -1)))
    lower = triangles[0]._replace(dense=padded(np.concatenate(inverses)))
    return Solvers(at, lower, triangles[1], orders, weights)
