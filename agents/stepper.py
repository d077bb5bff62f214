"""Runs one agent's method on one flat vector: [state, what it has heard, 1].

A step leaves [state, consensus payloads, conservation payloads] in `result`. The built-in methods
are affine, so for a small block the whole step folds into one matrix product.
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
        self.height = self.size + sum(math.prod(shape) for shape in self._sent)
        self._matrix: np.ndarray | None = None

    def bind(self, vector: np.ndarray) -> None:
        """Work on this vector of `width` numbers from now on."""
        self.vector = vector
        self.stored = vector[: self.size]
        self.state, self.heard = self._views(vector)
        self.result = np.empty(self.height)
        self._old, self._new = raw(self.stored), raw(self.result[: self.size])
        vector[-1] = 1

    def fold(self) -> None:
        self._matrix = self.matrices()[0]

    def matrices(self) -> tuple[np.ndarray, np.ndarray]:
        """For an affine method, the maps from the vector to the result of `step` and to that of `publish`.

        They come from running the rule itself on all unit vectors at once.
        """
        units, (after, before) = np.eye(self.width), (np.empty((self.height, self.width)) for _ in range(2))
        state, heard = self._views(units)
        self._write(units, state, before)
        b, self.method.b = self.method.b, np.outer(self.method.b, units[-1])
        self.method.step(state, heard)
        self.method.b = b
        self._write(units, state, after)
        return after, before

    def step(self) -> None:
        if self._matrix is None:
            self.method.step(self.state, self.heard)
            self.publish()
        else:
            self._matrix.dot(self.vector, self.result)
            self._old[:] = self._new

    def publish(self) -> None:
        """Bring `result` up to date with the state."""
        self._write(self.vector, self.state, self.result)

    def payload(self, kind: int, link: int) -> slice:
        """Where `result` holds what goes out on a consensus (0) or conservation (1) link."""
        width = self._sent[kind][1]
        start = self.size + kind * math.prod(self._sent[0]) + self.method.per_link * link * width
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
