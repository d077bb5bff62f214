"""Which other method to advise. It goes by what the methods declare, and only names one that can run here."""

from typing import Any

from ...agents import registry
from ...agents.about import about_of
from ..schema.root_keys import Edges, GraphFile, InitialState
from ..wiring.problem import features
from ..wiring.setup import Setup
from . import severed


def claiming(setup: Setup, claim: str) -> str | None:
    """A built-in method with this claim of `About`, unless the scenario's own has it."""
    able = registry.able(features(setup.network), claim)
    return able[0].name if able and not getattr(setup.choice.about, claim) else None


def changing(setup: Setup, name: str, splits: dict[str, str] | None = None) -> dict[str, Any]:
    """The keys that change to this method and these splits, with those that must change along."""
    model, old, settings = setup.model, setup.choice.about, dict[str, Any](splits or {})
    reshaped = bool(splits)
    if name != setup.plan.method.name:
        new, agents = about_of(registry.BUILT_IN[name]), model.agents
        copies = model.copies if model.copies in new.copies else new.copies[0]
        reshaped |= copies != setup.problem.topology.copies or new.merged != old.merged
        reshaped |= new.arrange is not type(old).arrange
        settings = {"method": name} | settings
        counted = agents.count or agents.sizes or isinstance(agents.graph, list | Edges | GraphFile)
        if not (counted or new.merged or agents.split not in ("contiguous", "auto")):
            settings["agents.count"] = 1
    # A given start is stacked agent by agent, and fits only what they hold now.
    if reshaped and isinstance(model.initial, InitialState):
        settings["initial"] = "zeros"
    return settings


def exact_settings(setup: Setup) -> dict[str, Any]:
    """The keys that would solve this system directly, less those that the scenario has or has decided."""
    model, A, splits = setup.model, setup.problem.system.A, {}
    if not (able := registry.able(features(setup.network), "finishes")) or model.network.on_change:
        return {}
    # It may need any link, and it never mends a number that arrives rounded.
    if severed.links(setup).any() or setup.plan.conditions.profiles["quantum"].any():
        return {}
    # Beyond these conditions, rounding or damping can spoil a direct solution too.
    solutions = setup.goal.solutions
    if (solutions.condition or 0) > (1e12 if solutions.rank == A.shape[1] else 1e8):
        return {}
    for layer in ("clusters", "agents") if A.nnz < 0.1 * A.shape[0] * A.shape[1] else ():
        part, written = getattr(model, layer), getattr(model, layer).model_fields_set
        if part.split == "contiguous" and part.sizes is None:
            splits[f"{layer}.split"] = "auto"
        # Faults may name links, which another graph would lack.
        named = model.events or model.network.links or model.network.latency
        if "graph" not in written and not named:
            splits[f"{layer}.graph"] = "coupling"
    return changing(setup, (setup.plan.method if setup.choice.about.finishes else able[0]).name, splits)


def exact(setup: Setup) -> str:
    """A sentence, which may be empty."""
    if setup.choice.about.finishes or not (settings := exact_settings(setup)):
        return ""
    return f"For an exact answer in a few steps, use {written(settings)}."


def written(settings: dict[str, Any]) -> str:
    return ", ".join(f"`{key}: {value}`" for key, value in settings.items())


def quicker(setup: Setup) -> str:
    """The methods that are likely to take fewer steps, as settings. It may be empty."""
    # One that arranges its own messages knows more of A than the robust one, and is often far quicker.
    method, names = setup.plan.method, [None if setup.choice.arrangement else claiming(setup, "robust")]
    if not setup.timing.is_stale and setup.goal.solutions.consistent:
        # A method that builds on this one accelerates it, and is the more fragile for that.
        able = registry.able(features(setup.network))
        names += [each.name for each in able if issubclass(each, method) and each is not method]
    return " or ".join(f"`{'method: ' * (i == 0)}{name}`" for i, name in enumerate(filter(None, names)))
