"""What is to be said about a run: warnings before it, and the likely cause and remedy of a bad end."""

from typing import NamedTuple

import numpy as np

from ...clusters.snapshot import Snapshot
from ..schema.method_keys import own_options
from ..schema.values import duration_text
from ..wiring.setup import Setup
from ..wiring.timing import DEFAULT_STEPS, TIME_LIMIT
from . import advice, conditioning, obstacles, rounding, stability
from .obstacles import Reason


class Ending(NamedTuple):
    """The evidence that a run leaves."""

    status: str
    snapshot: Snapshot
    gap: float  # the larger of the residual and the disagreement
    error: float
    progress: float  # the powers of e that the error fell by over the run, at its final rate
    unstable: bool


def warnings(setup: Setup, wall_clock: bool = False) -> list[str]:
    found, goal = list(setup.problem.sources.warnings), setup.goal
    if reason := obstacles.lasting(setup) if setup.plan.drift else obstacles.foreseen(setup):
        found.append(
            f"It {'cannot' if setup.goal.hopeless else 'may not'} converge: {reason.cause}. {reason.remedy}"
        )
    if reason := stability.unstable_step(setup):
        found.append(f"It will diverge: {reason.cause}. {reason.remedy}")
    if slow := conditioning.warning(setup):
        found.append(slow)
    if goal.tolerance and goal.error > goal.asked:
        found.append(
            f"Rounding in A and b alone can leave an error of {goal.error:.2g}, so that bound applies "
            "in place of `stop.error`." + " They may fix no digit of some unknowns." * (goal.error > 0.1)
        )
    if not (setup.plan.drift or goal.tolerance) and setup.model.stop.error is not None:
        found.append("`stop.error` is not used: with a tolerance of 0, the run takes all its steps.")
    name = setup.plan.method.name
    found += [
        f"{name} {text}" for text in setup.choice.about.warnings(setup.choice.tuned, setup.timing.is_stale)
    ]
    if goal.measures.least_squares:
        found.append(
            f"Ax = b has no exact solution, so {name} seeks least squares; `residual` is ‖Aᵀr‖ / (‖A‖‖r‖)."
        )
    many = goal.solutions.rank < setup.network.columns
    if many and setup.choice.about.finishes and setup.scale not in (False, "uniform"):
        found.append(f"There are many solutions, and `method.scale` changes which of them {name} gives.")
    if setup.goal.solutions.consistent is None:
        found.append(
            "The system is too large and too ill-conditioned to tell whether it has an exact solution."
        )
    if (fixed := setup.problem.system.solution) is not None:
        wrong = setup.goal.solutions.known and setup.goal.measures.distance(fixed) > max(goal.error, 1e-3)
        if wrong or setup.goal.measures.plain_residual(fixed) > (setup.goal.solutions.floor or 0) + 1e-6:
            found.append("`system.solution` does not solve the system, so V will level off.")
        elif many:
            found.append("There are many solutions; V levels off unless the run goes to `system.solution`.")
    if setup.model.network.period is None and abs(setup.period / 1e9 / setup.choice.period - 1) > 1e-3:
        own, period = f"{setup.choice.period:.3g} s", duration_text(setup.period)
        found.append(
            f"The default period of {own} cannot be simulated, so it is {period}, and t is not the paper's t."
        )
    found += _of_drift(setup)
    if setup.problem.events.last > setup.timing.limit * setup.period:
        found.append(
            f"The run ends by {duration_text(setup.timing.limit * setup.period)}, before its last event does."
        )
    return found if wall_clock else found + rounding.warnings(setup)


def _of_drift(setup: Setup) -> list[str]:
    if not ((drift := setup.plan.drift) and (spec := setup.model.system.drift)):
        return []
    found, stop, steps, period = [], setup.model.stop, setup.timing.limit, duration_text(setup.period)
    if not setup.goal.solutions.known:
        found.append("The solution is too costly to compute, so there will be no tracking error.")
    if (spec.settle or 0) > steps * setup.period:
        end = duration_text(steps * setup.period)
        found.append(f"The run ends by {end}, before `drift.settle`, so there will be no tracking error.")
    if stop.error is not None or stop.tolerance not in (0, 1e-6):
        found.append("`stop.tolerance` and `stop.error` are not used: while b moves, a run ends by time.")
    if drift.every < setup.period * (10 if drift.kind == "sine" else 1):
        found.append(f"b moves too quickly for steps of {period}. Shorten `network.period`.")
    if setup.model.network.period is None and stop.steps is None and steps > DEFAULT_STEPS:
        found.append(
            f"At the method's own period of {period} it takes {steps:,} steps. Give `network.period`."
        )
    return found


