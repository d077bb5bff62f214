"""Stability under constant delay, from the spectrum of the delayed map.

An affine method with a lag of d steps on some links is s(k + 1) = F s(k) + G s(k - d). Its modes
are the roots μ of det(μ - F - G/μ^d). The eigenvalues of F + G exp(-iφ), for φ round the circle,
do not depend on d, yet by Nyquist's criterion they give the number of unstable roots for every d
at once. So no window of instability is stepped over, and a long delay costs no more than a short one.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from ..clusters.network import offsets, spans
from ..clusters.plan import Plan
from ..clusters.threads import cores

_NEUTRAL = 1e-9  # modes this near the unit circle neither grow nor decay: the kernel of Q, and rounding
_FINEST = 1e-10


@dataclass(frozen=True)
class Loop:
    """s(k + 1) = own s(k) + reads p, where p is `sends` s, with each link's rows as old as its lag."""

    own: sparse.csr_array
    reads: sparse.csr_array
    sends: sparse.csr_array
    link_of: np.ndarray  # for each row of `sends`

    @classmethod
    def of(cls, plan: Plan) -> "Loop":
        affine, channels = plan.affine, plan.channels
        assert not isinstance(affine, str)
        steps, sends = ([sparse.csr_array(each[i]) for each in affine.maps] for i in range(2))
        sizes = [each.step.shape[0] for each in affine.maps]
        outputs = [
            sparse.vstack([sparse.eye_array(size), send[:, :-1]])
            for size, send in zip(sizes, sends, strict=True)
        ]
        stepping, sending = (sparse.csr_array(sparse.block_diag(each)) for each in (steps, outputs))
        columns = offsets([each.step.shape[1] for each in affine.maps])
        rows = offsets([size + each.send.shape[0] for size, each in zip(sizes, affine.maps, strict=True)])

        def stacked(starts: np.ndarray, places: list[np.ndarray]) -> np.ndarray:
            return np.concatenate([np.empty(0, int), *map(np.add, starts, places)])

        unheard, echoes = (list(each) for each in zip(*affine.gaps, strict=True))
        return cls(
            stepping[:, spans(columns[:-1], np.array(sizes))]
            + stepping[:, stacked(columns, unheard)] @ sending[stacked(rows, echoes)],
            stepping[:, stacked(columns[channels.receiver], affine.heard)],
            sending[stacked(rows[channels.sender], affine.sent)],
            np.repeat(channels.link, [len(each) for each in affine.sent]),
        )

    def through(self, links: np.ndarray) -> np.ndarray:
        """The part of the map that passes over the marked links."""
        rows = np.flatnonzero(links[self.link_of])
        return (self.reads[:, rows] @ self.sends[rows]).toarray()

    def split(self, varied: np.ndarray, lags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """F and G, for a lag that comes on top of the `varied` links' own.

        The fixed `lags` enter as copies of the past states that they read.
        """
        size, longest = len(self.own.indptr) - 1, int(lags.max(initial=0))
        read = np.flatnonzero(self.through(lags > 0).any(axis=0))
        F, G = np.zeros((2, size + longest * len(read), size + longest * len(read)))
        F[:size, :size] = self.own + self.through(~varied & (lags == 0))
        G[:size, :size] = self.through(varied & (lags == 0))
        newer = read
        for lag in range(1, longest + 1):
            older = size + (lag - 1) * len(read) + np.arange(len(read))
            F[older, newer] = 1
            F[:size, older] = self.through(~varied & (lags == lag))[:, read]
            G[:size, older] = self.through(varied & (lags == lag))[:, read]
            newer = older
        return F, G


def decay_per_step(F: np.ndarray) -> float:
    """Of the slowest mode that is not neutral. Negative if it grows."""
    modes = np.linalg.eigvals(F)
    return -float(np.log(np.abs(modes[np.abs(modes - 1) > _NEUTRAL]).max(initial=1e-300)))


def first_unstable(F: np.ndarray, G: np.ndarray, longest: int) -> int | None:
    """The least lag, up to `longest`, at which a mode grows."""
    if decay_per_step(F + G) < -_NEUTRAL:
        return 0
    even = int(np.clip(6e7 / len(F) ** 3, 40, 720))
    # Slow modes turn sharply near φ = 0. The half circle below is the mirror image, but a mode that flips
    # its sign at each step passes at just φ = π, so the last arc straddles that and counts only once.
    slow = np.geomspace(1e-5, np.pi / even, even // 3, endpoint=False)
    angles = np.concatenate([slow, (np.arange(1, even + 1) + 0.5) * np.pi / even])
    mirrored = angles[-2]

    def modes_at(some: np.ndarray) -> np.ndarray:
        return np.linalg.eigvals(F + np.exp(-1j * some)[:, None, None] * G)

    # NumPy lets other threads run only during a call with over 500 eigenvalues.
    batches = np.array_split(angles, max(len(angles) // (500 // len(F) + 1), 1))
    with ThreadPoolExecutor(cores()) as threads:
        modes = dict(zip(angles.tolist(), np.concatenate([*threads.map(modes_at, batches)]), strict=True))
    lags, arcs = np.arange(1, longest + 1), {}
    while True:
        turns, doubts = np.zeros(longest), {}
        for pair in pairwise(sorted(modes)):
            arcs[pair] = arcs.get(pair) or _turns(*pair, modes[pair[0]], modes[pair[1]], lags)
            turns += arcs[pair][0] * (1 + (pair[1] <= mirrored))
            doubts[pair] = arcs[pair][1]
        first = int(lags[np.argmax(turns != 0)]) if turns.any() else None
        unsure = [
            pair for pair, lag in doubts.items() if lag <= (first or longest) and pair[1] - pair[0] > _FINEST
        ]
        if not unsure:
            return first
        low, high = min(unsure, key=lambda pair: doubts[pair])
        middle = low + 0.49 * (high - low)  # never just π
        modes[middle] = modes_at(np.array([middle]))[0]


def _turns(low: float, high: float, before: np.ndarray, after: np.ndarray, lags: np.ndarray) -> tuple:
    """For each lag, how often the eigenvalues outside the unit circle pass its phase between two angles.

    Also the least lag for which that hangs on where exactly one of them crosses the circle.
    """
    from scipy.optimize import linear_sum_assignment

    turns, doubt = np.zeros(len(lags), np.int32), np.inf
    if max(np.abs(before).max(), np.abs(after).max()) <= 1 + _NEUTRAL:
        return 0, doubt
    after = after[linear_sum_assignment(np.abs(before[:, None] - after) ** 2)[1]]
    outside = np.abs([before, after]) > 1 + _NEUTRAL
    for i in np.flatnonzero(outside.any(axis=0)):
        start = np.angle(before[i])
        end = start + np.angle(after[i] * np.conj(before[i]))
        passes = (
            np.floor((end * lags - high) / (2 * np.pi)) - np.floor((start * lags - low) / (2 * np.pi))
        ).astype(np.int32)
        if outside[:, i].all():
            turns += passes
        elif passes.any():
            doubt = min(doubt, lags[np.argmax(passes != 0)])
    return turns, doubt
