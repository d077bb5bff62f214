"""The slowest mode of a small affine method on a perfect network.

Some modes are neutral by design: they move x among the solutions, or do not move it at all. Others are
merely slow, and their eigenvalues can be just as near to 1. Only their effect on x tells them apart.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..clusters.network import offsets, spans
from ..clusters.plan import Plan
from ..clusters.snapshot import Snapshot, pieces
from .delayed import Loop
from .growth import homogeneous
from .solutions import Solutions

_UNSEEN = 1e-12  # a slower decay per step is lost in rounding


class Decay(NamedTuple):
    per_step: float  # of the error; negative if it grows
    exact: bool = True  # if not, it is an upper bound


def slowest(plan: Plan, solutions: Solutions) -> Decay:
    network, nothing = plan.network, np.zeros(plan.network.links, int)
    F = Loop.of(plan).split(nothing > 0, nothing)[0]
    change, (units, _) = linalg.matrix_balance(F - np.eye(len(F)), permute=False, separate=True)
    # In the space that steps move in, no neutral mode is left to blur the slow ones' eigenvalues.
    moving, inner, pushes = np.eye(len(F)), change, 0
    while len(inner):
        left, values, _ = np.linalg.svd(inner)
        if (kept := values > 1e-14 * max(values[0], 1)).all():
            break
        moving, pushes = moving @ left[:, kept], pushes + 1
        inner = moving.T @ change @ moving
    modes = np.linalg.eigvals(inner)
    growth = np.log1p(np.maximum(2 * modes.real + np.abs(modes) ** 2, 1e-16 - 1)) / 2
    decay = -float(growth.max(initial=-18))

    # Where a random start with b = 0 comes to rest shows whether a slow mode was taken for a neutral one.
    start = Snapshot.initial(homogeneous(plan))
    agents = [
        np.concatenate(pieces(plan, each, start.x, start.z, start.memory)) for each in range(network.agents)
    ]
    state = np.concatenate(agents) / units
    away = moving.T @ np.linalg.matrix_power(change, pushes) @ state
    for _ in range(pushes):
        away = np.linalg.solve(inner, away)
    rest = units * (state - moving @ away)
    x = rest[spans(offsets(list(map(len, agents)))[:-1], network.n)]
    mean, size = np.bincount(network.column_of, x) / np.bincount(network.column_of), solutions.size or 1
    harmless = (solutions.closest(size * mean) - solutions.closest(0 * mean)) / size
    if abs(decay) < _UNSEEN or (decay > 0 and np.abs(x - harmless[network.column_of]).max() > 1e-2):
        return Decay(_UNSEEN, exact=False)
    return Decay(decay)
