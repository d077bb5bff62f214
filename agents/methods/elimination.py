"""Exact least squares along a spanning tree: QR triangles go up, and the values of their variables come down.

A row that w agents share gets w - 1 flows, each of which one sharer adds and the next subtracts. So every
agent has a term of its own in a plain least-squares problem in x and the flows.

Each message says whether its sender still lacks the other's numbers, and holds its own for as long as the
other was last heard to lack them. So any message can stand for all before it.
"""

from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from ...inputs.errors import InputError
from .. import About, Arrangement, Key, Link, Message, Messenger, State, fronts, separators, trees

# What an agent keeps of each link: whether it has the other's numbers, and the other its own; what it last
# said, how often, and the tick at which it repeats that.
HAVE, HAS, SAID, TIMES, AGAIN, NOTES = range(6)
_LONGEST_PAUSE = 16


class Elimination(Messenger):
    """Exact, in twice the depth of a spanning tree."""

    name = "elimination"
    options: ClassVar[dict[str, Any]] = {
        "damping": Key("auto", "λ of a term λ²‖x‖², which picks one of many solutions.", at_least=0),
        "balance": Key(
            "auto",
            "How far to even out the rows, which saves digits: 0 not at all, 1 fully.",
            at_least=0,
            at_most=1,
        ),
    }
    memory: ClassVar[dict[str, Any]] = {"kept": "room", "awake": "scalar", "solved": "scalar"}
    damping: float

    def prepare(self) -> None:
        self.brief = brief = self.block.brief
        self.above = _packed(brief["height"], brief["separator"])
        self.children = {child: (height, places) for child, height, places in brief["children"]}
        sizes = {child: _packed(height, len(places)) for child, (height, places) in self.children.items()}
        self.slots, at = {}, 0
        for link in self.block.incoming:
            self.slots[link.neighbour] = slice(
                at, at := at + NOTES + sizes.get(link.neighbour, brief["separator"])
            )

    def capacity(self, link: Link) -> int:
        return 1 + (len(self.children[link.neighbour][1]) if link.neighbour in self.children else self.above)

    def send(self, state: State) -> list[Any]:
        return [self._message(state, link.neighbour) for link in self.block.outgoing]

    def step(self, state: State, heard: list[Message]) -> None:
        for link, (lacks, *numbers), _, new in heard:
            notes = state.kept[self.slots[link.neighbour]]
            notes[HAS] = not lacks
            if numbers and not notes[HAVE]:
                notes[HAVE], notes[NOTES:] = True, numbers[0]
            elif numbers and new:  # the answer was lost
                notes[SAID] = 0
        state.awake = True
        if not state.solved and all(state.kept[each.start + HAVE] for each in self.slots.values()):
            state.x, state.solved = self._values(state)[self.brief["own"]], True

    def _message(self, state: State, other: int) -> Any:
        notes, tick = state.kept[self.slots[other]], state.tick
        gathered = state.awake and all(state.kept[self.slots[child].start + HAVE] for child in self.children)
        lacks, gives = (
            not notes[HAVE],
            bool(state.solved if other in self.children else gathered) and not notes[HAS],
        )
        if notes[SAID] != (gist := 1 + lacks + 2 * gives):
            notes[SAID], notes[TIMES] = gist, 0
        elif not (lacks or gives) or tick < notes[AGAIN]:
            return None
        notes[AGAIN] = tick + min(2 + notes[TIMES] // 2, _LONGEST_PAUSE)
        notes[TIMES] += 1
        if not gives:
            return (lacks,)
        if other in self.children:
            return lacks, self._values(state)[self.children[other][1]]
        triangle, rest = (
            np.zeros((self.brief["height"], self.brief["separator"] + 1)),
            self._fronts(state).rest,
        )
        triangle[: len(rest)] = rest[: len(triangle)]
        return lacks, triangle[_upper(*triangle.shape)]

    def _values(self, state: State) -> np.ndarray:
        given = [state.kept[slot][NOTES:] for other, slot in self.slots.items() if other not in self.children]
        return self._fronts(state).solve(given[0] if given else np.empty(0))

    def _fronts(self, state: State) -> fronts.Fronts:
        """The children's triangles never change, so neither does this."""
        if "factors" not in vars(self):
            self.factors = fronts.Fronts(self._rows(state), self.brief["inner"])
        return self.factors

    def _rows(self, state: State) -> Any:
        brief, A, rows = self.brief, sparse.coo_array(self.A), np.arange(len(self.b))
        last, weights = brief["inner"] + brief["separator"], np.sqrt(self.block.sharers) * np.ones(len(rows))
        own = [
            (A.row, brief["own"][A.col], brief["weights"][A.row] * A.data),
            (rows, np.full(len(rows), last), brief["weights"] * self.b),
        ]
        for sign, flows in zip((1.0, -1.0), brief["flows"], strict=True):
            own.append((rows[flows >= 0], flows[flows >= 0], np.full((flows >= 0).sum(), sign)))
        entries, top = [(row, column, weights[row] * value) for row, column, value in own], len(rows)
        for child, (height, places) in self.children.items():
            row, column = _upper(height, len(places) + 1)
            entries.append(
                (top + row, np.append(places, last)[column], state.kept[self.slots[child]][NOTES:])
            )
            top += height
        damped = np.arange(brief["damped"])
        entries.append((top + damped, damped, np.full(len(damped), self.damping)))
        row, column, values = map(np.concatenate, zip(*entries, strict=True))
        matrix = sparse.csr_array((values, (row, column)), shape=(top + len(damped), last + 1))
        matrix.eliminate_zeros()
        return matrix

    class Facts(About):
        least_squares = stable = robust = finishes = True
        copies = ("needed",)
        cannot: ClassVar = {"directed": "each link of its tree carries messages both ways"}

        def tune(self) -> dict[str, Any]:
            """Damping lies far below the weakest direction, and far above rounding."""
            whole, weights = self.whole, _weights(self.whole.A)
            balance = bool(whole.consistent) and weights.max() > 100
            if whole.rank == whole.A.shape[1]:
                return {"damping": 0, "balance": balance}
            least = 1e-15 if whole.consistent else 1e-12
            floor = (whole.largest or 1) * (least if whole.smallest else 100 * least)
            return {"damping": whole.rounded(max(3e-6 * (whole.smallest or 0), floor)), "balance": balance}

        def period(self) -> float:
            return 0.01

        def arrange(self) -> Arrangement:
            if not self.options["damping"] and (self.whole.rank or np.inf) < self.whole.A.shape[1]:
                raise InputError("there are many solutions, and `damping` is 0", "Use `damping: auto`.")
            if self.options["balance"] and self.whole.consistent is False:
                raise InputError("`balance` would change the least-squares solution", "Use `balance: auto`.")
            parents, briefs = self._tree
            below = np.flatnonzero(parents >= 0)
            down = np.array([each["separator"] for each in briefs])
            up = _packed(np.array([each["height"] for each in briefs]), down)
            room = np.bincount(parents[below], NOTES + up[below], len(briefs)) + (NOTES + down) * (
                parents >= 0
            )
            return Arrangement(
                "tree",
                np.column_stack([below, parents[below]]),
                briefs,
                room,
                traffic=8 * int((up + down).sum()),
                size=f"with separators of up to {down.max():,} variables",
            )

        def factors(self) -> np.ndarray:
            """A large block's own variables are eliminated a band at a time."""
            inner, separator, joined = np.array(
                [
                    (
                        each["inner"],
                        each["separator"],
                        max((len(child[2]) for child in each["children"]), default=0),
                    )
                    for each in self._tree[1]
                ],
                float,
            ).T
            band = np.minimum(inner, fronts.PANEL + joined + 4 * inner**0.5)
            return (
                inner * (band + separator + 1)
                + np.array([each["height"] for each in self._tree[1]]) * separator
            )

        @cached_property
        def _tree(self) -> tuple[np.ndarray, list[dict[str, Any]]]:
            parents = trees.spanning(self.whole)
            briefs, rows = (
                separators.of(self.whole, parents, bool(self.options["damping"])),
                self.whole.holdings[0],
            )
            weights = np.split(
                _weights(self.whole.A)[rows.indices] ** self.options["balance"], rows.indptr[1:-1]
            )
            return parents, [brief | {"weights": each} for brief, each in zip(briefs, weights, strict=True)]


def _weights(A: Any) -> np.ndarray:
    """Powers of two that raise each row to the level of the largest."""
    sizes = abs(A).max(axis=1).toarray().ravel()
    powers = np.frexp(np.where(sizes > 0, sizes, sizes.max()))[1]
    return np.ldexp(1.0, np.minimum(powers.max() - powers, 400))


def _packed(height: Any, width: Any) -> Any:
    """The numbers in so many rows of a triangle with its right-hand side."""
    return height * (width + 1) - height * (height - 1) // 2


def _upper(height: int, width: int) -> tuple[np.ndarray, ...]:
    return np.triu_indices(height, 0, width)
