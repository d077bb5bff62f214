"""Which other method to advise. It goes by what the methods declare, and only names one that can run here."""

from ...agents import registry
from ..wiring.problem import features
from ..wiring.setup import Setup


def claiming(setup: Setup, claim: str) -> str | None:
    """A built-in method with this claim of `About`, unless the scenario's own has it."""
    able = registry.able(features(setup.network), claim)
    return able[0].name if able and not getattr(setup.choice.about, claim) else None


def quicker(setup: Setup) -> str:
    """The methods that are likely to take fewer steps, as settings. It may be empty."""
    method, names = setup.plan.method, [claiming(setup, "robust")]
    if not setup.timing.is_stale and setup.goal.solutions.consistent:
        # A method that builds on this one accelerates it, and is the more fragile for that.
        able = registry.able(features(setup.network))
        names += [each.name for each in able if issubclass(each, method) and each is not method]
    return " or ".join(f"`{'method: ' * (i == 0)}{name}`" for i, name in enumerate(filter(None, names)))
