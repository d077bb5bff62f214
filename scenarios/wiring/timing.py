"""How long a run may take, and how long its network can keep an agent waiting."""

import math
from dataclasses import dataclass

import numpy as np

from ...clusters.plan import Plan
from ...clusters.schedule import Schedule
from ...transport import faults
from ...transport.outages import RESET
from .goal import Goal
from .problem import Problem

DEFAULT_STEPS, HOPELESS_STEPS = 1_000_000, 20_000
TIME_LIMIT = "73 years"  # `NEVER` nanoseconds


@dataclass(frozen=True)
class Timing:
    """Times are in nanoseconds."""

    schedule: Schedule
    steps: int | None  # `stop.steps`, with its default worked out
    time: int | None  # and `stop.time`
    limit: int  # the step at which the run ends at the latest
    last_possible: int
    delays: np.ndarray  # the least, the mean and a long delay of each link
    silence: float  # about the longest that a working link can keep its receiver waiting
    patience: int  # a number of steps that is far longer than that
    calm: int  # the first step with no event ahead
    is_random: bool  # whether the ages of values vary, which keeps a drifting state trembling
    is_faulty: bool  # whether the network is less than perfect
    is_stale: bool  # whether a step can use another value than it would on a perfect network

    @classmethod
    def of(cls, problem: Problem, plan: Plan, goal: Goal) -> "Timing":
        model, conditions, period = problem.script.model, plan.conditions, plan.conditions.period
        profiles, outages, etiquette = conditions.profile_list, conditions.outages.table, conditions.etiquette
        delays = np.array([faults.delay_range(each, conditions.samples) for each in profiles])[
            conditions.profile_of
        ]
        silence = _longest_gap(plan) + int(delays[:, 2].max(initial=0))
        wait = 20 * silence + conditions.expire + int(conditions.paces["phase"].max())
        # An expiry, and the return from one, come only when the last or the first message has arrived.
        late = 2 * silence if model.events and conditions.expire else 0
        even = conditions.lockstep and all(each.steady or each.loss == 1 for each in profiles)
        steady = conditions.lockstep and all(each.steady for each in profiles) and not len(outages)
        faulty = bool(delays.any()) or not steady
        kicked = bool(conditions.expire) or RESET in conditions.crashes.table["cause"]
        last_possible = (faults.NEVER - 1) // period
        return cls(
            Schedule(model.output.every, dense=plan.drift is not None),
            *_limits(problem, period, goal, last_possible),
            last_possible=last_possible,
            delays=delays,
            silence=silence,
            patience=max(100, math.ceil(wait / period)),
            calm=-(-(problem.events.last + round(late)) // period),
            is_random=not even or bool(outages["every"].any()),
            is_faulty=faulty,
            is_stale=(faulty and (kicked or not etiquette.sync)) or etiquette.threshold >= 0,
        )


def default_period(seconds: float) -> int:
    """The method's own, unless that is so long that a run would reach the end of time."""
    period = max(1, round(min(seconds, 1e9) * 1e9))
    return period if period * DEFAULT_STEPS < faults.NEVER else 10**9


def _longest_gap(plan: Plan) -> float:
    conditions = plan.conditions
    tick, outages = max(conditions.period, int(conditions.paces["period"].max())), conditions.outages.table
    gap = tick * conditions.etiquette.refresh
    cycles = np.where(outages["chance"] < 1, 1 - outages["chance"], 1)  # the share in which a flap is up
    longest = float((outages["every"] / cycles).max(initial=0))
    for profile in conditions.profile_list:
        passes = (1 - profile.loss) * (profile.leave if profile.enter else 1)
        queueing = profile.byte_time * 8 * plan.width.max(initial=0) * profile.limit
        longest = max(longest, queueing + (gap / passes if passes else gap))
    return longest


def _limits(
    problem: Problem, period: int, goal: Goal, last_possible: int
) -> tuple[int | None, int | None, int]:
    stop = problem.script.model.stop
    steps, time = stop.steps, problem.system.span if stop.time is None and stop.steps is None else stop.time
    if steps is None and time is None:
        waiting = -(-problem.events.last // period)
        steps = waiting + HOPELESS_STEPS if goal.hopeless and goal.tolerance else DEFAULT_STEPS
    limit = min(each for each in (steps, time and -(-time // period)) if each is not None)
    if limit > last_possible and not goal.tolerance:
        cause = f"{limit:,} periods go beyond the {TIME_LIMIT} that can be simulated"
        raise problem.script.error(("stop", "steps"), cause, "Take fewer, or shorten `network.period`.")
    return steps, time, min(limit, last_possible)
