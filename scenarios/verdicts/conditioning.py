"""What A's units and condition do to a run, and what would help."""

import math
from typing import Any

from ...agents import Key
from ...analysis import scaling
from ..wiring.setup import Setup
from . import advice
from .obstacles import Reason

ILL, _HARD = 1e3, 1e5  # conditions: from where runs are slow, and from where no iteration gets far


def trouble(setup: Setup, least: float = ILL, exact: bool = True) -> Reason | None:
    """If the system that the agents solve has at least this condition, or a size that its method minds.

    With `exact`, the remedy may also offer a direct method.
    """
    condition, direct = setup.stacked.solutions.condition or 0, advice.exact(setup)
    if (after := _once_scaled(setup, least)) is not None and not setup.choice.arrangement:
        cause = f"A is badly scaled: its condition is {condition:.2g}, and {after:.2g} once equilibrated"
        if condition < max(least, 10 * after):
            norm = setup.stacked.solutions.largest
            cause = f"A is badly scaled for {setup.plan.method.name}: its norm is {norm:.2g}, far from 1"
        return Reason(cause, f"{_scale(setup, after)} {direct * exact}".strip())
    # A method that solves whole blocks does not mind their units.
    if (condition := condition if after is None else after) < least:
        return None
    units = ", which scaling does not cure" if after is None else " even once equilibrated"
    cause = f"A is ill-conditioned: its condition is {condition:.2g}{units}"
    if setup.goal.solutions.consistent is False:
        cause += " (the rows of a least-squares problem keep their weights)"
    quicker = f"{others} copes better. " if (others := advice.quicker(setup)) else ""
    if setup.choice.arrangement and setup.choice.about.quicker:
        quicker = f"Try {setup.choice.about.quicker}. "
    if direct:
        return Reason(cause, (quicker + direct * exact).strip())
    return Reason(cause, quicker + _recast(setup) if condition > _HARD or not quicker else quicker.strip())


def rescaling(setup: Setup) -> dict[str, Any]:
    """The keys that `trouble` advises for a badly scaled A, or none."""
    after = None if setup.choice.arrangement else _once_scaled(setup, ILL)
    return {} if after is None else _scale_keys(setup, after)


def warning(setup: Setup) -> str | None:
    reason = trouble(setup, _HARD) if setup.goal.tolerance and not setup.choice.about.finishes else None
    return reason and f"{setup.plan.method.name} may take very long: {reason.cause}. {reason.remedy}"


def _once_scaled(setup: Setup, least: float) -> float | None:
    """The condition that `method.scale` would leave, if that mends the trouble."""
    solved, choice = setup.stacked.solutions, setup.choice
    condition = solved.condition or 0
    # Gains weigh A against graphs whose weights are 1.
    oversized = "gains" in choice.options and "gains" not in choice.tuned and solved.largest > 0
    oversized = oversized and abs(math.log(solved.largest)) > math.log(least) / 1.5
    if setup.model.method.scale or (condition < least and not oversized):
        return None
    after = scaling.best(setup.problem.system.A, setup.goal.solutions).condition
    return after if 10 * after < condition or (oversized and after < 2 * condition) else None


def _scale_keys(setup: Setup, after: float) -> dict[str, Any]:
    choice, robust = setup.choice, advice.claiming(setup, "robust")
    if robust and after > 10:
        return advice.changing(setup, robust) | {"method.scale": True}
    options = setup.plan.method.options
    tunable = [key for key, each in options.items() if isinstance(each, Key) and each.default == "auto"]
    given = [key for key in ("step", *tunable) if key in choice.keys and key not in choice.tuned]
    return {"method.scale": True} | {f"method.{key}": "auto" for key in given}


def _scale(setup: Setup, after: float) -> str:
    keys = _scale_keys(setup, after) | {"method.scale": "true"}
    if "method" in keys:
        keys["method"] = f"{{name: {keys['method']}, scale: {keys.pop('method.scale')}}}"
    remedy = f"Use {advice.written(keys)}."
    slow = " Even so it will be slow." + f" {_recast(setup)}" * (not advice.exact(setup))
    return remedy + slow * (after > _HARD and not setup.choice.about.finishes)


def _recast(setup: Setup) -> str:
    weights = " even out the rows' weights, or" * (setup.goal.solutions.consistent is False)
    return f"Pose the problem anew:{weights} centre, combine or drop columns that nearly repeat each other."
