"""What A's units and condition do to a run, and what would help."""

import math

from ...agents import Key
from ...analysis import scaling
from ..wiring.setup import Setup
from . import advice
from .obstacles import Reason

ILL, _HARD = 1e3, 1e5  # conditions: from where runs are slow, and from where no iteration gets far


def trouble(setup: Setup, least: float = ILL) -> Reason | None:
    """If the system that the agents solve has at least this condition, or a size that its method minds."""
    solved, name = setup.stacked.solutions, setup.plan.method.name
    condition = solved.condition or 0
    # Gains weigh A against graphs whose weights are 1.
    oversized = "gains" in setup.choice.options and "gains" not in setup.choice.tuned and solved.largest > 0
    oversized = oversized and abs(math.log(solved.largest)) > math.log(least) / 1.5
    if condition < least and not oversized:
        return None
    after = condition
    if not setup.model.method.scale:
        after = scaling.best(setup.problem.system.A, setup.goal.solutions).condition
    if 10 * after < condition or (oversized and after < 2 * condition and not setup.model.method.scale):
        cause = f"A is badly scaled: its condition is {condition:.2g}, and {after:.2g} once equilibrated"
        if condition < least:
            cause = f"A is badly scaled for {name}: its norm is {solved.largest:.2g}, far from 1"
        return Reason(cause, f"{_scale(setup, after)} {advice.exact(setup)}".strip())
    if condition < least:
        return None
    cause = f"A is ill-conditioned: its condition is {condition:.2g}, which scaling does not cure"
    if setup.goal.solutions.consistent is False:
        cause += " (the rows of a least-squares problem keep their weights)"
    quicker = f"{others} copes better. " if (others := advice.quicker(setup)) else ""
    if exact := advice.exact(setup):
        return Reason(cause, quicker + exact)
    return Reason(cause, quicker + _recast(setup) if condition > _HARD or not quicker else quicker.strip())


def warning(setup: Setup) -> str | None:
    reason = trouble(setup, _HARD) if setup.goal.tolerance and not setup.choice.about.finishes else None
    return reason and f"It may take very long: {reason.cause}. {reason.remedy}"


def _scale(setup: Setup, after: float) -> str:
    choice, robust = setup.choice, advice.claiming(setup, "robust")
    if robust and after > 10:
        remedy = f"Use `method: {{name: {robust}, scale: true}}`."
    else:
        options = setup.plan.method.options
        tunable = [key for key, each in options.items() if isinstance(each, Key) and each.default == "auto"]
        given = [key for key in ("step", *tunable) if key in choice.keys and key not in choice.tuned]
        remedy = "Use `method.scale: true`" + "".join(f", `method.{key}: auto`" for key in given) + "."
    slow = " Even so it will be slow." + f" {_recast(setup)}" * (not advice.exact(setup))
    return remedy + slow * (after > _HARD and not choice.about.finishes)


def _recast(setup: Setup) -> str:
    weights = " even out the rows' weights, or" * (setup.goal.solutions.consistent is False)
    return f"Pose the problem anew:{weights} centre, combine or drop columns that nearly repeat each other."
