"""Restricted additive Schwarz: a cluster solves its rows and those around them, and keeps its own part."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...inputs.errors import InputError
from .. import About, Arrangement, Key, Link, Message, Messenger, State


class Schwarz(Messenger):
    """Restricted additive Schwarz."""

    name = "schwarz"
    options: ClassVar[dict[str, Any]] = {
        "overlap": Key(
            2, "The rings of neighbours in A's graph by which a cluster widens its rows.", at_least=0
        )
    }
    memory: ClassVar[dict[str, Any]] = {"halo": "room"}  # others' unknowns, which it uses or passes on

    def prepare(self) -> None:
        brief = self.block.brief
        self.right = np.append(self.b, brief["b"])
        self.outside = sparse.csr_array(tuple(brief["outside"]), shape=(len(self.right), self.block.room))
        self.sends, self.hears = dict(brief["sends"]), dict(brief["hears"])

    @cached_property
    def factors(self) -> Any:
        return _factors(sparse.csr_array(tuple(self.block.brief["inside"]), shape=(len(self.right),) * 2))

    def start(self, state: State) -> None:
        state.z[:] = 0  # how far its b has moved, which the clusters that overlap it must be told

    def capacity(self, link: Link) -> int:
        return len(self.sends[link.neighbour])

    def send(self, state: State) -> list[np.ndarray]:
        known = np.concatenate([state.x, state.z, state.halo])
        return [known[self.sends[link.neighbour]] for link in self.block.outgoing]

    def step(self, state: State, heard: list[Message]) -> None:
        for message in heard:
            state.halo[self.hears[message.link.neighbour]] = message.value
        right = self.right - self.outside @ state.halo
        state.z = self.b - self.right[: len(self.b)]
        right[: len(self.b)] += state.z
        state.x = self.factors.solve(right)[: len(state.x)]

    class Facts(About):
        affine = merged = follows = True
        copies = ("own",)
        cannot: ClassVar = {
            "columns": "it needs whole rows in each cluster",
            "rectangular": "a cluster owns the unknowns with the numbers of its rows",
            "directed": "values must find their way from each owner",
        }
        quicker = "more `method.overlap`"

        @staticmethod
        def reach(A: Any, own: Any, options: dict[str, Any]) -> Any:
            return _widened(A, own, options["overlap"]) @ abs(A).sign()

        def period(self) -> float:
            return 0.01

        def warnings(self, tuned: Sequence[str], stale: bool) -> list[str]:
            briefs, _, hops = self._parts
            most = max(len(brief["inside"][2]) - 1 for brief in briefs)
            whole = "widens a cluster's rows to all of A, which it then solves alone. Use less `overlap`."
            far = f"passes values on through up to {hops - 1} other clusters, which takes a step each."
            return [whole] * (most == len(self.whole.b) and len(briefs) > 1) + [
                f"{far} With `clusters.graph: coupling` they go straight."
            ] * (hops > 1)

        def arrange(self) -> Arrangement:
            briefs = self._parts[0]
            pairs = [(cluster, other) for cluster, brief in enumerate(briefs) for other, _ in brief["sends"]]
            room = [sum(len(places) for _, places in brief["hears"]) for brief in briefs]
            return Arrangement("overlap", np.reshape(pairs, (-1, 2)), briefs, np.array(room))

        def factors(self) -> np.ndarray:
            return self._parts[1]

        @cached_property
        def _parts(self) -> tuple[list[dict[str, Any]], np.ndarray, int]:
            """The briefs, the numbers in each cluster's rows and factors, and the longest route."""
            A, own = self.whole.A, self.whole.holdings[0]
            wide, owner = _widened(A, own, self.options["overlap"]), sparse.csc_array(own).indices
            sets = [
                np.append(mine, np.setdiff1d(more, mine))
                for mine, more in zip(_rows(own), _rows(wide), strict=True)
            ]
            # After the unknowns come the moves of b, as unknowns that enter each row with a minus.
            size = len(owner)
            A = sparse.csr_array(sparse.hstack([A, -sparse.eye_array(size) * int(self.whole.moving)]))
            A.eliminate_zeros()
            blocks: list[Any] = [A[rows] for rows in sets]
            halos = [
                np.setdiff1d(block.indices, np.append(rows, size + mine))
                for block, rows, mine in zip(blocks, sets, _rows(own), strict=True)
            ]
            carried, hops = _routes(self.whole.graphs[0], np.tile(owner, 2), halos)
            briefs, sizes = [], []
            for cluster, (mine, rows, block) in enumerate(zip(_rows(own), sets, blocks, strict=True)):
                heard = {other: carried[other][cluster] for other in carried[cluster]}
                kept = np.sort(np.concatenate([np.empty(0, np.int64), *heard.values()]))
                known = np.concatenate([mine, size + mine, kept])
                order = np.argsort(known)
                inside = block[:, rows]
                outside = sparse.csr_array(block[:, kept] * np.isin(kept, halos[cluster]))
                sizes.append(_checked(inside, cluster) + block.nnz)
                briefs.append(
                    {
                        "inside": [inside.data, inside.indices, inside.indptr],
                        "outside": [outside.data, outside.indices, outside.indptr],
                        "b": self.whole.b[rows[len(mine) :]],
                        "hears": [(other, np.searchsorted(kept, each)) for other, each in heard.items()],
                        "sends": [
                            (other, order[np.searchsorted(known, each, sorter=order)])
                            for other, each in carried[cluster].items()
                        ],
                    }
                )
            return briefs, np.array(sizes), hops


