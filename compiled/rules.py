"""The built-in methods of `agents/` again, four numbers at a time. The conformance tests bind the two.

An agent reads its state in the frame at `old` and writes the frame at `new`. What it has heard
on link l lies in the pool at `at[l]`, wherever the network has put it.
"""

from typing import Any

import numpy as np

from .jit import addressed, call, inline, inner, kernel
from .layout import DENSE, MEMORY, ROW, X_PORTS, Z_PORTS, Blocks, M, N, Rules, X, Z
from .simd import LANES, load, peek, splat, spread, store, with_lane

Pool = Places = Scratch = np.ndarray


@inline
def update(
    rules: Rules, lo: int, hi: int, pool: Pool, at: Places, old: int, new: int, scratch: Scratch
) -> None:
    """One step of agents `lo` up to `hi`."""
    call(rules.update, (rules, lo, hi, pool, at, old, new, scratch))


@inline
def _row_times(blocks: Blocks, first: int, last: int, vector: np.ndarray, start: int) -> float:
    total = 0.0
    while first < last:  # short rows; the compiler would unroll a `for` at a loss
        total += peek(blocks.values, first) * peek(vector, start + peek(blocks.columns, first))
        first += 1
    return total


@inline
def _times(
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
            total = with_lane(total, lane, _row_times(blocks, first, last, vector, start))
    return total


@inline
def _square_times(blocks: Blocks, dense: int, vector: Any) -> Any:
    left = load(blocks.dense, dense) * spread(vector, 0) + load(blocks.dense, dense + 4) * spread(vector, 1)
    right = load(blocks.dense, dense + 8) * spread(vector, 2) + load(blocks.dense, dense + 12) * spread(
        vector, 3
    )
    return left + right


@inline
def _block(rules: Rules, row: int) -> tuple[int, int, int, int, int, int]:
    table = rules.agents
    x, z, n, m = peek(table, row + X), peek(table, row + Z), peek(table, row + N), peek(table, row + M)
    return x, z, n, m, peek(table, row + DENSE), peek(table, row + MEMORY)


@inline
def _ports(rules: Rules, where: int) -> tuple[int, int, int]:
    return peek(rules.agents, where), peek(rules.agents, where + 1), peek(rules.agents, where + 2)


@inline
def _gaps(rules: Rules, where: int, own: Any, pool: Pool, at: Places, q: int) -> Any:
    """The sum of (own - heard) over one kind of port."""
    first, count, shift = _ports(rules, where)
    if count == 2:  # rings and paths
        left, right = load(pool, peek(at, first) + shift + q), load(pool, peek(at, first + 1) + shift + q)
        return (own - left) + (own - right)
    total = splat(0.0)
    for link in range(first, first + count):
        total = total + (own - load(pool, peek(at, link) + shift + q))
    return total


@inline
def _move(heavy: bool, beta: Any, change: Any, memory: np.ndarray, where: int, count: int) -> Any:
    if heavy:
        change = beta * load(memory, where) + change
        store(memory, where, change, count)
    return change


@inline
def _flow(rules: Rules, heavy: bool, gains: Any, row: int, n: int, m: int, places: Any) -> None:
    (h, g_x, g_z, beta), (pool, at, old, new, scratch) = gains, places
    x, z, _, _, dense, memory = _block(rules, row)
    top = z - rules.z_start
    for q in range(0, m, LANES):
        own = load(pool, old + z + q)
        r = _times(rules.A, dense, top, m, n, q, pool, old + x) - load(rules.b, top + q)
        r = r - g_z * _gaps(rules, row + Z_PORTS, own, pool, at, q)
        store(scratch, q, r, LANES)
        store(pool, new + z + q, own + _move(heavy, beta, h * r, rules.memory, memory + n + q, m - q), m - q)
    for q in range(0, n, LANES):
        own = load(pool, old + x + q)
        slope = _times(rules.At, dense, x, n, m, q, scratch, np.int64(0))
        slope = slope + g_x * _gaps(rules, row + X_PORTS, own, pool, at, q)
        change = _move(heavy, beta, (splat(0.0) - h) * slope, rules.memory, memory + q, n - q)
        store(pool, new + x + q, own + change, n - q)


@inline
def _square_flow(rules: Rules, heavy: bool, gains: Any, row: int, places: Any) -> None:
    """`_flow` for a block that just fills the lanes, whose residual can stay in a register."""
    (h, g_x, g_z, beta), (pool, at, old, new, _) = gains, places
    x, z, _, _, dense, memory = _block(rules, row)
    own_x, own_z = load(pool, old + x), load(pool, old + z)
    x_gaps = _gaps(rules, row + X_PORTS, own_x, pool, at, np.int64(0))
    z_gaps = _gaps(rules, row + Z_PORTS, own_z, pool, at, np.int64(0))
    r = _square_times(rules.A, dense, own_x) - load(rules.b, z - rules.z_start) - g_z * z_gaps
    slope = _square_times(rules.At, dense, r) + g_x * x_gaps
    store(pool, new + z, own_z + _move(heavy, beta, h * r, rules.memory, memory + LANES, LANES), LANES)
    store(
        pool,
        new + x,
        own_x + _move(heavy, beta, (splat(0.0) - h) * slope, rules.memory, memory, LANES),
        LANES,
    )


@inline
def _scalar_gaps(rules: Rules, where: int, own: float, pool: Pool, at: Places) -> float:
    link, count, shift = _ports(rules, where)
    total, last = 0.0, link + count
    while link < last:
        total += own - peek(pool, peek(at, link) + shift)
        link += 1
    return total


@inline
def _scalar_flow(rules: Rules, row: int, places: Any) -> None:
    """The paper's extreme, a million times over, without the idle lanes."""
    pool, at, old, new, _ = places
    x, z, _, _, dense, _ = _block(rules, row)
    a, p = peek(rules.A.dense, dense), rules.parameters
    own_x, own_z = peek(pool, old + x), peek(pool, old + z)
    x_gaps = _scalar_gaps(rules, row + X_PORTS, own_x, pool, at)
    z_gaps = _scalar_gaps(rules, row + Z_PORTS, own_z, pool, at)
    r = a * own_x - peek(rules.b, z - rules.z_start) - p[2] * z_gaps
    pool[np.uint64(new + x)] = own_x - p[0] * (a * r + p[1] * x_gaps)
    pool[np.uint64(new + z)] = own_z + p[0] * r


@inline
def _flows(rules: Rules, heavy: bool, lo: int, hi: int, places: Any) -> None:
    p = rules.parameters
    gains = splat(p[0]), splat(p[1]), splat(p[2]), splat(p[3])
    for agent in range(lo, hi):
        n, m = peek(rules.agents, agent * ROW + N), peek(rules.agents, agent * ROW + M)
        if n == LANES and m == LANES:
            _square_flow(rules, heavy, gains, agent * ROW, places)
        elif n == 1 and m == 1 and not heavy:
            _scalar_flow(rules, agent * ROW, places)
        else:
            _flow(rules, heavy, gains, agent * ROW, n, m, places)


@addressed
def flow(
    rules: Rules, lo: int, hi: int, pool: Pool, at: Places, old: int, new: int, scratch: Scratch
) -> None:
    _flows(rules, False, lo, hi, (pool, at, old, new, scratch))


@addressed
def momentum(
    rules: Rules, lo: int, hi: int, pool: Pool, at: Places, old: int, new: int, scratch: Scratch
) -> None:
    _flows(rules, True, lo, hi, (pool, at, old, new, scratch))


@inline
def _relax(rules: Rules, where: int, memory: int, width: int, pool: Pool, at: Places, q: int) -> Any:
    """Move each link's u, or v, towards what was heard on it. Returns their sum."""
    first, count, shift = _ports(rules, where)
    total = splat(0.0)
    for port in range(count):
        kept = load(rules.memory, memory + port * width + q)
        kept = kept + splat(rules.parameters[2]) * (load(pool, peek(at, first + port) + shift + q) - kept)
        store(rules.memory, memory + port * width + q, kept, width - q)
        total = total + kept
    return total


@inner
def _solve(rules: Rules, agent: int, scratch: Scratch, given: int, pool: Pool, new: int) -> None:
    x, _, n, _, _, _ = _block(rules, agent * ROW)
    inverse, lower, upper = rules.solvers.at[agent], rules.solvers.lower, rules.solvers.upper
    if inverse >= 0:
        for q in range(0, n, LANES):
            store(pool, new + x + q, _times(lower, inverse, x, n, n, q, scratch, given), n - q)
        return
    orders, work = rules.solvers.orders, given + n
    for i in range(n):
        scratch[work + orders[0, x + i]] = scratch[given + i]
    for i in range(n):
        scratch[work + i] -= _row_times(
            lower, lower.pointers[x + i], lower.pointers[x + i + 1], scratch, work
        )
    for i in range(n - 1, -1, -1):
        diagonal = upper.pointers[x + i]
        rest = _row_times(upper, diagonal + 1, upper.pointers[x + i + 1], scratch, work)
        scratch[work + i] = (scratch[work + i] - rest) / upper.values[diagonal]
    for i in range(n):
        pool[new + x + i] = scratch[work + orders[1, x + i]]


@inner
def _emit(rules: Rules, agent: int, pool: Pool, new: int) -> None:
    """Write ADMM's payloads, which follow from its state."""
    x, z, n, m, _, memory = _block(rules, agent * ROW)
    for where, own, width, sign in ((X_PORTS, x, n, 2.0), (Z_PORTS, z, m, -2.0)):
        first, count, shift = _ports(rules, agent * ROW + where)
        for link in range(first, first + count):
            for q in range(0, width, LANES):
                payload = splat(sign) * load(pool, new + own + q) - load(rules.memory, memory + q)
                store(pool, new + peek(rules.echo, link) + shift + q, payload, width - q)
            memory += width


@kernel
def emit_all(rules: Rules, pool: Pool, frame: int) -> None:
    for agent in range(len(rules.agents)):
        _emit(rules, agent, pool, frame)


@addressed
def admm(
    rules: Rules, lo: int, hi: int, pool: Pool, at: Places, old: int, new: int, scratch: Scratch
) -> None:
    rho, sigma = rules.parameters[0], rules.parameters[1]
    for agent in range(lo, hi):
        row, weight, anchor = agent * ROW, rules.solvers.weights[agent, 0], rules.solvers.weights[agent, 1]
        x, z, n, m, dense, u = _block(rules, row)
        top, v, pulls = z - rules.z_start, u + peek(rules.agents, row + X_PORTS + 1) * n, m + LANES
        for q in range(0, m, LANES):
            store(scratch, q, load(rules.b, top + q) + _relax(rules, row + Z_PORTS, v, m, pool, at, q), LANES)
        for q in range(0, n, LANES):
            pull = splat(weight) * _times(rules.At, dense, x, n, m, q, scratch, np.int64(0))
            pull = pull + splat(rho) * _relax(rules, row + X_PORTS, u, n, pool, at, q)
            store(scratch, pulls + q, pull + splat(anchor) * load(pool, old + x + q), LANES)
        _solve(rules, agent, scratch, pulls, pool, new)
        for q in range(0, m, LANES):
            excess = _times(rules.A, dense, top, m, n, q, pool, new + x) - load(scratch, q)
            store(pool, new + z + q, splat(weight / sigma) * excess, m - q)
        _emit(rules, agent, pool, new)


@addressed
def projection(
    rules: Rules, lo: int, hi: int, pool: Pool, at: Places, old: int, new: int, scratch: Scratch
) -> None:
    for agent in range(lo, hi):
        ports = agent * ROW + X_PORTS
        x, z, n, m, dense, _ = _block(rules, agent * ROW)
        top, share, along = z - rules.z_start, splat(1 / (peek(rules.agents, ports + 1) + 1)), n + LANES
        for q in range(0, n, LANES):
            store(scratch, q, share * _gaps(rules, ports, load(pool, old + x + q), pool, at, q), LANES)
        for q in range(0, m, LANES):
            store(scratch, along + q, _times(rules.A, dense, top, m, n, q, scratch, np.int64(0)), LANES)
            store(pool, new + z + q, load(pool, old + z + q), m - q)
        for q in range(0, n, LANES):
            change = load(scratch, q) - _times(rules.At, dense, x, n, m, q, scratch, along)
            store(pool, new + x + q, load(pool, old + x + q) - change, n - q)


UPDATES = {"flow": flow, "momentum": momentum, "admm": admm, "projection": projection}


@inline
def copy(source: np.ndarray, start: int, target: np.ndarray, to: int, count: int) -> None:
    for q in range(0, count, LANES):
        store(target, to + q, load(source, start + q), count - q)


@inline
def copy_agent(rules: Rules, agent: int, pool: Pool, old: int, new: int) -> None:
    """Copy an agent's state and payloads from one frame to another."""
    x, z, n, m, _, _ = _block(rules, agent * ROW)
    for where, own, width in ((X_PORTS, x, n), (Z_PORTS, z, m)):
        copy(pool, old + own, pool, new + own, width)
        first, count, shift = _ports(rules, agent * ROW + where)
        for link in range(first, first + count * rules.per_link):
            copy(pool, old + rules.echo[link] + shift, pool, new + rules.echo[link] + shift, width)
