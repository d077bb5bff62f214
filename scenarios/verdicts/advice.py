"""Which other method to advise. It goes by what the methods declare, and only names one that can run here."""

from typing import Any

from ...agents import registry
from ..wiring.problem import features
from ..wiring.setup import Setup


def claiming(setup: Setup, claim: str) -> str | None:
    """A built-in method with this claim of `About`, unless the scenario's own has it."""
    able = registry.able(features(setup.network), claim)
    return able[0].name if able and not getattr(setup.choice.about, claim) else None


def exact_settings(setup: Setup) -> dict[str, Any]:
    """The keys that would solve this system directly, less those that the scenario has or has decided."""
    model, A, settings = setup.model, setup.problem.system.A, {}
    if not (able := registry.able(features(setup.network), "finishes")) or model.network.on_change:
        return {}
    # Beyond these conditions, rounding or damping can spoil a direct solution too.
    solutions = setup.goal.solutions
    if (solutions.condition or 0) > (1e12 if solutions.rank == A.shape[1] else 1e8):
        return {}
    if not setup.choice.about.finishes:
        settings = {"method": able[0].name} | ({"copies": "needed"} if model.copies == "all" else {})
    for layer in ("clusters", "agents") if A.nnz < 0.1 * A.shape[0] * A.shape[1] else ():
        part, written = getattr(model, layer), getattr(model, layer).model_fields_set
        if part.split == "contiguous" and part.sizes is None:
            settings[f"{layer}.split"] = "auto"
        # Faults may name links, which another graph would lack.
        if "graph" not in written and not (model.events or model.network.links or model.network.latency):
            settings[f"{layer}.graph"] = "coupling"
    return settings


def exact(setup: Setup) -> str:
    """A sentence, which may be empty."""
    lines = [f"`{key}: {value}`" for key, value in exact_settings(setup).items()]
    if not lines or setup.choice.about.finishes:
        return ""
    return f"For an exact answer in a few steps, use {', '.join(lines)}."


def quicker(setup: Setup) -> str:
    """The methods that are likely to take fewer steps, as settings. It may be empty."""
    method, names = setup.plan.method, [claiming(setup, "robust")]
    if not setup.timing.is_stale and setup.goal.solutions.consistent:
        # A method that builds on this one accelerates it, and is the more fragile for that.
        able = registry.able(features(setup.network))
        names += [each.name for each in able if issubclass(each, method) and each is not method]
    return " or ".join(f"`{'method: ' * (i == 0)}{name}`" for i, name in enumerate(filter(None, names)))
