"""Runs one agent's method on one flat vector: [state, what it has heard, 1].

`publish` puts the state in `result`, followed by the payloads unless they are just x and z. An affine
method on a small block can be folded, and a step is then one matrix product.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..inputs.errors import InputError
from ..transport import faults
from . import parcels
from .about import about_of
from .blame import wrong_send
from .messenger import Message, Messenger
from .method import KINDS, Heard, Link, Method, State, shape_of
from .moment import SEND, START, STEP, Moment


class Stepper:
    """For a method whose messages are shaped like x and z."""

    def __init__(self, method: Method, key: int, options: dict[str, Any]) -> None:
        self.method = method
        block = method.block
        m, n = block.A.shape
        self._rows = rows = block.consensus, block.conservation
        self.moment = Moment(key, rows)
        pieces = {"x": "x", "z": "z", **method.memory}
        self._shapes = {name: shape_of(like, n, m, *rows, block.room) for name, like in pieces.items()}
        self._heard = ((0, n), (0, m)) if isinstance(method, Messenger) else ((rows[0], n), (rows[1], m))
        self._sent = self._heard if method.per_link else ((1, n), (1, m))
        self.size = sum(math.prod(shape) for shape in self._shapes.values())
        self.width = self.size + sum(math.prod(shape) for shape in self._heard) + 1
        self._plain = sends_state(type(method))
        self.height = self.size + (0 if self._plain else sum(math.prod(shape) for shape in self._sent))
        self.folded, self._follows, self._options = False, about_of(type(method)).follows, options

    def bind(self, vector: np.ndarray) -> None:
        """Work on this vector of `width` numbers from now on."""
        self.vector = vector
        self.stored = vector[: self.size]
        self.state, self.heard = self.views(vector)
        self.result = np.empty(self.height)
        self._next, self._payloads = self.result[: self.size], self.result[self.size :]
        self._old, self._new = raw(self.stored), raw(self._next)
        vector[-1] = 1

    def fold(self, stepping: np.ndarray, sending: np.ndarray) -> None:
        """With the maps from the vector to the next state, and from the state to the payloads."""
        self._stepping, self._sending, self.folded = stepping, sending, True

    def start(self, x: np.ndarray, z: np.ndarray) -> None:
        self.stored[:] = 0
        self.state.x, self.state.z = x, z
        self.moment.begin(START)
        self.method.start(self.state)

    def move(self, b: np.ndarray) -> None:
        """Give the rule another b. Unless it says that it reads that afresh, it is made anew around it."""
        method = self.method
        if self._follows:
            method.b[:] = b
        elif not np.array_equal(method.block.b, b):
            method.block.b[:] = b
            self.method.__init__(method.block, self._options)

    def step(self) -> None:
        """If it is folded, this publishes too."""
        if self.folded:
            self._stepping.dot(self.vector, self._next)
            self._old[:] = self._new
            if not self._plain:
                self._sending.dot(self.stored, self._payloads)
        else:
            self.moment.begin(STEP)
            self.method.step(self.state, self.heard)

    def publish(self) -> None:
        """Bring `result` up to date with the state."""
        self._new[:] = self._old
        if self._plain:
            return
        # The payloads come from the state alone, so that they are the same to the bit after a restore.
        if self.folded:
            self._sending.dot(self.stored, self._payloads)
            return
        self.moment.begin(SEND)
        self.place(self.method.send(self.state), self._payloads)

    def place(self, sent: Any, payloads: np.ndarray) -> None:
        """Put what `send` returned in its place."""
        try:
            for part, value in zip(carve(payloads, self._sent), sent, strict=True):
                if np.asarray(value).dtype.kind not in "biuf" and part.size:
                    raise TypeError
                part[...] = value
        except (TypeError, ValueError):
            shapes = [shape if self.method.per_link else shape[1:] for shape in self._sent]
            remedy = "Subclass `Messenger` to send anything else, or nothing."
            raise self._wrong(
                f"did not return two arrays, of shapes {shapes[0]} and {shapes[1]}", remedy
            ) from None

    def payload(self, kind: int, row: int) -> slice:
        """Where `result` holds what goes out on a consensus (0) or conservation (1) link."""
        width = self._sent[kind][1]
        start = 0 if self._plain else self.size
        start += kind * math.prod(self._sent[0]) + self.method.per_link * row * width
        return slice(start, start + width)

    def slot(self, kind: int, row: int) -> slice:
        """Where the vector holds what came in on that link."""
        width = self._heard[kind][1]
        start = self.size + kind * math.prod(self._heard[0]) + row * width
        return slice(start, start + width)

    def views(self, vector: np.ndarray) -> tuple[State, Heard]:
        *own, x, z = carve(vector, [*self._shapes.values(), *self._heard])
        heard = Heard(x, z)
        heard._moment = self.moment
        return State(dict(zip(self._shapes, own, strict=True)), self.moment), heard

    @cached_property
    def cells(self) -> tuple[list[np.ndarray], list[np.ndarray], list[np.ndarray]]:
        """Each incoming link's places in the vector, its echo's in `result`, and each outgoing one's."""
        block = self.method.block

        def within(find: Any, links: Sequence[Link]) -> list[np.ndarray]:
            return [find(KINDS.index(link.kind), link.row).start + link.entries for link in links]

        return (
            within(self.slot, block.incoming),
            within(self.payload, block.incoming),
            within(self.payload, block.outgoing),
        )

    @cached_property
    def gaps(self) -> tuple[np.ndarray, np.ndarray]:
        """The places in the vector of what no link carries, and of their echoes in `result`."""
        block, found = self.method.block, [np.empty((2, 0), np.int64)]
        for kind, carried in enumerate(
            () if block.complete or isinstance(self.method, Messenger) else block.carried
        ):
            for row, entries in enumerate(carried):
                starts = [[self.slot(kind, row).start], [self.payload(kind, row).start]]
                found.append(starts + np.flatnonzero(~entries))
        slots, echoes = np.concatenate(found, axis=1)
        return slots, echoes

    def parcels(self) -> list[np.ndarray | None]:
        """What it sends now on each outgoing link."""
        self.publish()
        return [self.result[cells] for cells in self.cells[2]]

    def on_link(self, parcel: np.ndarray, profile: faults.Profile) -> int:
        """Round a parcel as the link does, and return the bits that it takes."""
        if profile.quantum:
            parcel[:] = faults.quantise(profile, parcel)
        return len(parcel) * profile.bits

    def step_on(self, heard: Sequence["Arrival | None"]) -> None:
        """Take a step on a parcel from each incoming link. None is for one that has expired."""
        if len(self.gaps[0]):
            self.vector[self.gaps[0]] = self.result[self.gaps[1]]
        for slot, echo, each in zip(*self.cells[:2], heard, strict=True):
            self.vector[slot] = self.result[echo] if each is None else each[0]
        self.step()

    def _wrong(self, problem: str, remedy: str) -> Exception:
        def again() -> None:
            self.stored[:] = self._next
            self.moment.begin(SEND)
            self.method.send(self.state)

        return wrong_send(self.method, again, problem, remedy)


