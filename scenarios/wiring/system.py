"""The scenario's A and b: inline, generated or read, and the split of b into the b_ij."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from ...clusters.drift import Drift
from ...clusters.network import Network
from ...inputs import read_matrix
from ...transport import draws
from ..schema.system_keys import PoissonMatrix, PowerFlow, RandomMatrix, StateEstimation
from . import budget, moves, power
from .power import Power
from .sources import Sources

_A, _B = ("system", "A"), ("system", "b")


@dataclass(frozen=True)
class System:
    A: Any  # a CSR array
    b: np.ndarray
    planted: np.ndarray | None
    solution: np.ndarray | None  # the user's fixed x*
    power: Power | None = None
    drift: Drift | None = None
    span: int | None = None  # the default length of a run with it, in nanoseconds


def build(sources: Sources) -> System:
    script, planted = sources.script, None
    spec: Any = script.model.system
    grid = power.build(sources, spec.A) if isinstance(spec.A, PowerFlow | StateEstimation) else None
    if grid and spec.b is not None:
        raise script.error(_B, "a grid brings its own b", "Remove it, or add --set system.b=null.")
    given: Any = _matrix(sources) if grid is None else (grid.A, grid.b)
    A, b = given
    A: Any = sparse.csr_array(A)
    A.sum_duplicates()
    A.eliminate_zeros()
    m, n = A.shape
    if spec.b == "planted":
        planted = draws.normals(script.model.seed, draws.PLANTED, n)
        b = A @ planted
    elif spec.b is not None:
        b = sources.vector(_B, spec.b, m, "row of A")
    elif b is None:
        raise script.error(_B, "b is missing", "Add `b:` with a path, a list or the word planted.")
    drift, start, span = moves.build(sources, b, grid) if spec.drift else (None, b, None)
    if drift and spec.solution is not None:
        raise script.error(
            ("system", "solution"), "the solution moves with `drift`", "Remove one of the two."
        )
    b, planted = start, planted if np.array_equal(start, b) else None
    for keys, values in ((_A, A.data), (_B, b)):
        if (largest := np.abs(values).max(initial=0)) and not 1e-60 < largest < 1e60:
            remedy = "Change its units, so that the largest lies between 1e-60 and 1e60."
            raise script.error(keys, f"entries of size {largest:.0e} overflow when they are squared", remedy)
    fixed = (
        None
        if spec.solution is None
        else sources.vector(("system", "solution"), spec.solution, n, "column of A")
    )
    return System(A, b, planted, fixed, grid, drift, span)


def shares(b: np.ndarray, network: Network, how: str, seed: int) -> np.ndarray:
    """The paper's b̂: the b_ij, stacked like z. The pieces of each row add up to b."""
    rows = network.row_of
    if how == "random":
        weights = 1 - draws.uniform(draws.keys(seed, draws.SHARES), np.arange(len(rows)), 0)
    elif how == "first":
        weights = np.zeros(len(rows))
        weights[np.unique(rows, return_index=True)[1]] = 1
    else:
        weights = np.ones(len(rows))
    return b[rows] * weights / np.bincount(rows, weights)[rows]


def _matrix(sources: Sources) -> tuple[Any, np.ndarray | None]:
    script, spec, b = sources.script, sources.script.model.system.A, None
    A: Any = sources.array(_A)
    if A is not None:
        if A.ndim != 2:
            raise script.error(_A, f"the array has the shape {A.shape}", "Pass a matrix.")
    elif isinstance(spec, list):
        for i, row in enumerate(spec):
            if len(row) != len(spec[0]):
                problem = f"this row has {len(row)} entries and the first has {len(spec[0])}"
                raise script.error((*_A, i), problem, "Give every row the same length.")
        A = np.array(spec, float, ndmin=2)
    elif isinstance(spec, RandomMatrix | PoissonMatrix):
        with script.at(*_A):
            A = _random(spec, script.model.seed) if isinstance(spec, RandomMatrix) else _poisson(spec.side)
    else:
        assert not isinstance(spec, PowerFlow | StateEstimation)
        rows, columns = _shape(sources)
        content = sources.read(_A, spec, partial(read_matrix, rows=rows, columns=columns))
        A, b = content.matrix, content.rhs
    if 0 in A.shape:
        raise script.error(_A, "A is empty", "Give at least one row and one column.")
    return A, b


def _shape(sources: Sources) -> tuple[int | None, int | None]:
    """What b and the layers' `sizes` say of it, which settles what is a label in A's file."""
    model = sources.script.model
    across = sum(model.clusters.sizes or ()) or None
    within = sum(model.agents.sizes[0]) if model.agents.sizes else None
    rows, columns = (across, within) if model.layout == "rows" else (within, across)
    length = None if model.system.b in (None, "planted") else sources.length(_B, model.system.b)
    return length or rows, columns


def _random(spec: RandomMatrix, seed: int) -> np.ndarray:
    m, n, rank = spec.rows, spec.columns, min(spec.rows, spec.columns)
    budget.require(100 * m * n, f"a dense {m} × {n} matrix", "Make it smaller.")
    if spec.condition is None:
        return draws.normals(seed, draws.MATRIX, m * n).reshape(m, n) / n**0.5
    left, right = np.split(draws.normals(seed, draws.MATRIX, (m + n) * rank).reshape(m + n, rank), [m])
    return np.linalg.qr(left)[0] * np.geomspace(1, 1 / spec.condition, rank) @ np.linalg.qr(right)[0].T


def _poisson(side: int) -> Any:
    budget.require(500 * side**2, f"a grid of side {side}", "Make it smaller.")
    line = 2 * sparse.eye_array(side) - sparse.eye_array(side, k=1) - sparse.eye_array(side, k=-1)
    return sparse.csr_array(sparse.kronsum(line, line))
