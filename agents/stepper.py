"""Runs one agent's method on one flat vector: [state, what it has heard, 1].

A step leaves the state in `result`, followed by the payloads unless they are just x and z. The
built-in methods are affine, so for a small block the whole step folds into one matrix product.
"""

import math

import numpy as np

from .method import Heard, Method, State, shape_of


class Stepper:
    def __init__(self, method: Method) -> None:
        self.method = method
        block = method.block
        m, n = block.A.shape
        sizes = n, m, block.consensus, block.conservation
        pieces = {"x": "x", "z": "z", **method.memory}
        self._shapes = {name: shape_of(like, *sizes) for name, like in pieces.items()}  # type: ignore[arg-type]
        self._heard = (block.consensus, n), (block.conservation, m)
        self._sent = self._heard if method.per_link else ((1, n), (1, m))
        self.size = sum(math.prod(shape) for shape in self._shapes.values())
        self.width = self.size + sum(math.prod(shape) for shape in self._heard) + 1
        self._plain = type(method).send is Method.send and not method.per_link
        self.height = self.size + (0 if self._plain else sum(math.prod(shape) for shape in self._sent))
        self._folded = False

    def bind(self, vector: np.ndarray) -> None:
        """Work on this vector of `width` numbers from now on."""
        self.vector = vector
        self.stored = vector[: self.size]
        self.state, self.heard = self._views(vector)
        self.result = np.empty(self.height)
        self._next, self._payloads = self.result[: self.size], self.result[self.size :]
        self._old, self._new = raw(self.stored), raw(self._next)
        vector[-1] = 1

    def fold(self) -> None:
        self._stepping, result = self.matrices()
        # The payloads come from the state alone, so that they are the same to the bit after a restore.
        self._sending, self._folded = result[self.size :].copy(), True

    def matrices(self) -> tuple[np.ndarray, np.ndarray]:
        """For an affine method, the maps from the vector to the next state, and from the state to `result`.

        They come from running the rule itself on all unit vectors at once.
        """
        units, result = np.eye(self.width), np.empty((self.height, self.width))
        state, heard = self._views(units)
        self._write(units, state, result)
        b, self.method.b = self.method.b, np.outer(self.method.b, units[-1])
        self.method.step(state, heard)
        self.method.b = b
        return units[: self.size].copy(), result[:, : self.size]

    def step(self) -> None:
        if self._folded:
            self._stepping.dot(self.vector, self._next)
            self._old[:] = self._new
            if not self._plain:
                self._sending.dot(self.stored, self._payloads)
        else:
            self.method.step(self.state, self.heard)
            self.publish()

    def publish(self) -> None:
        """Bring `result` up to date with the state."""
        self._write(self.vector, self.state, self.result)
        if self._folded and not self._plain:
            self._sending.dot(self.stored, self._payloads)

    def payload(self, kind: int, link: int) -> slice:
        """Where `result` holds what goes out on a consensus (0) or conservation (1) link."""
        width = self._sent[kind][1]
        start = 0 if self._plain else self.size
        start += kind * math.prod(self._sent[0]) + self.method.per_link * link * width
        return slice(start, start + width)

    def slot(self, kind: int, link: int) -> slice:
        """Where the vector holds what came in on that link."""
        width = self._heard[kind][1]
        start = self.size + kind * math.prod(self._heard[0]) + link * width
        return slice(start, start + width)

    def _views(self, vector: np.ndarray) -> tuple[State, Heard]:
        *own, x, z = _carve(vector, [*self._shapes.values(), *self._heard])
        return State(dict(zip(self._shapes, own, strict=True))), Heard(x, z)

    def _write(self, vector: np.ndarray, state: State, result: np.ndarray) -> None:
        result[: self.size] = vector[: self.size]
        if not self._plain:
            x, z = _carve(result[self.size :], list(self._sent))
            x[...], z[...] = self.method.send(state)


def raw(array: np.ndarray) -> memoryview:
    """A contiguous array's bytes, in place."""
    return array.data.cast("B")


def _carve(array: np.ndarray, shapes: list[tuple[int, ...]]) -> list[np.ndarray]:
    views, at = [], 0
    for shape in shapes:
        size = math.prod(shape)
        views.append(array[at : at + size].reshape(shape + array.shape[1:]))
        at += size
    return views
