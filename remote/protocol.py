"""What the runner and its workers agree on."""

from typing import Any, NamedTuple, Protocol

from ..clusters.engine import WorkerLost
from ..transport import frames
from .slate import Slate
from .versions import release as release  # workers of every release are asked for it under this name

RUNNER = -1  # its rank; the workers count from 0
STARTUP = 120.0  # seconds that a process may take to start, or a busy Dask worker to come free

RESUME = "`duolayer resume` goes on from the last checkpoint."

# The first byte of a message.
LETTERS, CONTROL = b"L", b"C"


def control(**message: Any) -> bytes:
    return CONTROL + frames.pack(message)


class Ticket(NamedTuple):
    """What a worker is started with. It goes by the launcher's own channel, and holds no secret."""

    rank: int
    runner_key: str
    patience: float
    ports: tuple[int, int] | None
    method: bytes  # the class, pickled; a user's own has no other way to get there
    slate: int | None = None  # the descriptor of a local worker's


class Card(NamedTuple):
    """A worker's answer: where it listens, or why it cannot."""

    address: str = ""
    key: str = ""
    problem: str = ""


class Launcher(Protocol):
    names: list[str]  # of the processes on offer
    slates: dict[int, Slate]  # by rank

    def start(self, chosen: list[int], tickets: list[Ticket]) -> list[Card]: ...

    def describe(self, rank: int) -> str: ...

    def ended(self, rank: int) -> bool:
        """Whether the worker is known to have ended. It is asked often."""
        ...

    def explain(self, rank: int, absence: float) -> WorkerLost | None:
        """Why a worker is gone, if there is evidence. The runner stood still for `absence` seconds before."""

    def close(self) -> None: ...
