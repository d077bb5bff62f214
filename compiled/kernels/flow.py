"""The flow and its heavy-ball variant by hand, four numbers at a time."""

from typing import Any

import numpy as np

from ...clusters.plan import Plan
from ..jit import addressed, inline
from ..layout import (
    ROW,
    X_PORTS,
    Z_PORTS,
    M,
    N,
    Rules,
    with_blocks,
)
from ..rules import Places, Pool, Scratch, block_of, gaps, ports_at, tile_times, times
from ..simd import LANES, load, peek, splat, store


def tabulate(plan: Plan, rules: Rules) -> Rules:
    options = plan.options
    return with_blocks(rules, plan, plan.A, options["h"], *options["gains"].values(), options.get("beta", 0))


@inline
def _move(heavy: bool, beta: Any, change: Any, memory: np.ndarray, where: int, count: int) -> Any:
    if heavy:
        change = beta * load(memory, where) + change
        store(memory, where, change, count)
    return change


@inline
def _flow(rules: Rules, heavy: bool, gains: Any, row: int, n: int, m: int, places: Any) -> None:
    (h, g_x, g_z, beta), (pool, at, old, new, scratch) = gains, places
    x, z, _, _, dense, memory = block_of(rules, row)
    top = z - rules.z_start
    for q in range(0, m, LANES):
        own = load(pool, old + z + q)
        r = times(rules.A, dense, top, m, n, q, pool, old + x) - load(rules.b, top + q)
        r = r - g_z * gaps(rules, row + Z_PORTS, own, pool, at, q)
        store(scratch, q, r, LANES)
        store(pool, new + z + q, own + _move(heavy, beta, h * r, rules.memory, memory + n + q, m - q), m - q)
    for q in range(0, n, LANES):
        own = load(pool, old + x + q)
        slope = times(rules.At, dense, x, n, m, q, scratch, np.int64(0))
        slope = slope + g_x * gaps(rules, row + X_PORTS, own, pool, at, q)
        change = _move(heavy, beta, (splat(0.0) - h) * slope, rules.memory, memory + q, n - q)
        store(pool, new + x + q, own + change, n - q)


@inline
def _square_flow(rules: Rules, heavy: bool, gains: Any, row: int, places: Any) -> None:
    """`_flow` for a block that just fills the lanes, whose residual can stay in a register."""
    (h, g_x, g_z, beta), (pool, at, old, new, _) = gains, places
    x, z, _, _, dense, memory = block_of(rules, row)
    own_x, own_z = load(pool, old + x), load(pool, old + z)
    x_gaps = gaps(rules, row + X_PORTS, own_x, pool, at, np.int64(0))
    z_gaps = gaps(rules, row + Z_PORTS, own_z, pool, at, np.int64(0))
    r = tile_times(rules.A, dense, own_x) - load(rules.b, z - rules.z_start) - g_z * z_gaps
    slope = tile_times(rules.At, dense, r) + g_x * x_gaps
    store(pool, new + z, own_z + _move(heavy, beta, h * r, rules.memory, memory + LANES, LANES), LANES)
    store(
        pool,
        new + x,
        own_x + _move(heavy, beta, (splat(0.0) - h) * slope, rules.memory, memory, LANES),
        LANES,
    )


@inline
def _scalar_gaps(rules: Rules, where: int, own: float, pool: Pool, at: Places) -> float:
    link, count, shift = ports_at(rules, where)
    total, last = 0.0, link + count
    while link < last:
        total += own - peek(pool, peek(at, link) + shift)
        link += 1
    return total


@inline
def _scalar_flow(rules: Rules, row: int, places: Any) -> None:
    """The paper's extreme, a million times over, without the idle lanes."""
    pool, at, old, new, _ = places
    x, z, _, _, dense, _ = block_of(rules, row)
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
def plain(
    rules: Rules, lo: int, hi: int, pool: Pool, at: Places, old: int, new: int, scratch: Scratch
) -> None:
    _flows(rules, False, lo, hi, (pool, at, old, new, scratch))


@addressed
def heavy_ball(
    rules: Rules, lo: int, hi: int, pool: Pool, at: Places, old: int, new: int, scratch: Scratch
) -> None:
    _flows(rules, True, lo, hi, (pool, at, old, new, scratch))
