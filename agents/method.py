"""The interface of an update rule, and all that a rule may see. No I/O, no clock, no other agent."""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

Like = Literal["x", "z", "consensus", "conservation", "scalar"]


@dataclass(frozen=True)
class Block:
    """What one agent knows."""

    A: Any  # A_ij: a NumPy array, or a SciPy CSR array if it is large and sparse
    b: np.ndarray  # b_ij
    consensus: int  # how many neighbours send x
    conservation: int  # how many neighbours send z
    sharers: int  # how many agents, this one included, hold the same rows


class Heard(NamedTuple):
    """The newest value on each link, one row per neighbour. An expired link echoes the agent's own."""

    x: np.ndarray
    z: np.ndarray


class State:
    """An agent's `x`, `z` and the method's `memory`. Assigning to one writes into the stored array."""

    x: np.ndarray
    z: np.ndarray

    def __init__(self, arrays: dict[str, np.ndarray]) -> None:
        self.__dict__.update(arrays)

    def __getattr__(self, name: str) -> np.ndarray:
        raise AttributeError(f"the state has no {name!r}; declare it in the method's `memory`")

    def __setattr__(self, name: str, value: Any) -> None:
        getattr(self, name)[...] = value


class Method:
    """An update rule. Each agent gets its own instance, and whatever changes must live in its `State`."""

    name: ClassVar[str]
    """What a scenario calls it."""
    options: ClassVar[dict[str, Any]] = {}
    """Its keys under `method:` with their defaults. Each becomes an attribute."""
    memory: ClassVar[dict[str, Like]] = {}
    """More state, zero at first: each like x, like z, a row per link of one kind, or a scalar."""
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

    def send(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        """What goes to the consensus neighbours, shaped like x, and to the conservation ones, like z."""
        return state.x, state.z


def shape_of(like: Like, n: Any, m: Any, consensus: Any, conservation: Any) -> tuple[Any, ...]:
    """The shape of a piece of memory, for one agent or for arrays of agents."""
    return {
        "x": (n,),
        "z": (m,),
        "consensus": (consensus, n),
        "conservation": (conservation, m),
        "scalar": (),
    }[like]
