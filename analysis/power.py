"""The linear DC model of a power grid, as MATPOWER defines it. Angles are radians and powers per unit."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..inputs import InputError
from ..inputs.grids.cases import Case
from ..transport import draws
from .equilibration import row_weights


class Grid:
    """The unknowns are the angles of all buses but the slacks."""

    def __init__(self, case: Case) -> None:
        self.case, count = case, len(case.branches)
        self.free = np.flatnonzero(~case.slack)
        self.place = {number: i for i, number in enumerate(case.buses.tolist())}
        signs, rows = np.repeat([1.0, -1.0], count), np.tile(np.arange(count), 2)
        C: Any = sparse.csr_array((signs, (rows, case.ends.ravel())), shape=(count, len(case.buses)))
        flows, pushed = sparse.diags_array(case.admittance) @ C, -case.admittance * np.radians(case.shift)
        self._fixed = np.radians(case.angle) * case.slack
        # Each is a matrix on the unknowns, and a constant.
        self.quantities: dict[str, tuple[Any, np.ndarray]] = {
            kind: (sparse.csr_array(matrix)[:, self.free], matrix @ self._fixed + constant)
            for kind, matrix, constant in (
                ("flow", flows, pushed),
                ("injection", C.T @ flows, C.T @ pushed),
                ("angle", sparse.eye_array(len(case.buses)), 0),
            )
        }
        matrix, constant = self.quantities["injection"]
        self.B = matrix[self.free]
        self.b = ((case.generation - case.load - case.shunt) / case.base - constant)[self.free]

    def value(self, kind: str, x: np.ndarray) -> np.ndarray:
        matrix, constant = self.quantities[kind]
        return matrix @ x + constant

    def solve(self, right: np.ndarray) -> np.ndarray:
        return self._factors.solve(right)

    def tables(self, x: np.ndarray) -> dict[str, dict[str, np.ndarray]]:
        case = self.case
        angles = np.where(case.slack, case.angle, np.degrees(self.value("angle", x)))
        ends, flows = case.buses[case.ends], self.value("flow", x) * case.base
        return {
            "buses": {"bus": case.buses, "angle_deg": angles},
            "branches": {"branch": case.branches, "from": ends[0], "to": ends[1], "flow_mw": flows},
        }

    @cached_property
    def _factors(self) -> Any:
        try:
            return splu(sparse.csc_array(self.B))
        except RuntimeError:
            raise InputError(
                "the case's reactances cancel, so it has no power flow", "Check the negative ones."
            ) from None


def unobservable(H: Any) -> np.ndarray:
    """The unknowns that these measurements leave open: where a random vector has a part in the kernel."""
    (m, n), small = H.shape, 1e-10
    H = sparse.diags_array(row_weights(H)) @ H
    saddle = sparse.block_array([[small * sparse.eye_array(m), H], [H.T, -small * sparse.eye_array(n)]])
    solve, probes = splu(sparse.csc_array(saddle)).solve, draws.normals(0, draws.PROBE, 3 * n).reshape(n, 3)
    for _ in range(2):
        probes = solve(np.vstack([np.zeros((m, 3)), -small * probes]))[m:]
    return np.flatnonzero(np.abs(probes).max(axis=1) > 1e-5)