Arrival = tuple[np.ndarray, float, bool]  # a parcel, its age in seconds, and whether it is new


class MessengerStepper(Stepper):
    """For a method that chooses its messages. Its vector holds nothing that it has heard."""

    def __init__(self, method: Messenger, key: int, options: dict[str, Any]) -> None:
        super().__init__(method, key, options)
        self.capacities = [method.capacity(link) for link in method.block.outgoing]
        for capacity in self.capacities:
            if not isinstance(capacity, int | np.integer) or capacity < 0:
                raise InputError(f"`capacity` of method {method.name!r} gave {capacity!r}", "Return a count.")
        self._opened: list[tuple[Any, Any]] = [(None, None)] * len(method.block.incoming)

    def parcels(self) -> list[np.ndarray | None]:
        self._new[:] = self._old
        self.moment.begin(SEND)
        return self.packed(self.method.send(self.state))

    def packed(self, sent: Any) -> list[np.ndarray | None]:
        links = self.method.block.outgoing
        if sent is None:
            return [None] * len(links)
        if not isinstance(sent, list) or len(sent) != len(links):
            found = f"a list of {len(sent)}" if isinstance(sent, list) else f"a {type(sent).__name__}"
            remedy = "Return a list with an entry for each of `self.block.outgoing`."
            raise self._wrong(f"returned {found} for {len(links)} links", remedy)
        packed = []
        for message, link, capacity in zip(sent, links, self.capacities, strict=True):
            try:
                packed.append(None if message is None else parcels.pack(message, capacity))
            except parcels.Unsendable as error:
                remedy = (
                    "Send an array of real numbers, a tuple of such, or None; `capacity` declares how many."
                )
                raise self._wrong(f"gave {error} for agent {link.neighbour}", remedy) from None
        return packed

    def on_link(self, parcel: np.ndarray, profile: faults.Profile) -> int:
        return parcels.on_link(parcel, profile)

    def step_on(self, heard: Sequence[Arrival | None]) -> None:
        messages, opened = [], self._opened
        for i, (link, each) in enumerate(zip(self.method.block.incoming, heard, strict=True)):
            if each is not None and len(each[0]):
                if opened[i][0] is not each[0]:
                    opened[i] = each[0], parcels.unpack(each[0])
                messages.append(Message(link, opened[i][1], *each[1:]))
        self.moment.begin(STEP)
        self.method.step(self.state, messages)  # type: ignore[arg-type]


def stepper_of(method: Method, key: int, options: dict[str, Any]) -> Stepper:
    return (
        MessengerStepper(method, key, options)
        if isinstance(method, Messenger)
        else Stepper(method, key, options)
    )


def sends_state(method: type[Method]) -> bool:
    """Whether its payloads are just x and z."""
    return method.send is Method.send and not method.per_link


def raw(array: np.ndarray) -> memoryview:
    """A contiguous array's bytes, in place."""
    return array.data.cast("B") if array.size else memoryview(bytearray())


def carve(array: np.ndarray, shapes: Sequence[tuple[int, ...]]) -> list[np.ndarray]:
    views, at = [], 0
    for shape in shapes:
        size = math.prod(shape)
        views.append(array[at : at + size].reshape(shape + array.shape[1:]))
        at += size
    return views
