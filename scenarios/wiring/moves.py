"""The scenario's `system.drift`."""

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from ...clusters.drift import Drift
from ...inputs import read_matrix
from ...inputs.grids.records import Records, read_records
from ..schema.system_keys import DriftFile, Sine
from ..schema.values import duration_text
from . import power
from .sources import Sources

_KEYS = ("system", "drift")


def build(sources: Sources, b: np.ndarray, grid: power.Power | None) -> tuple[Drift, np.ndarray, int]:
    """The drift, the b that it starts from, and the default length of its run."""
    script, spec = sources.script, sources.script.model.system.drift
    assert spec
    key = "period" if isinstance(spec, Sine) else "every"
    if not (every := getattr(spec, key)):
        raise script.error((*_KEYS, key), "it cannot be zero", "Give a duration, such as 1s.")
    if isinstance(spec, DriftFile):
        with script.at(*_KEYS):
            matrix, table, given = _loads(sources, spec, grid) if grid else _rows(sources, spec, b)
        start = b + matrix @ (table[0] - given)
        return Drift("table", matrix, every, table=table - table[0]), start, every * len(table)
    moving = spec.amplitude * (grid.grid.case.generation - grid.grid.case.load if grid else b)
    matrix: Any = sparse.csr_array(moving[:, None] if isinstance(spec, Sine) else sparse.diags_array(moving))
    with script.at(*_KEYS):
        matrix = grid.response(matrix) if grid else matrix
    return (
        Drift(spec.kind, matrix, every, script.model.seed),
        b,
        every * (4 if isinstance(spec, Sine) else 100),
    )


def _rows(sources: Sources, spec: DriftFile, b: np.ndarray) -> tuple[Any, np.ndarray, np.ndarray]:
    table = sources.read(_KEYS, spec, partial(read_matrix, columns=len(b))).matrix.toarray()
    if table.shape[1] != len(b):
        problem = f"it has {table.shape[1]:,} columns for the {len(b):,} entries of b"
        raise sources.script.error(_KEYS, problem, "Give one b in each row, without a column of times.")
    return sparse.csr_array(sparse.eye_array(len(b))), table, b


def _loads(sources: Sources, spec: DriftFile, grid: power.Power) -> tuple[Any, np.ndarray, np.ndarray]:
    records: Records = sources.read(_KEYS, spec, read_records)
    columns = list(range(len(records.rows[0])))
    if timed := records.rows[0][0].lower() in ("t", "time", "time_s", "seconds"):
        columns = columns[1:]
    if len(records.rows) < 2 or not columns:
        raise records.error(
            0, "there are no loads", "Give a header, and below it a row of MW for each interval."
        )
    times = records.numbers(1, [0])[:, 0] * timed
    for row in np.flatnonzero(~np.isclose(times, np.arange(len(times)) * spec.every / 1e9 * timed))[:1]:
        problem = f"the time {times[row]:g} s is not {row} times {duration_text(spec.every)}"
        raise records.error(row + 1, problem, "Make `every` agree, or remove the column.")
    shares, given = power.loads(records, columns, grid.grid, spec.by)
    return grid.response(-shares), records.numbers(1, columns), given
