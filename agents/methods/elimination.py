"""Exact least squares along a spanning tree: QR triangles go up, and the values of their variables come down.

A row that w agents share gets w - 1 flows, each of which one sharer adds and the next subtracts. So every
agent has a term of its own in a plain least-squares problem in x and the flows.

A message has the version of the other's numbers that its sender has got, and its own numbers for as long as
the other was last heard to lack them. So any message can stand for all before it. When b moves there are new
versions, but only of the triangles' right-hand sides and of the values.
"""

from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from ...inputs.errors import InputError
from .. import About, Arrangement, Key, Link, Message, Messenger, State, fronts, separators, trees

# What an agent keeps of each link: the version that it has got, and that the other has; what it last said
# of each, how often, and the tick at which it repeats that.
GOT, THEIRS, SAID_GOT, SAID_OWN, TIMES, AGAIN, NOTES = range(7)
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
    # `up` and `down` are the versions of what it has for its parent and its children; 0 for none.
    memory: ClassVar[dict[str, Any]] = {"kept": "room", "up": "scalar", "down": "scalar"}
    damping: float

    def prepare(self) -> None:
        self.brief = brief = self.block.brief
        self.children = {child: (height, places) for child, height, places in brief["children"]}
        sizes = {child: _packed(height, len(places)) for child, (height, places) in self.children.items()}
        self.slots, at = {}, 0
        for link in self.block.incoming:
            self.slots[link.neighbour] = slice(
                at, at := at + NOTES + sizes.get(link.neighbour, brief["separator"])
            )
        self.factors: fronts.Fronts | None = None
        self.turned: bytes | None = None  # the right-hand side that the factors have
        self.solved: dict[bytes, np.ndarray] = {}
        self.weights = np.sqrt(self.block.sharers) * brief["weights"]

    def capacity(self, link: Link) -> int:
        below = self.children.get(link.neighbour)
        return 2 + (len(below[1]) if below else _packed(self.brief["height"], self.brief["separator"]))

    def send(self, state: State) -> list[Any]:
        return [self._message(state, link.neighbour) for link in self.block.outgoing]

    def step(self, state: State, heard: list[Message]) -> None:
        up, down = not (state.up and np.array_equal(state.z, self.b)), False
        state.z = self.b
        for link, ((got, version), *parts), _, new in heard:
            notes, below = state.kept[self.slots[link.neighbour]], link.neighbour in self.children
            notes[THEIRS] = got
            if parts and version != notes[GOT] and (notes[GOT] or len(parts) > below):
                numbers = np.concatenate(parts)
                notes[GOT], notes[NOTES : NOTES + len(numbers)] = version, numbers
                up, down = up or below, True
            elif parts and new:  # the answer was lost
                notes[TIMES] = 0
        got = {other: state.kept[slot.start + GOT] for other, slot in self.slots.items()}
        version = state.tick % (2**32 - 1) + 1 if self.block.moving else 1
        if up and all(got[child] for child in self.children):
            state.up = version
        if (up or down) and all(got.values()):
            state.x, state.down = self._values(state)[self.brief["own"]], version

    def _message(self, state: State, other: int) -> Any:
        notes, below = state.kept[self.slots[other]], other in self.children
        version = float(state.down if below else state.up)
        gives = bool(version and version != notes[THEIRS])
        whole = gives and not (below or notes[THEIRS])
        # A triangle is too large to repeat just because its right-hand side has moved.
        gist = [notes[GOT], -1 if whole else version * gives]
        if notes[SAID_GOT:TIMES].tolist() != gist:
            notes[SAID_GOT:AGAIN] = *gist, 0
        if notes[TIMES] and (state.tick < notes[AGAIN] or (notes[GOT] and not gives)):
            return None
        notes[AGAIN] = state.tick + min(2 + notes[TIMES] // 2, _LONGEST_PAUSE)
        notes[TIMES] += 1
        head = np.array([notes[GOT], version], np.uint32 if self.block.moving else bool)
        if not gives:
            return (head,)
        if below:
            return head, self._values(state)[self.children[other][1]]
        factors, height = self._fronts(state), self.brief["height"]
        right = np.concatenate([factors.right, np.zeros(height)])[:height]
        if not whole:
            return head, right
        triangle = np.zeros((height, self.brief["separator"]))
        triangle[: len(factors.rest)] = factors.rest[:height]
        return head, right, triangle[_upper(*triangle.shape)]

    def _values(self, state: State) -> np.ndarray:
        given = [state.kept[slot][NOTES:] for other, slot in self.slots.items() if other not in self.children]
        factors, key = self._fronts(state), b"".join(each.tobytes() for each in given)
        if key not in self.solved:
            self.solved = {key: factors.solve(given[0] if given else np.empty(0))}
        return self.solved[key]

    def _fronts(self, state: State) -> fronts.Fronts:
        """They follow from the state, and are kept only to save time: a child's triangle never changes."""
        brief = self.brief
        self.factors = self.factors or fronts.Fronts(self._rows(state), brief["inner"])
        below = [
            state.kept[self.slots[child]][NOTES:][:height] for child, (height, _) in self.children.items()
        ]
        right = np.concatenate([self.weights * state.z, *below, np.zeros(brief["damped"])])
        if self.turned is None or (self.block.moving and right.tobytes() != self.turned):
            self.factors.turn(right, again=self.block.moving)
            self.turned, self.solved = right.tobytes(), {}
        return self.factors

    def _rows(self, state: State) -> Any:
        brief, A, rows = self.brief, sparse.coo_array(self.A), np.arange(len(self.b))
        own = [(A.row, brief["own"][A.col], brief["weights"][A.row] * A.data)]
        for sign, flows in zip((1.0, -1.0), brief["flows"], strict=True):
            own.append((rows[flows >= 0], flows[flows >= 0], np.full((flows >= 0).sum(), sign)))
        weights, top = np.sqrt(self.block.sharers) * np.ones(len(rows)), len(rows)
        entries = [(row, column, weights[row] * value) for row, column, value in own]
        for child, (height, places) in self.children.items():
            row, column = _upper(height, len(places))
            entries.append((top + row, places[column], state.kept[self.slots[child]][NOTES + height :]))
            top += height
        damped = np.arange(brief["damped"])
        entries.append((top + damped, damped, np.full(len(damped), self.damping)))
        row, column, values = map(np.concatenate, zip(*entries, strict=True))
        matrix = sparse.csr_array(
            (values, (row, column)), (top + len(damped), brief["inner"] + brief["separator"])
        )
        matrix.eliminate_zeros()
        return matrix

    class Facts(About):
        least_squares = stable = robust = finishes = follows = True
        copies = ("needed",)
        cannot: ClassVar = {"directed": "each link of its tree carries messages both ways"}

        def tune(self) -> dict[str, Any]:
            """Damping lies far below the weakest direction of the balanced rows, and far above rounding."""
            whole, weights, balance = self.whole, _weights(self.whole.A), self.options["balance"]
            if balance == "auto":
                balance = bool(whole.consistent) and weights.max() > 100
            if whole.rank == whole.A.shape[1] or self.options["damping"] != "auto":
                return {"damping": 0, "balance": balance}
            smallest, least = whole.smallest or 0, 1e-15 if whole.consistent else 1e-12
            if balance and whole.rank:  # raising rows can only raise it
                smallest = max(smallest, _weakest(sparse.diags_array(weights**balance) @ whole.A, whole.rank))
            floor = (whole.largest or 1) * (least if smallest else 100 * least)
            return {"damping": whole.rounded(max(3e-6 * smallest, floor)), "balance": balance}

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
            room = np.bincount(parents[below], NOTES + up[below], len(briefs))
            room = room + (NOTES + down) * (parents >= 0)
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
            heights = np.array([each["height"] for each in self._tree[1]])
            return (inner * (band + separator + 1) + heights * separator) * (1 + 2 * self.whole.moving)

        @cached_property
        def _tree(self) -> tuple[np.ndarray, list[dict[str, Any]]]:
            parents = trees.spanning(self.whole)
            briefs = separators.of(self.whole, parents, bool(self.options["damping"]))
            rows = self.whole.holdings[0]
            weights = np.split(
                _weights(self.whole.A)[rows.indices] ** self.options["balance"], rows.indptr[1:-1]
            )
            return parents, [brief | {"weights": each} for brief, each in zip(briefs, weights, strict=True)]


def _weights(A: Any) -> np.ndarray:
    """Powers of two that raise each row to the level of the largest."""
    sizes = abs(A).max(axis=1).toarray().ravel()
    powers = np.frexp(np.where(sizes > 0, sizes, sizes.max()))[1]
    return np.ldexp(1.0, np.minimum(powers.max() - powers, 400))


def _weakest(A: Any, rank: int) -> float:
    """The least singular value but for zeros; 0 if it is too costly to find, or lost in rounding."""
    if A.shape[0] * A.shape[1] * max(min(A.shape), 320) > 8e9:
        return 0
    values = np.linalg.svd(A.toarray(), compute_uv=False)
    return values[rank - 1] * (values[rank - 1] > 1e-13 * values[0])


def _packed(height: Any, width: Any) -> Any:
    """The numbers in so many rows of a triangle with its right-hand side."""
    return height * (width + 1) - height * (height - 1) // 2


def _upper(height: int, width: int) -> tuple[np.ndarray, ...]:
    return np.triu_indices(height, 0, width)
