"""Memory that a local worker shares with its runner, for samples of x. Encrypting them would cost far more
than working them out. It has no name, so only a process that inherits it can see it."""

import mmap
import os

import numpy as np


class Slate:
    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor
        self._numbers = np.empty(0)

    @classmethod
    def new(cls) -> "Slate | None":
        """None where the system has no such memory; the samples then go by socket."""
        try:
            return cls(os.memfd_create("duolayer"))
        except (AttributeError, OSError):
            return None

    def array(self, size: int) -> np.ndarray:
        if size > len(self._numbers):
            if os.fstat(self.descriptor).st_size < 8 * size:
                os.ftruncate(self.descriptor, 8 * size)
            self._numbers = np.frombuffer(mmap.mmap(self.descriptor, 8 * size))
        return self._numbers[:size]

    def close(self) -> None:
        self._numbers = np.empty(0)
        os.close(self.descriptor)
