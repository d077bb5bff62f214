"""What a method declares of itself: its keys, what it can do, and its tuning. No agent sees any of it."""

import inspect
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cache
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from .method import Method

FEATURES = {
    "rows": "layout rows",
    "columns": "layout columns",
    "rectangular": "a matrix that is not square",
    "directed": "a directed graph",
    "unbalanced": "a directed graph of agents in which some hear more than they are heard by",
}


@dataclass(frozen=True)
class Key:
    """A key under `method:`. It has its default's type. For "auto", `About.tune` picks a number."""

    default: Any
    description: str = ""
    _: KW_ONLY
    above: float | None = None
    at_least: float | None = None
    below: float | None = None
    at_most: float | None = None
    choices: Sequence[str] | None = None


class Whole(Protocol):
    """The system as the agents get it, scaled if the scenario says so. Real agents would not have this."""

    A: Any  # a SciPy CSR array
    b: np.ndarray
    moving: bool  # whether b changes during the run
    rank: int | None  # None where it is too costly to find, as are the next and `smallest`
    consistent: bool | None
    largest: float  # singular values, the smallest among the non-zero ones
    smallest: float | None
    shapes: tuple[np.ndarray, np.ndarray]  # each agent's numbers of rows and columns
    first: np.ndarray  # each cluster's first agent, then the number of agents

    @property
    def degrees(self) -> tuple[np.ndarray, np.ndarray]:
        """The consensus and conservation links of each agent; with needed copies, of each shared copy."""
        ...

    @property
    def holdings(self) -> tuple[Any, Any]:
        """CSR arrays of ones: agents by the rows that they hold, and by the columns."""
        ...

    @property
    def graphs(self) -> tuple[Any, Any]:
        """CSR adjacency matrices: of the clusters, and of all agents."""
        ...

    def rates(self, thorough: bool = False) -> Any:
        """Of the paper's Q with the scenario's gains: `slowest`, `fastest`, and Euler's `largest_step`."""
        ...

    def step(self) -> float:
        """The scenario's `method.step`, or else a safe Euler step for Q."""
        ...

    def rounded(self, value: float, digits: int = 2) -> float:
        """Down to a few digits, so that machines whose last bits differ choose the same."""
        ...


class Arrangement(NamedTuple):
    """What a `Messenger` settles with knowledge of the whole system, in place of the usual links."""

    name: str  # under which results mark it
    pairs: np.ndarray  # of agents that send to each other: neighbours, or in neighbouring clusters
    briefs: list[Any]  # each agent's `block.brief`: numbers and arrays, in lists and dicts
    room: np.ndarray  # for each agent, the size of memory that is declared as "room"
    traffic: int | None = None  # the bytes of a whole run, if it `finishes`, with each message sent once
    size: str = ""  # what makes it large, for when it does not fit in memory


class About:
    """Nest a subclass in a method. Every claim is off, and every graph allowed, unless it says otherwise."""

    least_squares: ClassVar[bool] = False
    """Without an exact solution it finds the least-squares one."""
    stable: ClassVar[bool] = False
    """It is proved stable on a perfect network, for any step below `largest_step`."""
    robust: ClassVar[bool] = False
    """It is the one to advise under delay, loss and bad conditioning."""
    affine: ClassVar[bool] = False
    """Its step is affine, so coroutines too may run it as one matrix product. That is verified first."""
    differences: ClassVar[bool] = False
    """It uses what it hears only to subtract it from its own value. Sending on change needs to know."""
    merged: ClassVar[bool] = False
    """Each cluster is one agent, which holds no z."""
    finishes: ClassVar[bool] = False
    """It is exact in a few steps and then falls silent. Until then it pauses for fewer than 20 ticks."""
    follows: ClassVar[bool] = False
    """It reads `self.b` at each step, so `prepare` need not run again when b moves."""
    copies: ClassVar[tuple[str, ...]] = ("all",)
    """The values of `copies` that it takes, the default first. With "own" each unknown is held only once."""
    cannot: ClassVar[dict[str, str]] = {}
    """Why it cannot take some of `FEATURES`."""
    quicker: ClassVar[str] = ""
    """Which of its settings may take fewer steps."""

    def __init__(self, whole: Whole, options: dict[str, Any]) -> None:
        self.whole = whole
        self.options = options  # as the scenario gives them; after `tune`, as the agents get them

    def tune(self) -> dict[str, Any]:
        """A value for each option that is "auto". An `h` that is left out gets `whole.step()`."""
        return {}

    def period(self) -> float:
        """The default time between two steps, in seconds."""
        return self.options.get("h") or self.whole.step()

    def largest_step(self) -> float | None:
        """The `h` from which it is unstable on a perfect network."""
        return None

    def decay(self) -> float | None:
        """Of the error per step on a perfect network, if that follows from `whole.rates()`."""
        return None

    def warnings(self, tuned: Sequence[str], stale: bool) -> list[str]:
        """Before a run, given the keys that were "auto" and whether a step can meet an old value."""
        return []

    def factors(self) -> np.ndarray | float:
        """About how many numbers each agent keeps besides its block and its state."""
        return 0

    def arrange(self) -> Arrangement | None:
        """If it is overridden, no copies are added just to be passed on."""
        return None

    @staticmethod
    def reach(A: Any, own: Any, options: dict[str, Any]) -> Any:
        """With "own" copies, for `graph: coupling`: from clusters by their rows to the unknowns they need."""
        return own @ abs(A).sign()


@cache
def about_of(method: type[Method]) -> type[About]:
    """Found by its type, so that it takes no name from a method. A changed rule inherits no proof."""
    changed = False
    for base in method.__mro__:
        for value in vars(base).values():
            if isinstance(value, type) and issubclass(value, About):
                proofs = {
                    name: getattr(About, name)
                    for name in ("stable", "affine", "finishes", "follows", "largest_step", "decay")
                }
                return type(value.__name__, (value,), proofs) if changed else value
        changed |= any(map(inspect.isfunction, vars(base).values()))
    return About
