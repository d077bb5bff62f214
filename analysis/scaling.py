"""What `method.scale` does to a system, and whether that is worth doing."""

from typing import Any, NamedTuple

import numpy as np

from . import inverses
from .equilibration import RECIPES, distinct
from .memo import remembered
from .solutions import Solutions


class Scaling(NamedTuple):
    recipe: str
    condition: float  # that it leaves; infinite if not known


def best(A: Any, solutions: Solutions) -> Scaling:
    """The usual recipe, unless it does harm or another leaves a far better condition."""
    # Scaling rows would reweight a least-squares problem.
    recipes = ("norms", *RECIPES) if solutions.consistent else ("columns", "uniform")

    def compute() -> Scaling:
        tried = [
            Scaling(recipe, inverses.condition(factors.applied(A), solutions.rank))
            for recipe, factors in distinct(A, dict.fromkeys(recipes))
        ]
        least = min(tried, key=lambda each: each.condition)
        harmless = tried[0].condition <= 1.5 * (solutions.condition or np.inf)
        return tried[0] if harmless and tried[0].condition <= 4 * least.condition else least

    return remembered(compute, A, recipes, solutions.rank)
