"""ADMM by hand. Its sparse factors are far cheaper than the dense matrix that they stand for."""

from typing import Any

import numpy as np
from scipy import sparse

from ...clusters.plan import Plan
from ..jit import addressed, inline
from ..layout import ROW, X_PORTS, Z_PORTS, Rules, Solvers, blocks_of, padded, with_blocks
from ..rules import Places, Pool, Scratch, Who, block_of, ports_at, row_times, times
from ..simd import LANES, load, peek, splat, store


def tabulate(plan: Plan, rules: Rules) -> Rules:
    parameters = (plan.options[name] for name in ("rho", "sigma", "alpha"))
    return with_blocks(rules, plan, plan.A, *parameters)._replace(solvers=_solvers(plan))


def _solvers(plan: Plan) -> Solvers:
    x, z, count = plan.network.x_offsets, plan.network.z_offsets, plan.network.agents
    at, orders, weights = np.full(count, -1), np.zeros((2, x[-1]), np.int64), np.zeros(x[-1] + z[-1])
    inverses, size = [np.empty(0)], 0
    entries: list[list[np.ndarray]] = [[np.empty((3, 0))], [np.empty((3, 0))]]
    for agent in plan.network.own_agents.tolist():
        rule: Any = plan.rule(agent)
        weights[x[agent] : x[agent + 1]], weights[x[-1] :][z[agent] : z[agent + 1]] = rule.anchor, rule.weight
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
        triangles.append(blocks_of(factor, x, x, np.full(count, -1)))
    lower = triangles[0]._replace(dense=padded(np.concatenate(inverses)))
    return Solvers(at, lower, triangles[1], orders, padded(weights))


@inline
def _relax(
    rules: Rules, where: int, memory: int, width: int, pool: Pool, at: Places, old: int, q: int
) -> Any:
    """Move each link's u, or v, towards what was heard on it. Returns their sum."""
    first, count, shift = ports_at(rules, where)
    total = splat(0.0)
    for port in range(count):
        kept = load(rules.memory, memory + port * width + q)
        heard = load(pool, old + peek(at, first + port) + shift + q)
        kept = kept + splat(rules.parameters[2]) * (heard - kept)
        store(rules.memory, memory + port * width + q, kept, width - q)
        total = total + kept
    return total


@inline
def _solve(rules: Rules, agent: int, scratch: Scratch, given: int, pool: Pool, new: int) -> None:
    x, _, n, _, _, _ = block_of(rules, agent * ROW)
    inverse, lower, upper = rules.solvers.at[agent], rules.solvers.lower, rules.solvers.upper
    if inverse >= 0:
        for q in range(0, n, LANES):
            store(pool, new + x + q, times(lower, inverse, x, n, n, q, scratch, given), n - q)
        return
    orders, work = rules.solvers.orders, given + n
    for i in range(n):
        scratch[work + orders[0, x + i]] = scratch[given + i]
    for i in range(n):
        scratch[work + i] -= row_times(lower, lower.pointers[x + i], lower.pointers[x + i + 1], scratch, work)
    for i in range(n - 1, -1, -1):
        diagonal = upper.pointers[x + i]
        rest = row_times(upper, diagonal + 1, upper.pointers[x + i + 1], scratch, work)
        scratch[work + i] = (scratch[work + i] - rest) / upper.values[diagonal]
    for i in range(n):
        pool[new + x + i] = scratch[work + orders[1, x + i]]


@inline
def _emit(rules: Rules, agent: int, pool: Pool, new: int) -> None:
    """Write ADMM's payloads, which follow from its state."""
    x, z, n, m, _, memory = block_of(rules, agent * ROW)
    for where, own, width, sign in ((X_PORTS, x, n, 2.0), (Z_PORTS, z, m, -2.0)):
        first, count, shift = ports_at(rules, agent * ROW + where)
        for link in range(first, first + count):
            for q in range(0, width, LANES):
                payload = splat(sign) * load(pool, new + own + q) - load(rules.memory, memory + q)
                store(pool, new + peek(rules.echo, link) + shift + q, payload, width - q)
            memory += width


@addressed
def emit(rules: Rules, who: Who, pool: Pool, at: Places, old: int, new: int, scratch: Scratch) -> None:
    for i in range(len(who)):
        _emit(rules, peek(who, i), pool, new)


@addressed
def update(rules: Rules, who: Who, pool: Pool, at: Places, old: int, new: int, scratch: Scratch) -> None:
    rho, sigma = rules.parameters[0], rules.parameters[1]
    for i in range(len(who)):
        agent = peek(who, i)
        row, weights = agent * ROW, rules.solvers.weights
        x, z, n, m, dense, u = block_of(rules, row)
        top, v = z - rules.z_start, u + peek(rules.agents, row + X_PORTS + 1) * n
        weighted, pulls = m + LANES, 2 * (m + LANES)
        for q in range(0, m, LANES):
            target = load(rules.b, top + q) + _relax(rules, row + Z_PORTS, v, m, pool, at, old, q)
            store(scratch, q, target, LANES)
            store(scratch, weighted + q, load(weights, z + q) * target, LANES)
        for q in range(0, n, LANES):
            pull = times(rules.At, dense, x, n, m, q, scratch, weighted)
            pull = pull + splat(rho) * _relax(rules, row + X_PORTS, u, n, pool, at, old, q)
            store(scratch, pulls + q, pull + load(weights, x + q) * load(pool, old + x + q), LANES)
        _solve(rules, agent, scratch, pulls, pool, new)
        for q in range(0, m, LANES):
            excess = times(rules.A, dense, top, m, n, q, pool, new + x) - load(scratch, q)
            store(pool, new + z + q, load(weights, z + q) * splat(1 / sigma) * excess, m - q)
        _emit(rules, agent, pool, new)
