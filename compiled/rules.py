"""The built-in methods of `agents/` again, four numbers at a time. The conformance tests bind the two.

An agent reads its state in the frame at `old` and writes the frame at `new`. What it has heard
on link l lies in the pool at `at[l]`, wherever the network has put it.
"""

from typing import Any

import numpy as np

from .jit import inline, inner, kernel
from .simd import LANES, load, peek, splat, store, with_lane
from .tables import ADMM, DENSE, FLOW, MEMORY, MOMENTUM, ROW, X_PORTS, Z_PORTS, Blocks, M, N, Rules, X, Z


@inline
def _row_times(blocks: Blocks, first: int, last: int, vector: np.ndarray, start: int) -> float:
    total = 0.0
    for entry in range(first, last):
        total += peek(blocks.values, entry) * peek(vector, start + peek(blocks.columns, entry))
    return total


@inline
def _times(
    blocks: Blocks, dense: int, top: int, rows: int, columns: int, q: int, vector: np.ndarray, start: int
) -> Any:
    """Rows q to q + 3 of an agent's block times `vector[start:]`."""
    if dense >= 0:
        total = load(blocks.dense, dense + q) * splat(peek(vector, start))
        for column in range(1, columns):
            total = total + load(blocks.dense, dense + column * rows + q) * splat(
                peek(vector, start + column)
            )
        return total
    total = splat(0.0)
    for lane in range(LANES):
        if q + lane < rows:
            first, last = peek(blocks.pointers, top + q + lane), peek(blocks.pointers, top + q + lane + 1)
            total = with_lane(total, lane, _row_times(blocks, first, last, vector, start))
    return total


@inline
def _ports(rules: Rules, where: int) -> tuple[int, int, int]:
    return np.int64(peek(rules.agents, where)), peek(rules.agents, where + 1), peek(rules.agents, where + 2)  # type: ignore[return-value]


@inline
def _gaps(rules: Rules, where: int, own: Any, pool: np.ndarray, at: np.ndarray, q: int) -> Any:
    """The sum of (own - heard) over one kind of port."""
    first, count, shift = _ports(rules, where)
    if count == 2:  # rings and paths
        return (own - load(pool, peek(at, first) + shift + q)) + (
            own - load(pool, peek(at, first + 1) + shift + q)
        )
    total, link = splat(0.0), first
    while link < first + count:
        total = total + (own - load(pool, peek(at, link) + shift + q))
        link += 1
    return total


@inline
def _move(heavy: bool, beta: Any, change: Any, memory: np.ndarray, where: int, count: int) -> Any:
    if heavy:
        change = beta * load(memory, where) + change
        store(memory, where, change, count)
    return change


@inline
def _flow(
    rules: Rules,
    heavy: bool,
    gains: Any,
    row: int,
    n: int,
    m: int,
    pool: np.ndarray,
    at: np.ndarray,
    old: int,
    new: int,
    scratch: np.ndarray,
) -> None:
    h, g_x, g_z, beta = gains
    x, z = peek(rules.agents, row + X), peek(rules.agents, row + Z)
    dense, memory, top = peek(rules.agents, row + DENSE), peek(rules.agents, row + MEMORY), z - rules.z_start
    for q in range(0, m, LANES):
        own = load(pool, old + z + q)
        r = _times(rules.A, dense, top, m, n, q, pool, old + x) - load(rules.b, top + q)
        r = r - g_z * _gaps(rules, row + Z_PORTS, own, pool, at, q)
        store(scratch, q, r, LANES)
        store(pool, new + z + q, own + _move(heavy, beta, h * r, rules.memory, memory + n + q, m - q), m - q)
    for q in range(0, n, LANES):
        own = load(pool, old + x + q)
        slope = _times(rules.At, dense, x, n, m, q, scratch, 0) + g_x * _gaps(
            rules, row + X_PORTS, own, pool, at, q
        )
        change = _move(heavy, beta, (splat(0.0) - h) * slope, rules.memory, memory + q, n - q)
        store(pool, new + x + q, own + change, n - q)


