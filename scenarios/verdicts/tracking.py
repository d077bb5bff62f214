"""The error of a run whose b moves, taken at every step and kept for each stretch between regular samples."""

from typing import Any

import numpy as np

from ...clusters.schedule import is_regular


class Tracking:
    def __init__(self, rows: Any = None) -> None:
        # For each stretch: its first step, and its samples' number, total and worst.
        self.rows: list[list[float]] = [] if rows is None else rows.tolist()

    def add(self, step: int, error: float) -> None:
        if is_regular(step) or not self.rows:
            self.rows.append([step, 0, 0.0, 0.0])
        first, count, total, worst = self.rows[-1]
        self.rows[-1] = [first, count + 1, total + error, error if not error <= worst else worst]

    def since(self, step: int, seconds: float) -> dict[str, Any]:
        """Over the stretches that start no earlier."""
        first, count, total, worst = np.reshape([row for row in self.rows if row[0] >= step], (-1, 4)).T
        figures = (total.sum() / count.sum(), worst.max(), first[0] * seconds) if len(first) else (None,) * 3
        return dict(zip(("tracking_mean", "tracking_worst", "tracking_since"), figures, strict=True))
