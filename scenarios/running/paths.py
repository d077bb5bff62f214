"""Keeps chosen agents' x and z at the rows of the trace, and thins them to stay within a limit."""

from typing import Any

import numpy as np

from ...clusters.network import offsets, spans
from ..wiring.setup import Setup


class Paths:
    """Of the rows it keeps every `stride`-th, which depends on nothing but how many there have been."""

    def __init__(self, setup: Setup, saved: dict[str, Any] | None) -> None:
        network, agents, wanted = setup.network, setup.problem.watched, setup.model.output.kept_states
        assert wanted
        self._setup, self._agents = setup, agents
        self._x = spans(network.x_offsets[agents], network.n[agents])
        self._z = spans(network.z_offsets[agents], network.m[agents])
        self._unknowns = np.unique(network.column_of[self._x])
        self._most = wanted.limit // max(len(self._x) + len(self._z), 1) - 1  # the last step is always added
        self.stride, self.next = (saved["stride"], saved["next"]) if saved else (1, 0)
        # Rows are only ever added after the last, so a part that was handed out stays as it is.
        self._rows = (
            np.empty((0, 1 + len(self._x) + len(self._z) + len(self._unknowns)))
            if not saved
            else saved["rows"]
        )
        self._count = len(self._rows)

    def add(self, step: int, x: np.ndarray, z: np.ndarray, target: np.ndarray) -> None:
        if self._count == len(self._rows):
            room = np.empty((min(self._count + 16, self._most + 1 - self._count), self._rows.shape[1]))
            self._rows = np.concatenate([self._rows, room])
        self._rows[self._count] = self._row(step, x, z, target)
        self._count += 1
        if self._count > self._most:
            self._rows, self.stride = self._rows[: self._count : 2].copy(), 2 * self.stride
            self._count = len(self._rows)
        self.next = self._setup.timing.schedule.written_after(
            int(self._rows[self._count - 1, 0]), self.stride
        )

    def saved(self) -> dict[str, Any]:
        return {"stride": self.stride, "next": self.next, "rows": self._rows[: self._count]}

    def arrays(self, step: int, x: np.ndarray, z: np.ndarray, target: np.ndarray) -> dict[str, np.ndarray]:
        """What trajectories.npz holds, for a run that ends on this state."""
        network, agents, rows = self._setup.network, self._agents, self._rows[: self._count]
        rows = np.vstack([rows[rows[:, 0] < step], self._row(step, x, z, target)])
        steps, xs, zs, solution = np.split(rows, offsets([1, len(self._x), len(self._z)])[1:], axis=1)
        return {
            "step": steps[:, 0].astype(np.int64),
            "time": steps[:, 0] * self._setup.period / 1e9,
            "x": xs,
            "z": zs,
            "cluster": network.cluster_of[agents],
            "agent": agents - network.first[network.cluster_of[agents]],
            "x_offsets": offsets(network.n[agents]),
            "z_offsets": offsets(network.m[agents]),
            "columns": network.column_of[self._x],
            "rows": network.row_of[self._z],
            "unknowns": self._unknowns,
            "solution": solution if self._setup.goal.measures.knows_V else solution * np.nan,
        }

    def _row(self, step: int, x: np.ndarray, z: np.ndarray, target: np.ndarray) -> np.ndarray:
        unscaled = self._setup.goal.measures.unscaled(x)
        return np.concatenate([[step], unscaled[self._x], z[self._z], target[self._unknowns]])