@inline
def _flows(
    rules: Rules,
    heavy: bool,
    lo: int,
    hi: int,
    pool: np.ndarray,
    at: np.ndarray,
    old: int,
    new: int,
    scratch: Any,
) -> None:
    p = rules.parameters
    gains = splat(p[0]), splat(p[1]), splat(p[2]), splat(p[3])
    for agent in range(lo, hi):
        row = agent * ROW
        n, m = np.int64(peek(rules.agents, row + N)), np.int64(peek(rules.agents, row + M))
        # With the sizes as constants the compiler removes the loops.
        if n == 4 and m == 4:
            _flow(rules, heavy, gains, row, 4, 4, pool, at, old, new, scratch)
        elif n == 1 and m == 1:
            _flow(rules, heavy, gains, row, 1, 1, pool, at, old, new, scratch)
        else:
            _flow(rules, heavy, gains, row, n, m, pool, at, old, new, scratch)


@inline
def _relax(
    rules: Rules, where: int, memory: int, width: int, pool: np.ndarray, at: np.ndarray, q: int
) -> Any:
    """Move each link's u, or v, towards what was heard on it. Returns their sum."""
    first, count, shift = _ports(rules, where)
    total = splat(0.0)
    for port in range(count):
        kept = load(rules.memory, memory + port * width + q)
        kept = kept + splat(rules.parameters[2]) * (load(pool, peek(at, first + port) + shift + q) - kept)
        store(rules.memory, memory + port * width + q, kept, width - q)
        total = total + kept
    return total


@inline
def _solve(
    rules: Rules, agent: int, n: int, scratch: np.ndarray, given: int, pool: np.ndarray, new: int
) -> None:
    solvers, x = rules.solvers, rules.agents[agent, X]
    if solvers.at[agent] >= 0:
        for q in range(0, n, LANES):
            store(
                pool, new + x + q, _times(solvers.lower, solvers.at[agent], 0, n, n, q, scratch, given), n - q
            )
        return
    lower, upper, work = solvers.lower, solvers.upper, given + n
    for i in range(n):
        scratch[work + solvers.orders[0, x + i]] = scratch[given + i]
    for i in range(n):
        scratch[work + i] -= _row_times(
            lower, lower.pointers[x + i], lower.pointers[x + i + 1], scratch, work
        )
    for i in range(n - 1, -1, -1):
        diagonal = upper.pointers[x + i]
        rest = _row_times(upper, diagonal + 1, upper.pointers[x + i + 1], scratch, work)
        scratch[work + i] = (scratch[work + i] - rest) / upper.values[diagonal]
    for i in range(n):
        pool[new + x + i] = scratch[work + solvers.orders[1, x + i]]


@inner
def _emit(rules: Rules, agent: int, pool: np.ndarray, new: int) -> None:
    """Write ADMM's payloads, which follow from its state."""
    row = rules.agents[agent]
    memory = np.int64(row[MEMORY])
    for where, own, width, sign in ((X_PORTS, row[X], row[N], 2.0), (Z_PORTS, row[Z], row[M], -2.0)):
        first, count, shift = _ports(rules, agent * ROW + where)
        for link in range(first, first + count):
            for q in range(0, width, LANES):
                payload = splat(sign) * load(pool, new + own + q) - load(rules.memory, memory + q)
                store(pool, new + peek(rules.echo, link) + shift + q, payload, width - q)
            memory += width


