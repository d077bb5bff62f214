"""The interface of an update rule, and all that a rule may see. No I/O, and no other agent.

Users' subclasses may hold any name that `Method` does not. So what is added later goes on `Block`,
`State` and `Heard`, or in a class of its own, and never on `Method`.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from .moment import Moment

Like = Literal["x", "z", "consensus", "conservation", "scalar", "room"]
KINDS = ("consensus", "conservation")


class Link(NamedTuple):
    """To or from one other agent. Between clusters, it joins agents that hold some of the same entries."""

    kind: str  # consensus, which is about x, or conservation, which is about z
    neighbour: int  # that agent's number
    entries: np.ndarray  # the places in this agent's x, or z, of what both hold
    row: int  # its row in `Heard`, and in memory that has a row per link


@dataclass(frozen=True)
class Block:
    """What one agent knows."""

    A: Any  # A_ij: a NumPy array, or a SciPy CSR array if it is large and sparse
    b: np.ndarray  # b_ij
    consensus: int  # how many neighbours send x
    conservation: int  # how many neighbours send z
    sharers: Any  # how many agents, this one included, hold the same rows; unless `complete`, for each row
    number: int = 0  # agents count from 0, cluster by cluster
    cluster: int = 0
    wiring: Callable[[], tuple[list[Link], list[Link]]] = field(default=lambda: ([], []), repr=False)
    complete: bool = True  # whether every link carries all of its x, or z
    brief: Any = field(default=None, repr=False)  # from the method's `Arrangement`
    room: int = 0  # the same
    moving: bool = False  # whether b changes during the run

    @cached_property
    def incoming(self) -> list[Link]:
        return self.wiring()[0]

    @cached_property
    def outgoing(self) -> list[Link]:
        """The same as `incoming`, unless the graph is directed."""
        return self.wiring()[1]

    @cached_property
    def carried(self) -> "ByKind":
        """Which entries of `Heard` a link carries. The others echo the agent's own."""
        m, n = self.A.shape
        masks = np.full((self.consensus, n), self.complete), np.full((self.conservation, m), self.complete)
        for link in () if self.complete else self.incoming:
            masks[KINDS.index(link.kind)][link.row, link.entries] = True
        return ByKind(*masks)


class ByKind(NamedTuple):
    x: np.ndarray
    z: np.ndarray


class Heard(ByKind):
    """The newest value on each link, one row per neighbour. An expired link echoes the agent's own."""

    _moment: Moment

    @property
    def age(self) -> ByKind:
        """The seconds since each row was sent."""
        return ByKind(*self._moment.freshness()[0])

    @property
    def new(self) -> ByKind:
        """Whether each row has arrived since the agent's last step."""
        return ByKind(*self._moment.freshness()[1])


class State:
    """An agent's `x`, `z` and the method's `memory`. Assigning to one writes into the stored array.

    It also has `tick`, `time` and `random`, unless the memory takes those names.
    """

    __slots__ = ("__dict__", "_moment")
    x: np.ndarray
    z: np.ndarray

    def __init__(self, arrays: dict[str, np.ndarray], moment: Moment | None = None) -> None:
        self.__dict__.update(arrays)
        object.__setattr__(self, "_moment", moment)

    def __getattr__(self, name: str) -> Any:
        if name in ("tick", "time", "random") and self._moment:
            return getattr(self._moment, name)
        raise AttributeError(f"the state has no {name!r}; declare it in the method's `memory`")

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in self.__dict__:
            raise AttributeError(f"the state has no {name!r} to set; declare it in the method's `memory`")
        self.__dict__[name][...] = value

    def __reduce__(self) -> tuple:
        return State, (self.__dict__,)


class Method:
    """An update rule. Each agent gets its own instance, and whatever changes must live in its `State`.

    A nested subclass of `About` says what is known of it as a whole.
    """

    name: ClassVar[str]
    """What a scenario calls it."""
    options: ClassVar[dict[str, Any]] = {}
    """Its keys under `method:`, each a default or a `Key`. Each becomes an attribute."""
    memory: ClassVar[dict[str, Any]] = {}
    """More state, zero at first: each like x, like z, a row per link of one kind, a scalar, or of a shape."""
    per_link: ClassVar[bool] = False
    """Whether `send` returns a row per link."""

    def __init__(self, block: Block, options: dict[str, Any]) -> None:
        self.block = block
        self.A = block.A
        self.At = block.A.T  # transposing a sparse array at every step would be dear
        self.b = block.b
        self.__dict__.update(options)
        self.prepare()

    def prepare(self) -> None:
        """Work out what does not change, such as a factorisation."""

    def start(self, state: State) -> None:
        """Adjust the scenario's initial state."""

    def step(self, state: State, heard: Heard) -> None:
        """Take one step."""
        raise NotImplementedError

    def send(self, state: State) -> Any:
        """What goes to the consensus neighbours, shaped like x, and to the conservation ones, like z."""
        return state.x, state.z


def shape_of(like: Any, n: Any, m: Any, consensus: Any, conservation: Any, room: Any) -> tuple[Any, ...]:
    """The shape of a piece of memory, for one agent or for arrays of agents."""
    if isinstance(like, tuple):
        return like
    return {
        "x": (n,),
        "z": (m,),
        "consensus": (consensus, n),
        "conservation": (conservation, m),
        "scalar": (),
        "room": (room,),
    }[like]
