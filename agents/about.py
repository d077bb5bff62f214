"""What a method declares of itself: its keys, what it can do, and its tuning. No agent sees any of it."""

import inspect
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cache
from typing import Any, ClassVar, Protocol

import numpy as np

from .method import Method

FEATURES = {
    "rows": "layout rows",
    "columns": "layout columns",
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
    largest: float  # singular values, the smallest among the non-zero ones
    smallest: float | None
    degrees: tuple[np.ndarray, np.ndarray]  # each agent's numbers of consensus and conservation neighbours
    shapes: tuple[np.ndarray, np.ndarray]  # each agent's numbers of rows and columns

    def rates(self, thorough: bool = False) -> Any:
        """Of the paper's Q with the scenario's gains: `slowest`, `fastest`, and Euler's `largest_step`."""
        ...

    def step(self) -> float:
        """The scenario's `method.step`, or else a safe Euler step for Q."""
        ...

    def rounded(self, value: float, digits: int = 2) -> float:
        """Down to a few digits, so that machines whose last bits differ choose the same."""
        ...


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

    def footprint(self) -> float:
        """The bytes that `prepare` takes in all agents together, if they can be many."""
        return 0


@cache
def about_of(method: type[Method]) -> type[About]:
    """Found by its type, so that it takes no name from a method. A changed rule inherits no proof."""
    changed = False
    for base in method.__mro__:
        for value in vars(base).values():
            if isinstance(value, type) and issubclass(value, About):
                proofs = {
                    name: getattr(About, name) for name in ("stable", "affine", "largest_step", "decay")
                }
                return type(value.__name__, (value,), proofs) if changed else value
        changed |= any(map(inspect.isfunction, vars(base).values()))
    return About
