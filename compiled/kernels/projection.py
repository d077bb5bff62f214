"""The projection method by hand. A basis of the rows is far smaller than the projector."""

from typing import Any

import numpy as np
from scipy import sparse

from ...clusters.plan import Plan
from ..jit import addressed
from ..layout import (
    ROW,
    X_PORTS,
    Rules,
    with_blocks,
)
from ..rules import Places, Pool, Scratch, block_of, gaps, times
from ..simd import LANES, load, peek, splat, store


def tabulate(plan: Plan, rules: Rules) -> Rules:
    blocks = []
    for agent in range(plan.network.agents):
        rule: Any = plan.rule(agent)
        blocks.append(sparse.coo_array(np.pad(rule.basis, ((0, rule.A.shape[0] - len(rule.basis)), (0, 0)))))
    return with_blocks(rules, plan, sparse.csr_array(sparse.block_diag(blocks)))


@addressed
def update(
    rules: Rules, lo: int, hi: int, pool: Pool, at: Places, old: int, new: int, scratch: Scratch
) -> None:
    for agent in range(lo, hi):
        ports = agent * ROW + X_PORTS
        x, z, n, m, dense, _ = block_of(rules, agent * ROW)
        top, share, along = z - rules.z_start, splat(1 / (peek(rules.agents, ports + 1) + 1)), n + LANES
        for q in range(0, n, LANES):
            store(scratch, q, share * gaps(rules, ports, load(pool, old + x + q), pool, at, q), LANES)
        for q in range(0, m, LANES):
            store(scratch, along + q, times(rules.A, dense, top, m, n, q, scratch, np.int64(0)), LANES)
            store(pool, new + z + q, load(pool, old + z + q), m - q)
        for q in range(0, n, LANES):
            change = load(scratch, q) - times(rules.At, dense, x, n, m, q, scratch, along)
            store(pool, new + x + q, load(pool, old + x + q) - change, n - q)
