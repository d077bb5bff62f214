"""The projection method by hand. A basis of the rows is far smaller than the projector."""

from typing import Any

import numpy as np
from scipy import sparse

from ...clusters.plan import Plan
from ..jit import addressed
from ..layout import ROW, X_PORTS, Rules, with_blocks
from ..rules import Places, Pool, Scratch, Who, block_of, gaps, ports_at, times
from ..simd import LANES, load, peek, splat, store


def tabulate(plan: Plan, rules: Rules) -> Rules:
    network = plan.network
    blocks = [sparse.coo_array(shape) for shape in zip(network.m.tolist(), network.n.tolist(), strict=True)]
    for agent in network.own_agents.tolist():
        rule: Any = plan.rule(agent)
        blocks[agent] = sparse.coo_array(np.pad(rule.basis, ((0, rule.A.shape[0] - len(rule.basis)), (0, 0))))
    return with_blocks(rules, plan, sparse.csr_array(sparse.block_diag(blocks)))


@addressed
def update(rules: Rules, who: Who, pool: Pool, at: Places, old: int, new: int, scratch: Scratch) -> None:
    for i in range(len(who)):
        agent = peek(who, i)
        ports = ports_at(rules, agent * ROW + X_PORTS)
        x, z, n, m, dense, _ = block_of(rules, agent * ROW)
        top, share, along = z - rules.z_start, splat(1 / (ports[1] + 1)), n + LANES
        for q in range(0, n, LANES):
            store(scratch, q, share * gaps(ports, load(pool, old + x + q), pool, at, old + q), LANES)
        for q in range(0, m, LANES):
            store(scratch, along + q, times(rules.A, dense, top, m, n, q, scratch, np.int64(0)), LANES)
            store(pool, new + z + q, load(pool, old + z + q), m - q)
        for q in range(0, n, LANES):
            change = load(scratch, q) - times(rules.At, dense, x, n, m, q, scratch, along)
            store(pool, new + x + q, load(pool, old + x + q) - change, n - q)
