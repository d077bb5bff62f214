"""From a checked scenario to a plan, with the yardsticks and the limits of its run."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ...agents import About, Messenger, registry
from ...agents.about import about_of
from ...agents.blame import blamed
from ...agents.channel_agent import Etiquette
from ...agents.stepper import MessengerStepper
from ...analysis import modes, tuning
from ...analysis.solutions import Solutions, solve
from ...analysis.spectrum import QUICK, Effort, Stacked
from ...clusters.network import Network
from ...clusters.plan import Conditions, Plan
from ...clusters.threads import one_blas_thread
from ...transport import draws
from ..schema.root_keys import Root
from . import budget, links, scaled, system
from .choice import Choice, choose
from .goal import Goal
from .problem import Problem
from .timing import Timing, default_period

_SMALL = 500  # states, up to which any affine method's modes are worked out


@dataclass(frozen=True)
class Setup:
    problem: Problem
    scale: bool | str  # `method.scale`, resolved
    stacked: Stacked  # the system as the agents get it
    choice: Choice
    plan: Plan
    goal: Goal
    timing: Timing

    @classmethod
    @one_blas_thread
    def of(cls, problem: Problem, effort: Effort = QUICK) -> "Setup":
        script, network, given = problem.script, problem.topology.network, problem.system
        solutions = _solutions(given)
        solved = scaled.of(script, given, solutions)
        goal = Goal.of(problem, solutions, solved.columns)
        stacked = Stacked(network, solved.A, solved.b, solved.solutions)
        choice = choose(script, problem.method, stacked, effort)
        model = script.model
        share = partial(system.shares, network=network, how=model.system.shares, seed=model.seed)
        with script.at("method", "name"), blamed(problem.method):
            _check_factors(choice)
        pairs, briefs, room = choice.arrangement[1:4] if choice.arrangement else (None, None, None)
        plan = Plan(
            network=network,
            A=stacked.A,
            b=share(solved.b),
            method=problem.method,
            options=choice.options,
            conditions=_conditions(problem, model.network.period or default_period(choice.period)),
            x0=problem.x0 / solved.columns[network.column_of],
            z0=problem.z0,
            seed=model.seed,
            drift=given.drift and given.drift.of(network.row_of, share(solved.rows)),
            pairs=pairs,
            briefs=briefs,
            room=None if room is None else np.asarray(room, np.int64),
        )
        with blamed(problem.method):
            plan = _with_capacities(plan)
            _try_a_step(plan)
            plan = plan.under(replace(plan.conditions, etiquette=_etiquette(problem, plan, choice, stacked)))
        timing = Timing.of(problem, plan, goal)
        _check_memory(problem, plan, timing)
        return cls(problem, solved.scale, stacked, choice, plan, goal, timing)

    @property
    def model(self) -> Root:
        return self.problem.script.model

    @property
    def network(self) -> Network:
        return self.plan.network

    @property
    def period(self) -> int:
        return self.plan.conditions.period

    @property
    def tuned(self) -> list[str]:
        """The keys that knowledge of the whole system chose."""
        on_change = self.model.network.on_change
        arranged = [self.choice.arrangement.name] if self.choice.arrangement else []
        shrink = ["shrink"] * bool(on_change and on_change.shrink == "auto")
        return self.choice.tuned + shrink + self.problem.topology.chosen + arranged

    @property
    def stored(self) -> dict[str, int]:
        """The most numbers that any agent holds of each kind."""
        return {kind: int(each.max()) for kind, each in self._numbers.items()}

    @property
    def memory(self) -> int:
        """About the most bytes that any agent holds in all, its factors included."""
        return 8 * int(np.max(sum(self._numbers.values()) + self.choice.about.factors()))

    @cached_property
    def _numbers(self) -> dict[str, np.ndarray]:
        network, plan = self.network, self.plan
        state = network.n + network.m * (not about_of(plan.method).merged) + np.diff(plan.memory_offsets)
        heard = network.n * plan.degrees[0] + network.m * plan.degrees[1]
        if plan.by_channel:
            heard = np.bincount(plan.channels.receiver, plan.depths * plan.parcel_sizes, network.agents)
        data = np.diff(plan.A.indptr[network.z_offsets]) + network.m
        return {"state": state, "data": data, "inbox": heard}

    @cached_property
    def undelayed_decay(self) -> modes.Decay | None:
        return _decay(self.plan, self.choice, self.stacked)


def _solutions(given: system.System) -> Solutions:
    """If b moves, the system counts as consistent only if it stays so."""
    found = solve(given.A, given.b, given.planted, bool(given.power))
    if not (given.drift and found.consistent and found.rank < len(given.b)):
        return found
    table, count = given.drift.table, given.drift.matrix.shape[1]
    signals = draws.normals(0, draws.PROBE, count if table is None else len(table))
    change = given.drift.matrix @ (signals if table is None else signals @ table / len(table))
    moved = solve(given.A, given.b + change, None, bool(given.power))
    return found if moved.consistent else replace(found, consistent=False, floor=moved.floor)


def _decay(plan: Plan, choice: Choice, stacked: Stacked) -> modes.Decay | None:
    """Of the error on a perfect network. None where it is too costly to find, or the method is not affine."""
    plan = replace(plan, drift=None) if plan.drift else plan
    with blamed(plan.method):
        if (decay := choice.about.decay()) is not None:
            return modes.Decay(decay, choice.rates.settled)
    small = stacked.solutions.known and stacked.size + plan.memory_offsets[-1] <= _SMALL
    return modes.slowest(plan, stacked.solutions) if small and not isinstance(plan.affine, str) else None


def _conditions(problem: Problem, period: int) -> Conditions:
    model = problem.script.model
    return Conditions(
        seed=model.network_seed,
        period=period,
        expire=model.network.expire or 0,
        profiles=problem.links.profiles,
        profile_of=problem.links.profile_of,
        samples=problem.links.samples,
        outages=problem.events.outages,
        crashes=problem.events.crashes,
        paces=links.paces(problem.script, problem.topology, period),
        logged=model.output.logged,
    )


def _etiquette(problem: Problem, plan: Plan, choice: Choice, stacked: Stacked) -> Etiquette:
    network = problem.script.model.network
    if not (spec := network.on_change):
        return Etiquette(network.sync)
    shrink = spec.shrink
    if shrink == "auto":
        if not (decay := _decay(plan, choice, stacked)) or decay.per_step <= 0:
            cause = "it would follow the method's rate of decay, which is not known here"
            raise problem.script.error(
                ("network", "on_change", "shrink"), cause, "Give a number, such as 0.004."
            )
        shrink = tuning.round_down(decay.per_step)
    return Etiquette(network.sync, spec.threshold, shrink, spec.refresh)


def _with_capacities(plan: Plan) -> Plan:
    if not issubclass(plan.method, Messenger):
        return plan
    capacities = np.zeros(len(plan.channels), np.int64)
    for agent in range(plan.network.agents):
        stepper = plan.stepper(agent)
        assert isinstance(stepper, MessengerStepper)
        capacities[plan.channels.out_of(agent)] = stepper.capacities
    return replace(plan, capacities=capacities)


def _try_a_step(plan: Plan) -> None:
    """Of one agent, so that a slip in a user's method is bad input and not a failed run."""
    stepper, heard = plan.started(0), []
    with np.errstate(all="ignore"):
        for channel in plan.channels.into(0) if plan.by_channel else ():
            sender = int(plan.channels.sender[channel])
            parcel = plan.started(sender).parcels()[plan.channels.out_of(sender).index(channel)]
            heard.append(None if parcel is None else (parcel, 0.0, True))
        send = stepper.parcels if plan.by_channel else stepper.publish
        send()
        stepper.step_on(heard) if plan.by_channel else stepper.step()
        send()


def _check_factors(choice: Choice) -> None:
    """Factors take a few copies while they are made; room is in the state, in messages and in snapshots."""
    factors, arranged = np.asarray(choice.about.factors(), float), choice.arrangement
    size = 16 * factors.sum() + 40 * factors.max() + (150 * float(np.sum(arranged.room)) if arranged else 0)
    remedy = "Use smaller blocks: more agents, with `split: auto` and `graph: coupling` on both layers."
    if arranged and arranged.size:
        lean = [each.name for each in registry.able((), "robust") if about_of(each).arrange is About.arrange]
        remedy += f" If no split makes them small, use `method: {lean[0]}` with `copies: needed`."
    budget.require(
        size, "the agents' factors" + (f", {arranged.size}," if arranged and arranged.size else ""), remedy
    )


def _check_memory(problem: Problem, plan: Plan, timing: Timing) -> None:
    period = plan.conditions.period
    shortest = min(period, int(plan.conditions.paces["period"].min()))
    queued = np.minimum(timing.delays[:, 1] / shortest, timing.limit * (period / shortest)) + 1
    with problem.script.at("network"):
        size = float(queued @ (32 * plan.width + 100))
        budget.require(size, "the messages in flight", "Shorten the delays, or lengthen the period.")