@inline
def _admm(
    rules: Rules, agent: int, pool: np.ndarray, at: np.ndarray, old: int, new: int, scratch: Any
) -> None:
    row, (weight, anchor) = rules.agents[agent], rules.solvers.weights[agent]
    x, z, n, m, dense, u = (
        row[X],
        row[Z],
        np.int64(row[N]),
        np.int64(row[M]),
        row[DENSE],
        np.int64(row[MEMORY]),
    )
    top, v, pulls = z - rules.z_start, u + row[X_PORTS + 1] * n, m + LANES
    for q in range(0, m, LANES):
        store(
            scratch,
            q,
            load(rules.b, top + q) + _relax(rules, agent * ROW + Z_PORTS, v, m, pool, at, q),
            LANES,
        )
    for q in range(0, n, LANES):
        pull = splat(weight) * _times(rules.At, dense, x, n, m, q, scratch, 0)
        pull = pull + splat(rules.parameters[0]) * _relax(rules, agent * ROW + X_PORTS, u, n, pool, at, q)
        store(scratch, pulls + q, pull + splat(anchor) * load(pool, old + x + q), LANES)
    _solve(rules, agent, n, scratch, pulls, pool, new)
    for q in range(0, m, LANES):
        excess = _times(rules.A, dense, top, m, n, q, pool, new + x) - load(scratch, q)
        store(pool, new + z + q, splat(weight / rules.parameters[1]) * excess, m - q)
    _emit(rules, agent, pool, new)


@inline
def _project(
    rules: Rules, agent: int, pool: np.ndarray, at: np.ndarray, old: int, new: int, scratch: Any
) -> None:
    row = rules.agents[agent]
    x, z, n, m, dense = row[X], row[Z], np.int64(row[N]), np.int64(row[M]), row[DENSE]
    share, along = splat(1 / (row[X_PORTS + 1] + 1)), n + LANES
    for q in range(0, n, LANES):
        store(
            scratch,
            q,
            share * _gaps(rules, agent * ROW + X_PORTS, load(pool, old + x + q), pool, at, q),
            LANES,
        )
    for q in range(0, m, LANES):
        store(scratch, along + q, _times(rules.A, dense, z - rules.z_start, m, n, q, scratch, 0), LANES)
        store(pool, new + z + q, load(pool, old + z + q), m - q)
    for q in range(0, n, LANES):
        change = load(scratch, q) - _times(rules.At, dense, x, n, m, q, scratch, along)
        store(pool, new + x + q, load(pool, old + x + q) - change, n - q)


@kernel
def update(
    rules: Rules, lo: int, hi: int, pool: np.ndarray, at: np.ndarray, old: int, new: int, scratch: Any
) -> None:
    """One step of agents `lo` up to `hi`."""
    if rules.kind == FLOW:
        _flows(rules, False, lo, hi, pool, at, old, new, scratch)
    elif rules.kind == MOMENTUM:
        _flows(rules, True, lo, hi, pool, at, old, new, scratch)
    elif rules.kind == ADMM:
        for agent in range(lo, hi):
            _admm(rules, agent, pool, at, old, new, scratch)
    else:
        for agent in range(lo, hi):
            _project(rules, agent, pool, at, old, new, scratch)


@kernel
def emit_all(rules: Rules, pool: np.ndarray, frame: int) -> None:
    for agent in range(len(rules.agents)):
        _emit(rules, agent, pool, frame)


@inline
def copy(source: np.ndarray, start: int, target: np.ndarray, to: int, count: int) -> None:
    for q in range(0, count, LANES):
        store(target, to + q, load(source, start + q), count - q)


@inner
def copy_agent(rules: Rules, agent: int, pool: np.ndarray, old: int, new: int) -> None:
    """Copy an agent's state and payloads from one frame to another."""
    row = rules.agents[agent]
    for where, own, width in ((X_PORTS, row[X], row[N]), (Z_PORTS, row[Z], row[M])):
        copy(pool, old + own, pool, new + own, np.int64(width))
        first, count, shift = _ports(rules, agent * ROW + where)
        for link in range(first, first + count * (rules.kind == ADMM)):
            copy(pool, old + rules.echo[link] + shift, pool, new + rules.echo[link] + shift, np.int64(width))
