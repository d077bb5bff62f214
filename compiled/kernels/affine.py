"""Any affine method, as a program made from its matrices.

An agent's inputs are gathered side by side, each piece starting on a multiple of four. Each four numbers
of its outputs are then a *sum*: a constant, some 4 × 4 tiles times four inputs, and some tiles that are
just a diagonal. `Rules.A` holds them: the coefficients in `dense`, each tile's first input in `columns`,
and for each sum where its coefficients, its full tiles and its diagonal ones begin in `pointers`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ...clusters.network import offsets, spans
from ...clusters.plan import Plan
from ..jit import addressed, inline
from ..layout import DENSE, ROW, X_PORTS, Z_PORTS, Blocks, M, N, Rules, padded
from ..rules import Places, Pool, Scratch, Who, block_of, memory_end, ports_at, tile_times
from ..simd import LANES, load, peek, store


def tabulate(plan: Plan, rules: Rules) -> Rules:
    assert not isinstance(plan.affine, str)
    entries, sums, memory = [], 0, np.diff(plan.memory_offsets)
    for agent, (step, send, _) in zip(plan.network.own_agents, plan.affine.maps, strict=True):
        own, kept = rules.agents[agent], memory[agent]
        n, m, counts = own[N], own[M], own[[X_PORTS + 1, Z_PORTS + 1]]
        state, own[DENSE] = [n, m, kept], sums
        inputs = _places([*state, *np.repeat([n, m], counts)])
        payloads = np.repeat([n, m], np.minimum(counts, rules.rows))
        if rules.rows == 1:  # it has a payload even of a kind that it has no link for
            send = sparse.csr_array(send)[np.repeat(counts > 0, [n, m])]
        for matrix, pieces in ((step, state), (send, payloads)):
            found = sparse.coo_array(matrix)
            columns = np.append(inputs[: matrix.shape[1] - 1], -1)[found.col]
            entries.append((LANES * sums + _places(pieces)[found.row], columns, found.data))
            sums += int((-(-np.array(pieces, np.int64) // LANES)).sum())
    rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
    return rules._replace(A=_program(rows, columns, values, sums))


def mover(plan: Plan, rules: Rules) -> Callable[[np.ndarray], None]:
    """What takes a change of b into the steps' constants."""
    assert not isinstance(plan.affine, str)
    own = plan.network.own_agents
    agents, held = rules.agents[own], spans(plan.network.z_offsets[own], plan.network.m[own])
    sizes = zip(agents[:, N], agents[:, M], np.diff(plan.memory_offsets)[own], strict=True)
    rows = np.concatenate(
        [LANES * first + _places(each) for first, each in zip(agents[:, DENSE], sizes, strict=True)]
    )
    cells = rules.A.pointers[3 * (rows // LANES)] + rows % LANES
    response = sparse.csr_array(sparse.block_diag([each.moved for each in plan.affine.maps]))
    start = rules.A.dense[cells]
    return lambda change: np.put(rules.A.dense, cells, start + response @ change[held])


def _places(sizes: Any) -> np.ndarray:
    sizes = np.array(sizes, np.int64)
    return spans(offsets(-(-sizes // LANES) * LANES)[:-1], sizes)


def _program(rows: np.ndarray, columns: np.ndarray, values: np.ndarray, sums: int) -> Blocks:
    """A constant has the column -1."""
    varies, width = columns >= 0, int(columns.max(initial=0)) // LANES + 1
    (total, lane), (quad, across) = np.divmod(rows[varies], LANES), np.divmod(columns[varies], LANES)
    _, tile = np.unique(total * width + quad, return_inverse=True)
    diagonal = (np.bincount(tile, across != lane) == 0)[tile]
    tiles, tile = np.unique((2 * total + diagonal) * width + quad, return_inverse=True)
    sorts = tiles // width
    before = offsets(np.where(sorts % 2, LANES, LANES**2))
    firsts = np.searchsorted(sorts, np.arange(2 * sums + 2)).reshape(-1, 2)
    constants = before[firsts[:, 0]] + LANES * np.arange(sums + 1)
    dense = np.zeros(constants[-1])
    dense[before[tile] + LANES * (total + 1) + LANES * across * ~diagonal + lane] = values[varies]
    dense[constants[rows[~varies] // LANES] + rows[~varies] % LANES] = values[~varies]
    pointers = np.column_stack([constants, firsts]).ravel()
    return Blocks(padded(dense), pointers, (tiles % width * LANES).astype(np.int32), np.empty(0))


@inline
def _gather(source: np.ndarray, start: int, count: int, scratch: Scratch, to: int) -> int:
    for q in range(0, count, LANES):
        store(scratch, to, load(source, start + q), LANES)
        to += LANES
    return to


@inline
def _gather_state(rules: Rules, agent: int, pool: Pool, frame: int, scratch: Scratch) -> int:
    x, z, n, m, _, memory = block_of(rules, agent * ROW)
    to = _gather(pool, frame + x, n, scratch, np.int64(0))
    to = _gather(pool, frame + z, m, scratch, to)
    return _gather(rules.memory, memory, memory_end(rules, agent) - memory, scratch, to)


@inline
def _write(program: Blocks, first: int, scratch: Scratch, target: np.ndarray, start: int, count: int) -> int:
    """Work out `count` outputs, from the sum numbered `first` on. Returns the next sum's number."""
    for q in range(0, count, LANES):
        at, tile = peek(program.pointers, 3 * first), peek(program.pointers, 3 * first + 1)
        middle, last = peek(program.pointers, 3 * first + 2), peek(program.pointers, 3 * first + 4)
        total, at = load(program.dense, at), at + LANES
        while tile < middle:
            total = total + tile_times(program, at, load(scratch, peek(program.columns, tile)))
            at, tile = at + LANES * LANES, tile + 1
        while tile < last:
            total = total + load(program.dense, at) * load(scratch, peek(program.columns, tile))
            at, tile = at + LANES, tile + 1
        store(target, start + q, total, count - q)
        first += 1
    return first


@inline
def _emit(rules: Rules, agent: int, pool: Pool, frame: int, scratch: Scratch) -> None:
    _, _, n, m, first, _ = block_of(rules, agent * ROW)
    first += _gather_state(rules, agent, pool, frame, scratch) // LANES
    for where, width in ((X_PORTS, n), (Z_PORTS, m)):
        port, count, shift = ports_at(rules, agent * ROW + where)
        for each in range(port, port + min(count, rules.rows)):
            first = _write(rules.A, first, scratch, pool, frame + peek(rules.echo, each) + shift, width)


@addressed
def emit(rules: Rules, who: Who, pool: Pool, at: Places, old: int, new: int, scratch: Scratch) -> None:
    for i in range(len(who)):
        _emit(rules, peek(who, i), pool, new, scratch)


@addressed
def update(rules: Rules, who: Who, pool: Pool, at: Places, old: int, new: int, scratch: Scratch) -> None:
    for i in range(len(who)):
        agent = peek(who, i)
        x, z, n, m, first, memory = block_of(rules, agent * ROW)
        to = _gather_state(rules, agent, pool, old, scratch)
        for where, width in ((X_PORTS, n), (Z_PORTS, m)):
            port, count, shift = ports_at(rules, agent * ROW + where)
            for each in range(port, port + count):
                to = _gather(pool, old + peek(at, each) + shift, width, scratch, to)
        first = _write(rules.A, first, scratch, pool, new + x, n)
        first = _write(rules.A, first, scratch, pool, new + z, m)
        _write(rules.A, first, scratch, rules.memory, memory, memory_end(rules, agent) - memory)
        if rules.rows:
            _emit(rules, agent, pool, new, scratch)
