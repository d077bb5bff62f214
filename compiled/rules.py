"""How the networks call a method's kernel, and the pieces that kernels share.

An agent reads its state in the frame at `old` and writes the frame at `new`. What it has heard
on port p lies in the pool at `old + at[p]`, wherever the network has put it.
"""

from typing import Any

import numpy as np

from .jit import call, inline, kernel
from .layout import DENSE, MEMORY, ROW, X_PORTS, Z_PORTS, Blocks, M, N, Rules, X, Z
from .simd import LANES, SLACK, load, peek, splat, spread, store, with_lane

Who = Pool = Places = Scratch = np.ndarray


@inline
def update(rules: Rules, who: Who, pool: Pool, at: Places, old: int, new: int, scratch: Scratch) -> None:
    """One step of these agents. The two frames may be the same."""
    call(rules.update, (rules, who, pool, at, old, new, scratch))


@kernel
def emit_all(rules: Rules, who: Who, pool: Pool, at: Places, frame: int, scratch: Scratch) -> None:
    call(rules.emit, (rules, who, pool, at, frame, frame, scratch))


@inline
def row_times(blocks: Blocks, first: int, last: int, vector: np.ndarray, start: int) -> float:
    total = 0.0
    while first < last:  # short rows; the compiler would unroll a `for` at a loss
        total += peek(blocks.values, first) * peek(vector, start + peek(blocks.columns, first))
        first += 1
    return total


@inline
def times(
    blocks: Blocks, dense: int, top: int, rows: int, columns: int, q: int, vector: Any, start: int
) -> Any:
    """Rows q to q + 3 of an agent's block times `vector[start:]`."""
    if dense >= 0:
        total = load(blocks.dense, dense + q) * splat(peek(vector, start))
        for column in range(1, columns):
            entries = load(blocks.dense, dense + column * rows + q)
            total = total + entries * splat(peek(vector, start + column))
        return total
    total = splat(0.0)
    for lane in range(LANES):
        if q + lane < rows:
            first, last = peek(blocks.pointers, top + q + lane), peek(blocks.pointers, top + q + lane + 1)
            total = with_lane(total, lane, row_times(blocks, first, last, vector, start))
    return total


@inline
def tile_times(blocks: Blocks, dense: int, vector: Any) -> Any:
    """A 4 × 4 matrix, column by column at `dense`, times four numbers."""
    tile = blocks.dense
    left = load(tile, dense) * spread(vector, 0) + load(tile, dense + 4) * spread(vector, 1)
    right = load(tile, dense + 8) * spread(vector, 2) + load(tile, dense + 12) * spread(vector, 3)
    return left + right


@inline
def block_of(rules: Rules, row: int) -> tuple[int, int, int, int, int, int]:
    table = rules.agents
    x, z, n, m = peek(table, row + X), peek(table, row + Z), peek(table, row + N), peek(table, row + M)
    return x, z, n, m, peek(table, row + DENSE), peek(table, row + MEMORY)


@inline
def memory_end(rules: Rules, agent: int) -> int:
    return (
        peek(rules.agents, (agent + 1) * ROW + MEMORY)
        if agent + 1 < len(rules.agents)
        else len(rules.memory) - SLACK
    )


@inline
def ports_at(rules: Rules, where: int) -> tuple[int, int, int]:
    return peek(rules.agents, where), peek(rules.agents, where + 1), peek(rules.agents, where + 2)


@inline
def gaps(ports: Any, own: Any, pool: Pool, at: Places, q: int) -> Any:
    """The sum of (own - heard) over one kind of port. `q` includes the frame."""
    first, count, shift = ports
    if count == 2:  # rings and paths
        left, right = load(pool, peek(at, first) + shift + q), load(pool, peek(at, first + 1) + shift + q)
        return (own - left) + (own - right)
    total = splat(0.0)
    for link in range(first, first + count):
        total = total + (own - load(pool, peek(at, link) + shift + q))
    return total


@inline
def copy(source: np.ndarray, start: int, target: np.ndarray, to: int, count: int) -> None:
    for q in range(0, count, LANES):
        store(target, to + q, load(source, start + q), count - q)


@inline
def copy_payloads(rules: Rules, where: int, width: int, pool: Pool, old: int, new: int) -> None:
    """Copy what an agent sends on one kind of port from one frame to another."""
    first, count, shift = ports_at(rules, where)
    for port in range(first, first + min(count, max(rules.rows, 1))):
        cell = peek(rules.echo, port) + shift
        copy(pool, old + cell, pool, new + cell, width)


@inline
def copy_agent(rules: Rules, agent: int, pool: Pool, old: int, new: int) -> None:
    """Likewise its state and all its payloads."""
    x, z, n, m, _, _ = block_of(rules, agent * ROW)
    for where, own, width in ((X_PORTS, x, n), (Z_PORTS, z, m)):
        copy(pool, old + own, pool, new + own, width)
        copy_payloads(rules, agent * ROW + where, width, pool, old, new)
