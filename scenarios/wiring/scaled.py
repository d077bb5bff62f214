"""The system as the agents get it: with `method.scale`, in other units than the user's."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...analysis import equilibration, scaling
from ...analysis.solutions import EXACT, Solutions, solve
from ..schema.script import Script
from .system import System


class Scaled(NamedTuple):
    scale: bool | str  # `method.scale` as a resolved scenario gives it
    A: Any
    b: np.ndarray
    rows: np.ndarray
    columns: np.ndarray  # they turn the agents' unknowns into the user's
    solutions: Solutions


def of(script: Script, system: System, solutions: Solutions) -> Scaled:
    if not (recipe := script.model.method.scale):
        return Scaled(
            False, system.A, system.b, np.ones(len(system.b)), np.ones(system.A.shape[1]), solutions
        )
    # A resolved scenario's settings, and its checkpoint's x, belong to one scaling for good.
    usual = "norms" if solutions.floor is not None and solutions.floor <= EXACT else "columns"
    resolved = {"format", "events", "output"} <= set(script.data) and not script.is_overridden(
        ("method", "scale")
    )
    if not isinstance(recipe, str):
        recipe = usual if resolved else scaling.best(system.A, solutions).recipe
    elif solutions.consistent is False and recipe not in ("uniform", "columns"):
        problem = f"{recipe} scales the rows, which would change the least-squares solution"
        raise script.error(("method", "scale"), problem, "Use `scale: true`.")
    factors = equilibration.factors(system.A, recipe)
    A, b = factors.applied(system.A), factors.rows * system.b
    planted = None if system.planted is None else system.planted / factors.columns
    scaled = solve(A, b, planted, bool(system.power))
    if system.drift and solutions.consistent is False:
        scaled = replace(scaled, consistent=False)
    return Scaled(recipe == usual or recipe, A, b, factors.rows, factors.columns, scaled)
