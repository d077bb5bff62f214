"""For `check`: what a split costs, and what an exact method would send."""

from typing import Any

import numpy as np

from ..agents import registry
from ..analysis.spectrum import QUICK, Stacked
from ..inputs import InputError
from ..scenarios.wiring.choice import choose
from ..scenarios.wiring.problem import Problem, features
from ..scenarios.wiring.setup import Setup

_MOST_AGENTS = 20_000  # beyond this, arranging their messages would take longer than the rest of `check`


def report(setup: Setup) -> dict[str, Any]:
    split, plan = setup.problem.topology.split, setup.plan
    shared, own = (int((np.bincount(each.indices) > 1).sum()) for each in split.touched)
    bits = plan.conditions.profiles["bits"][plan.conditions.profile_of]
    knows = np.bincount(split.entries[2], minlength=plan.network.agents)
    exact = [each.name for each in registry.able((), "finishes")]
    return {
        "cut": shared,
        "cut_within_clusters": own,
        "largest_share": knows.max() / max(knows.sum(), 1),
        "empty_blocks": (knows == 0).sum(),
        "bytes_per_step": None if setup.choice.about.finishes else ((plan.width * bits + 7) // 8).sum(),
        **{f"bytes_for_{name}": _traffic(setup, name) for name in exact},
    }


def _traffic(setup: Setup, name: str) -> int | None:
    """On the scenario's own split and graphs."""
    problem, method, arrangement = setup.problem, registry.BUILT_IN[name], setup.choice.arrangement
    if method is not problem.method:
        if setup.network.agents > _MOST_AGENTS or method not in registry.able(features(setup.network)):
            return None
        try:
            other = Problem.of(problem.script.override({"method": name, "copies": None, "initial": None}), [])
        except InputError:  # it cannot take some other key of this scenario
            return None
        system = other.system
        stacked = Stacked(other.topology.network, system.A, system.b, setup.goal.solutions)
        arrangement = choose(other.script, method, stacked, QUICK).arrangement
    return arrangement and arrangement.traffic
