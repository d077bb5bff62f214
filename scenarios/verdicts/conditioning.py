"""What A's units and condition do to a run, and what would help."""

import math

from ...analysis import scaling
from ..wiring.choice import WITH_GAINS
from ..wiring.setup import Setup
from .obstacles import Reason

_ILL, _HARD = 1e3, 1e5  # conditions: from where runs are slow, and from where no method here gets far


def trouble(setup: Setup, least: float = _ILL) -> Reason | None:
    """If the system that the agents solve has at least this condition, or a size that its method minds."""
    solved, name = setup.stacked.solutions, setup.plan.method.name
    condition = solved.condition or 0
    # The flow weighs A against graphs whose weights are 1.
    oversized = name in WITH_GAINS and "gains" not in setup.choice.tuned and solved.largest > 0
    oversized = oversized and abs(math.log(solved.largest)) > math.log(least) / 1.5
    if condition < least and not oversized:
        return None
    after = condition
    if not setup.model.method.scale:
        after = scaling.best(setup.problem.system.A, setup.solutions).condition
    if 10 * after < condition or (oversized and after < 2 * condition and not setup.model.method.scale):
        cause = f"A is badly scaled: its condition is {condition:.2g}, and {after:.2g} once equilibrated"
        if condition < least:
            cause = f"A is badly scaled for {name}: its norm is {solved.largest:.2g}, far from 1"
        return Reason(cause, _scale(setup, after))
    if condition < least:
        return None
    cause = f"A is ill-conditioned: its condition is {condition:.2g}, which scaling does not cure"
    if setup.solutions.consistent is False:
        cause += " (the rows of a least-squares problem keep their weights)"
    others = " or `momentum`" * (name == "flow" and not setup.is_faulty and bool(setup.solutions.consistent))
    quicker = f"`method: admm`{others} copes better. " * (name != "admm")
    return Reason(cause, quicker + _recast(setup) if condition > _HARD or not quicker else quicker.strip())


def warning(setup: Setup) -> str | None:
    reason = trouble(setup, _HARD) if setup.tolerance else None
    return reason and f"It may take very long: {reason.cause}. {reason.remedy}"


def _scale(setup: Setup, after: float) -> str:
    keys = setup.choice.keys
    if keys["name"] != "admm" and (after > 10 or not setup.is_built_in):
        remedy = "Use `method: {name: admm, scale: true}`."
    else:
        given = [
            key for key in ("step", "beta", "rho", "sigma") if key in keys and key not in setup.choice.tuned
        ]
        remedy = "Use `method.scale: true`" + "".join(f", `method.{key}: auto`" for key in given) + "."
    return remedy + f" Even so it will be slow. {_recast(setup)}" * (after > _HARD)


def _recast(setup: Setup) -> str:
    weights = " even out the rows' weights, or" * (setup.solutions.consistent is False)
    return f"Pose the problem anew:{weights} centre, combine or drop columns that nearly repeat each other."