def _rows(table: Any) -> list[np.ndarray]:
    return np.split(table.indices, table.indptr[1:-1])


def _widened(A: Any, own: Any, rings: int) -> Any:
    graph = (abs(A) + abs(A.T)).sign()
    for _ in range(rings):
        if (wider := (own + own @ graph).sign()).nnz == own.nnz:
            break
        own = wider
    return own


def _routes(
    graph: Any, owner: np.ndarray, halos: list[np.ndarray]
) -> tuple[list[dict[int, np.ndarray]], int]:
    """The unknowns that each cluster sends to each neighbour, on shortest paths from their owners."""
    wanted, carried, longest = defaultdict(list), [defaultdict(list) for _ in halos], 0
    for cluster, halo in enumerate(halos):
        for source in np.unique(owner[halo]).tolist():
            wanted[source].append((cluster, halo[owner[halo] == source]))
    for source, orders in wanted.items():
        before = csgraph.breadth_first_order(graph, source)[1].tolist()
        for node, unknowns in orders:
            hops = 0
            while node != source:
                carried[before[node]][node].append(unknowns)
                carried[node][before[node]].append(unknowns[:0])
                node, hops = before[node], hops + 1
            longest = max(longest, hops)
    return [
        {other: np.unique(np.concatenate(each)) for other, each in own.items()} for own in carried
    ], longest


def _factors(block: Any) -> Any:
    from scipy.sparse.linalg import splu

    return splu(sparse.csc_array(block))


def _checked(block: Any, cluster: int) -> int:
    """The numbers in its factors, if it has any that are worth a digit."""
    if csgraph.structural_rank(block) == block.shape[0]:
        try:
            factors = _factors(block)
        except RuntimeError:
            pass
        else:
            # What a change in the last bits of the block does to a solution, whatever the rows' units.
            probes = np.sin(np.arange(1.0, 2 * block.shape[0] + 1) ** 2).reshape(2, -1)
            x = factors.solve(abs(block).sum(axis=1) * probes[0])
            moved = factors.solve(abs(block) @ np.abs(x) * probes[1])
            if np.linalg.norm(moved) < 1e14 * np.linalg.norm(x):
                return factors.nnz
    raise InputError(
        f"the block of cluster {cluster}, with its overlap, is singular",
        "Try more `method.overlap` or another split, or order A's rows so that its diagonal is strong.",
    )
