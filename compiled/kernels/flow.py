"""The flow and its heavy-ball variant by hand, four numbers at a time."""

from typing import Any

import numpy as np

from ...clusters.plan import Plan
from ..jit import addressed, inline
from ..layout import ALIKE, DENSE, ROW, X_PORTS, Z_PORTS, M, N, Rules, with_blocks
from ..rules import Places, Pool, Scratch, Who, block_of, gaps, ports_at, tile_times, times
from ..simd import LANES, load, peek, splat, store, totals, with_lane


def tabulate(plan: Plan, rules: Rules) -> Rules:
    options, network, table = plan.options, plan.network, rules.agents
    parameters = options["h"], *options["gains"].values(), options.get("beta", 0), network.outer
    rules = with_blocks(rules, plan, plan.A, *parameters)
    if plan.conditions.lockstep and not plan.by_channel:
        # Neighbours in a cluster that have one shape need no table: each one's places follow the last one's.
        marks = (
            network.cluster_of,
            table[:, DENSE] < 0,
            *(table[:, each] for each in (N, M, X_PORTS + 1, Z_PORTS + 1)),
        )
        ends = np.append(
            np.flatnonzero(np.any([np.diff(each) != 0 for each in marks], axis=0)) + 1, len(table)
        )
        table[:, ALIKE] = np.repeat(ends, np.diff(ends, prepend=0)) - np.arange(len(table))
    return rules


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
        r = r - g_z * gaps(ports_at(rules, row + Z_PORTS), own, pool, at, old + q)
        store(scratch, q, r, LANES)
        store(pool, new + z + q, own + _move(heavy, beta, h * r, rules.memory, memory + n + q, m - q), m - q)
    for q in range(0, n, LANES):
        own = load(pool, old + x + q)
        slope = times(rules.At, dense, x, n, m, q, scratch, np.int64(0))
        slope = slope + g_x * gaps(ports_at(rules, row + X_PORTS), own, pool, at, old + q)
        change = _move(heavy, beta, (splat(0.0) - h) * slope, rules.memory, memory + q, n - q)
        store(pool, new + x + q, own + change, n - q)


@inline
def _following(ports: Any, shared: bool, width: int) -> tuple[int, int, int]:
    """The next alike agent has the next slice of the same links, or else the next links."""
    first, count, shift = ports
    return (first, count, shift + width) if shared else (first + count, count, shift)


@inline
def _square_flows(rules: Rules, heavy: bool, gains: Any, row: int, count: int, places: Any) -> None:
    """`_flow` for alike blocks that just fill the lanes. They stay in registers, and need no transpose."""
    (h, g_x, g_z, beta), (pool, at, old, new, _) = gains, places
    x, z, _, _, dense, memory = block_of(rules, row)
    x_ports, z_ports = ports_at(rules, row + X_PORTS), ports_at(rules, row + Z_PORTS)
    A, by_rows = rules.A.dense, peek(rules.parameters, 4) == 0
    for _ in range(count):
        own_x, own_z = load(pool, old + x), load(pool, old + z)
        x_gaps, z_gaps = gaps(x_ports, own_x, pool, at, old), gaps(z_ports, own_z, pool, at, old)
        r = tile_times(rules.A, dense, own_x) - load(rules.b, z - rules.z_start) - g_z * z_gaps
        slope = totals(
            load(A, dense) * r, load(A, dense + 4) * r, load(A, dense + 8) * r, load(A, dense + 12) * r
        )
        change = _move(heavy, beta, (splat(0.0) - h) * (slope + g_x * x_gaps), rules.memory, memory, LANES)
        store(pool, new + z, own_z + _move(heavy, beta, h * r, rules.memory, memory + LANES, LANES), LANES)
        store(pool, new + x, own_x + change, LANES)
        x, z, dense, memory = x + LANES, z + LANES, dense + LANES * LANES, memory + 2 * LANES
        x_ports, z_ports = _following(x_ports, by_rows, LANES), _following(z_ports, not by_rows, LANES)


@inline
def _gathered(first: int, count: int, last: int, places: Any) -> Any:
    """What four agents hear on one of their ports each. Lanes after `last` repeat it."""
    (pool, at, old, _, _), heard = places, splat(0.0)
    for lane in range(LANES):
        heard = with_lane(heard, lane, peek(pool, old + peek(at, first + min(lane, last) * count)))
    return heard


@inline
def _scalar_gaps(ports: Any, shared: bool, own: Any, q: int, agents: int, places: Any) -> Any:
    (pool, at, old, _, _), (first, count, _) = places, ports
    if shared:
        return gaps(ports, own, pool, at, old + q)
    total, port = splat(0.0), first + q * count
    if count == 2 and q + LANES <= agents:  # rings and paths
        return (own - _gathered(port, 2, 3, places)) + (own - _gathered(port + 1, 2, 3, places))
    for each in range(port, port + count):
        total = total + (own - _gathered(each, count, agents - 1 - q, places))
    return total


@inline
def _scalar_flows(rules: Rules, gains: Any, row: int, count: int, places: Any) -> None:
    """The paper's extreme, a million times over: an agent in each lane."""
    (h, g_x, g_z, _), (pool, _, old, new, _) = gains, places
    x, z, _, _, dense, _ = block_of(rules, row)
    x_ports, z_ports = ports_at(rules, row + X_PORTS), ports_at(rules, row + Z_PORTS)
    by_rows = peek(rules.parameters, 4) == 0
    for q in range(0, count, LANES):
        a, own_x, own_z = load(rules.A.dense, dense + q), load(pool, old + x + q), load(pool, old + z + q)
        x_gaps = _scalar_gaps(x_ports, by_rows, own_x, q, count, places)
        z_gaps = _scalar_gaps(z_ports, not by_rows, own_z, q, count, places)
        r = a * own_x - load(rules.b, z - rules.z_start + q) - g_z * z_gaps
        store(pool, new + x + q, own_x - h * (a * r + g_x * x_gaps), count - q)
        store(pool, new + z + q, own_z + h * r, count - q)


@inline
def _flows(rules: Rules, heavy: bool, who: Who, places: Any) -> None:
    p, i = rules.parameters, 0
    gains = splat(p[0]), splat(p[1]), splat(p[2]), splat(p[3])
    while i < len(who):
        row = peek(who, i) * ROW
        n = peek(rules.agents, row + N)
        m = peek(rules.agents, row + M)
        count = peek(rules.agents, row + ALIKE)
        if i + count > len(who) or (peek(who, i + count - 1) - count + 1) * ROW != row:
            count = 1
        if n == LANES and m == LANES:
            _square_flows(rules, heavy, gains, row, count, places)
        elif n == 1 and m == 1 and not heavy:
            _scalar_flows(rules, gains, row, count, places)
        else:
            _flow(rules, heavy, gains, row, n, m, places)
            count = 1
        i += count


@addressed
def plain(rules: Rules, who: Who, pool: Pool, at: Places, old: int, new: int, scratch: Scratch) -> None:
    _flows(rules, False, who, (pool, at, old, new, scratch))


@addressed
def heavy_ball(rules: Rules, who: Who, pool: Pool, at: Places, old: int, new: int, scratch: Scratch) -> None:
    _flows(rules, True, who, (pool, at, old, new, scratch))
