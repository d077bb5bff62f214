"""What is to be said about a run: warnings before it, and the likely cause and remedy of a bad end."""

from typing import NamedTuple

import numpy as np

from ..analysis import tuning
from ..clusters.graphs import Graph
from ..transport.faults import NEVER
from .method import WITH_GAINS
from .setup import TIME_LIMIT, Setup
from .values import duration_text


class Reason(NamedTuple):
    cause: str
    remedy: str


def obstacle(setup: Setup) -> Reason | None:
    """Why this scenario may never converge, however long it runs."""
    conditions, network = setup.plan.conditions, setup.network
    if setup.hopeless:
        return Reason(
            f"Ax = b has no exact solution: the least residual is {setup.solutions.floor:.2g}, "
            f"and {setup.plan.method.name} does not settle on least squares",
            "For the least-squares solution use `method: admm`; or check b.",
        )
    if (conditions.crashes.table["until"] == NEVER).any():
        return Reason(
            "an agent crashes for good, and its part of the system with it", "Give the crash an `until`."
        )
    table, profiles = conditions.outages.table, conditions.profiles
    dead = ((profiles["loss"] == 1) | (profiles["enter"] > 0) & (profiles["leave"] == 0))[
        conditions.profile_of
    ]
    forever = (table["until"] == NEVER) & (table["every"] == 0)
    dead[np.repeat(np.arange(network.links), np.diff(conditions.outages.first))[forever]] = True
    if dead.any():
        alive = Graph(
            network.clusters + network.agents, np.column_stack([network.source, network.target])[~dead]
        )
        if len(alive.components()) > network.clusters + 1:
            remedy = (
                "End the outage with `until`."
                if forever.any()
                else "Let some messages through: lower `loss`."
            )
            return Reason("links that are gone for good leave a graph disconnected", remedy)
        if not conditions.expire:
            cause = "a link is gone for good, and its last value pulls for ever"
            return Reason(cause, "Set `network.expire`, so that both ends let go of it.")
        if (dead != dead[network.reverse]).any():
            return Reason(
                "a link is gone in one direction, so only one end lets go", "Cut it with `between`."
            )
    if profiles["quantum"].any():
        cause = f"payloads are rounded to multiples of {profiles['quantum'].max():g}"
        return Reason(cause, "Use a finer `quantise`, or a looser `stop.tolerance`.")
    if conditions.expire and conditions.expire <= 3 * setup.silence:
        cause = "working links may expire between messages, which kicks the state each time"
        return Reason(cause, "Make `network.expire` much longer than the delays and silences.")
    return None


def _unstable_step(setup: Setup) -> Reason | None:
    options = setup.choice.options
    if setup.plan.method.name not in WITH_GAINS:
        return None
    bound = tuning.largest_step(setup.choice.rates, options.get("beta", 0))
    if options["h"] < bound:
        return None
    cause = f"the step {options['h']:g} is beyond the stability bound {bound:.4g}"
    return Reason(cause, "Use `method.step: auto`, or a step below the bound.")


def warnings(setup: Setup) -> list[str]:
    found = list(setup.problem.sources.warnings)
    if reason := obstacle(setup):
        found.append(
            f"It {'cannot' if setup.hopeless else 'may not'} converge: {reason.cause}. {reason.remedy}"
        )
    if reason := _unstable_step(setup):
        found.append(f"It will diverge: {reason.cause}. {reason.remedy}")
    if setup.plan.method.name == "momentum" and "beta" in setup.choice.tuned and setup.is_faulty:
        found.append("momentum is tuned for a perfect network; one period of delay can destabilise it.")
    if setup.measures.least_squares:
        found.append(
            "Ax = b has no exact solution, so admm seeks least squares; `residual` is ‖Aᵀr‖ / (‖A‖‖r‖)."
        )
    if setup.solutions.consistent is None:
        found.append(
            "The system is too large and too ill-conditioned to tell whether it has an exact solution."
        )
    if (fixed := setup.problem.system.solution) is not None:
        if setup.measures.plain_residual(fixed) > (setup.solutions.floor or 0) + 1e-6:
            found.append("`system.solution` does not solve the system, so V will level off.")
        elif setup.solutions.rank < setup.network.columns:
            found.append("There are many solutions; V levels off unless the run goes to `system.solution`.")
    if setup.model.network.period is None and abs(setup.period / 1e9 / setup.choice.period - 1) > 1e-3:
        found.append(
            f"The step makes no usable period. With {duration_text(setup.period)}, t is not the paper's t."
        )
    if setup.problem.events.last > setup.limit * setup.period:
        found.append(
            f"The run ends by {duration_text(setup.limit * setup.period)}, before its last event does."
        )
    return found


def quicker(setup: Setup) -> str:
    """What would take fewer steps."""
    advice = {
        "flow": f"`method: admm`{' or `momentum`' * (not setup.is_faulty)} takes far fewer steps",
        "momentum": "`method: admm` or `method.gains: auto` may take fewer steps",
        "admm": "other values of `method.rho` and `method.sigma` may take fewer steps",
    }.get(setup.plan.method.name, "`method: admm` may take fewer steps")
    solutions = setup.solutions
    if not setup.model.method.scale and solutions.largest > 1e3 * (solutions.smallest or np.inf):
        advice += "; A is ill-conditioned, so try `method.scale: true` too"
    return advice


def _instability(setup: Setup) -> Reason:
    if reason := _unstable_step(setup):
        return reason
    conditions = setup.plan.conditions
    robust = "" if setup.plan.method.name == "admm" else " `method: admm` tolerates far more."
    if setup.delays.any():
        remedy = "`duolayer margin` finds how much delay it takes; a smaller step alone does not help."
        return Reason("delay destabilises the method", remedy + robust)
    if not conditions.lockstep:
        return Reason(
            "the agents' unequal clocks destabilise the method", "Bring their rates closer." + robust
        )
    if setup.is_faulty:
        return Reason(
            "values left stale by lost messages destabilise the method", "Lessen the faults." + robust
        )
    return Reason("the method is unstable with these settings", "Try a smaller `method.step`.")


def explain(setup: Setup, status: str, step: int, rate: float | None, error: float) -> Reason | None:
    if status == "diverged":
        return _instability(setup)
    if status == "interrupted":
        return Reason("the run was interrupted", "`duolayer resume` with its folder goes on from here.")
    if status == "stalled":
        if error < 1e-9 and not obstacle(setup):
            return Reason("rounding errors allow no smaller residual", "Use a looser `stop.tolerance`.")
        return obstacle(setup) or Reason("x has stopped moving short of a solution", "Run `duolayer check`.")
    if status != "limit":
        return None
    key = "wall" if step < setup.limit else "steps" if step == setup.steps else "time"
    ended, more = f"`stop.{key}` was reached", f"Raise `stop.{key}`, which `duolayer resume --set` can do"
    if step == setup.last_possible:
        return Reason(f"simulated time ends after {TIME_LIMIT}", "Shorten `network.period`.")
    if step < setup.calm:
        return Reason(f"{ended} with an event still ahead", f"{more}.")
    if reason := obstacle(setup):
        return Reason(f"{ended}; {reason.cause}", reason.remedy)
    if rate is not None and rate * step * setup.period / 1e9 < -1:
        reason = _instability(setup)
        return Reason(f"{ended} with the error growing: {reason.cause}", reason.remedy)
    return Reason(f"{ended} before the tolerance", f"{more}; {quicker(setup)}.")