def afterwards(setup: Setup, status: str, snapshot: Snapshot) -> list[str]:
    """Warnings for a run that had no goal, and so gets no cause however far off it ends."""
    reason = obstacles.saturation(setup, snapshot) if status == "finished" else None
    return [f"At the end, {reason.cause}. {reason.remedy}"] if reason else []


def explain(setup: Setup, end: Ending) -> Reason | None:
    if end.status == "diverged":
        return stability.cause(setup, end.snapshot)
    if end.status == "interrupted":
        return Reason("the run was interrupted", "`duolayer resume` with its folder goes on from here.")
    if end.status == "stalled":
        return _stall(setup, end)
    return _limit(setup, end) if end.status == "limit" else None


def _stall(setup: Setup, end: Ending) -> Reason:
    if reason := obstacles.lasting(setup, end.snapshot) or obstacles.seen(setup, end.snapshot, end.gap):
        return reason
    if reason := _rounding(setup, end):
        return reason
    if setup.choice.about.finishes:
        suspects = {"quantised payloads": "a finer `quantise`"} if obstacles.grain(setup) else {}
        own = [key for key in own_options(setup.plan.method) if setup.choice.options[key]]
        suspects |= {key: f"a smaller `method.{key}`" for key in own}
        cause = (
            f"it has finished, and {_wrong(setup, end)}: the work of {' or '.join([*suspects, 'rounding'])}"
        )
        ways = [*suspects.values()] + ["`method.scale: true`"] * (not setup.scale)
        return Reason(cause, f"Try {' or '.join([*ways, 'a looser `stop.tolerance` and `stop.error`'])}.")
    if reason := conditioning.trouble(setup):
        return Reason(f"{_wrong(setup, end)}; {reason.cause}", reason.remedy)
    return Reason("x has stopped moving short of a solution", "Run `duolayer check`.")


def _rounding(setup: Setup, end: Ending) -> Reason | None:
    """If the agents have solved the system that they were given, in its units, as well as numbers can."""
    solved, columns, x = setup.stacked.solutions, setup.network.column_of, end.snapshot.x
    left = end.gap
    if solved.known:
        mean = np.bincount(columns, x) / np.bincount(columns)
        left = np.linalg.norm(x - solved.closest(mean)[columns]) / (np.linalg.norm(x) or 1)
    if not left < 1e-12 * min(solved.condition or 1e3, 1e3):
        return None
    measure, key = (
        ("residual and disagreement", "tolerance") if end.gap > setup.goal.tolerance else ("error", "error")
    )
    units = ", or units in which the unknowns are alike in size" * (end.error > 1e-6)
    return Reason(f"rounding errors allow no smaller {measure}", f"Use a looser `stop.{key}`{units}.")


def _limit(setup: Setup, end: Ending) -> Reason:
    step = end.snapshot.step
    key = "wall" if step < setup.timing.limit else "steps" if step == setup.timing.steps else "time"
    ended, more = f"`stop.{key}` was reached", f"Raise `stop.{key}`, which `duolayer resume --set` can do"
    if step == setup.timing.last_possible:
        return Reason(f"simulated time ends after {TIME_LIMIT}", "Shorten `network.period`.")
    if step < setup.timing.calm:
        return Reason(f"{ended} with an event still ahead", f"{more}.")
    if end.unstable:
        reason = stability.cause(setup, end.snapshot)
        return Reason(f"{ended} with the error growing: {reason.cause}", reason.remedy)
    levelled = end.progress < 0.5 and step >= setup.timing.calm + setup.timing.patience
    reason = obstacles.lasting(setup, end.snapshot) or (
        levelled and (obstacles.seen(setup, end.snapshot, end.gap) or _rounding(setup, end))
    )
    if reason:
        return Reason(f"{ended}; {reason.cause}", reason.remedy)
    short = (
        f"{ended} before the tolerance"
        if end.gap > setup.goal.tolerance
        else f"{ended}; {_wrong(setup, end)}"
    )
    if not setup.choice.about.finishes and (reason := conditioning.trouble(setup)):
        hope = np.log(end.error / (setup.goal.error or 1e-3) + 1) < 100 * end.progress
        return Reason(f"{short}; {reason.cause}", reason.remedy + f" Or r{more[1:]}." * bool(hope))
    return Reason(short, f"{more}{_quicker(setup)}. {advice.exact(setup)}".strip())


def _wrong(setup: Setup, end: Ending) -> str:
    despite = ", though the residual is within the tolerance" * (end.gap <= setup.goal.tolerance)
    measure = "error" if setup.goal.solutions.known else "equilibrated residual"
    return f"the {measure} is still {end.error:.2g}{despite}"


def _quicker(setup: Setup) -> str:
    ways = [advice.quicker(setup), setup.choice.about.quicker]
    return f"; {' or '.join(filter(None, ways))} may take far fewer steps" * any(ways)
