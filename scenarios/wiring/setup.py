"""From a checked scenario to a plan, with the yardsticks and the limits of its run."""

import inspect
import math
from functools import cached_property
from typing import Any

import numpy as np

from ...agents.registry import BUILT_IN, describe_failure
from ...agents.stepper import Stepper
from ...analysis import equilibration, modes, scaling, solutions, tuning
from ...analysis.measures import Measures
from ...analysis.spectrum import QUICK, Effort, Stacked
from ...clusters.plan import Conditions, Plan
from ...clusters.schedule import Schedule
from ...clusters.snapshot import start
from ...clusters.threads import one_blas_thread
from ...inputs import InputError
from ...transport import faults
from ..scenario import Problem
from . import budget, choice, links, system
from .goal import Goal

DEFAULT_STEPS, HOPELESS_STEPS = 1_000_000, 20_000
TIME_LIMIT = "73 years"  # `NEVER` nanoseconds


class Setup:
    @one_blas_thread
    def __init__(self, problem: Problem, effort: Effort = QUICK) -> None:
        self.problem, self.script, self.model = problem, problem.script, problem.script.model
        self.network = network = problem.topology.network
        A, b = problem.system.A, problem.system.b
        self.solutions = scaled = solutions.solve(A, b, problem.system.planted)
        self.tolerance = self.model.stop.tolerance
        unsolvable = self.solutions.consistent is False and (self.solutions.floor or 0) > self.tolerance
        least_squares = unsolvable and problem.method.name == "admm"
        # The tolerance lies below the least residual, and the method measures no other.
        self.hopeless = unsolvable and not least_squares

        columns, self.scale = np.ones(network.columns), False
        if self.model.method.scale:
            self.scale, factors = self._scaling()
            A, b, columns = factors.applied(A), factors.rows * b, factors.columns
            planted = problem.system.planted
            scaled = solutions.solve(A, b, None if planted is None else planted / columns)
        self.measures = Measures(
            network,
            problem.system.A,
            problem.system.b,
            self.solutions,
            problem.system.solution,
            columns,
            least_squares,
        )
        self.goal = Goal.of(self.model.stop, self.measures)
        self.stacked = Stacked(network, network.stack(A), scaled)
        self.choice = choice.choose(self.script, problem.method, self.stacked, effort)
        self.period = self.model.network.period or self._default_period()
        self.last_possible = (faults.NEVER - 1) // self.period
        self.schedule = Schedule(self.model.output.every)
        self.steps, self.limit = self._limits()
        conditions = Conditions(
            seed=self.model.seed,
            period=self.period,
            expire=self.model.network.expire or 0,
            profiles=problem.links.profiles,
            profile_of=problem.links.profile_of,
            samples=problem.links.samples,
            outages=problem.events.outages,
            crashes=problem.events.crashes,
            paces=links.paces(self.script, problem.topology, self.period),
        )
        self.plan = Plan(
            network=network,
            A=self.stacked.A,
            b=system.shares(b, network, self.model.system.shares, self.model.seed),
            method=problem.method,
            options=self.choice.options,
            conditions=conditions,
            x0=problem.x0 / columns[network.column_of],
            z0=problem.z0,
        )
        self._check_memory()
        self.is_built_in = problem.method in BUILT_IN.values()
        if not self.is_built_in:
            self._try_plugin()

    @cached_property
    def delays(self) -> np.ndarray:
        """The least, the mean and a long delay of each link."""
        conditions = self.plan.conditions
        ranges = [faults.delay_range(each, conditions.samples) for each in conditions.profile_list]
        return np.array(ranges)[conditions.profile_of]

    @cached_property
    def silence(self) -> float:
        """About the longest that a working link can keep its receiver waiting, in nanoseconds."""
        conditions = self.plan.conditions
        gap, outages = max(self.period, int(conditions.paces["period"].max())), conditions.outages.table
        cycles = np.where(outages["chance"] < 1, 1 - outages["chance"], 1)  # the share in which a flap is up
        longest = float((outages["every"] / cycles).max(initial=0))
        for profile in conditions.profile_list:
            passes = (1 - profile.loss) * (profile.leave if profile.enter else 1)
            queueing = profile.byte_time * 8 * self.network.width.max(initial=0) * profile.limit
            longest = max(longest, queueing + (gap / passes if passes else gap))
        return longest + int(self.delays[:, 2].max(initial=0))

    @cached_property
    def calm(self) -> int:
        """The first step with no event ahead."""
        # An expiry, and the return from one, come only when the last or the first message has arrived.
        late = 2 * self.silence if self.model.events and self.model.network.expire else 0
        return -(-(self.problem.events.last + round(late)) // self.period)

    @cached_property
    def patience(self) -> int:
        """A number of steps that is far longer than a message takes."""
        conditions = self.plan.conditions
        wait = 20 * self.silence + conditions.expire + int(conditions.paces["phase"].max())
        return max(100, math.ceil(wait / self.period))

    @property
    def fits_V(self) -> bool:
        """Whether rates are fitted to V, and not to the residual."""
        return self.measures.knows_V and self.problem.system.solution is None

    @property
    def is_random(self) -> bool:
        """Whether the ages of the values that a step uses vary, which keeps a drifting state trembling."""
        conditions = self.plan.conditions
        steady = all(each.steady or each.loss == 1 for each in conditions.profile_list)
        return not (steady and conditions.lockstep) or bool(conditions.outages.table["every"].any())

    @property
    def is_faulty(self) -> bool:
        """Whether a step can ever use a value that is not of the same instant."""
        conditions = self.plan.conditions
        steady = all(each.steady for each in conditions.profile_list) and not len(conditions.outages.table)
        return bool(self.delays.any()) or not (steady and conditions.lockstep)

    @cached_property
    def stored(self) -> dict[str, int]:
        """The most numbers that any agent holds of each kind."""
        network, plan = self.network, self.plan
        state = network.n + network.m * (plan.method.name != "projection") + np.diff(plan.memory_offsets)
        heard = network.n * network.degrees[0] + network.m * network.degrees[1]
        data = np.diff(plan.A.indptr[network.z_offsets]) + network.m
        return {"state": int(state.max()), "data": int(data.max()), "inbox": int(heard.max())}

    @cached_property
    def undelayed_decay(self) -> modes.Decay | None:
        """Of the error on a perfect network. None where it is too costly to find."""
        options, rates, plan = self.choice.options, self.choice.rates, self.plan
        if plan.method.name in choice.WITH_GAINS:
            return modes.Decay(
                tuning.decay_per_step(rates, options["h"], options.get("beta", 0)), rates.settled
            )
        if (
            not (self.is_built_in and self.solutions.known)
            or self.stacked.size + plan.memory_offsets[-1] > 500
        ):
            return None
        return modes.slowest(plan, self.stacked.solutions)

    def _scaling(self) -> tuple[bool | str, equilibration.Factors]:
        """`method.scale` as a resolved scenario gives it, and its factors."""
        A, recipe, floor = self.problem.system.A, self.model.method.scale, self.solutions.floor
        # A resolved scenario's settings, and its checkpoint's x, belong to one scaling for good.
        usual = "norms" if floor is not None and floor <= solutions.EXACT else "columns"
        resolved = {"format", "events", "output"} <= set(self.script.data)
        if not isinstance(recipe, str):
            fixed = resolved and not self.script.is_overridden(("method", "scale"))
            recipe = usual if fixed else scaling.best(A, self.solutions).recipe
        elif self.solutions.consistent is False and recipe not in ("uniform", "columns"):
            problem = f"{recipe} scales the rows, which would change the least-squares solution"
            raise self.script.error(("method", "scale"), problem, "Use `scale: true`.")
        return recipe == usual or recipe, equilibration.factors(A, recipe)

    def _default_period(self) -> int:
        """The step, unless it is so long that a run would reach the end of time."""
        period = max(1, round(min(self.choice.period, 1e9) * 1e9))
        return period if period * DEFAULT_STEPS < faults.NEVER else 10**9

    def _limits(self) -> tuple[int | None, int]:
        """`stop.steps` with its default worked out, and the step at which the run ends at the latest."""
        stop, steps = self.model.stop, self.model.stop.steps
        if steps is None and stop.time is None:
            waiting = -(-self.problem.events.last // self.period)
            steps = waiting + HOPELESS_STEPS if self.hopeless and self.tolerance else DEFAULT_STEPS
        limit = min(each for each in (steps, stop.time and -(-stop.time // self.period)) if each is not None)
        if limit > self.last_possible and not self.tolerance:
            problem = f"{limit:,} periods go beyond the {TIME_LIMIT} that can be simulated"
            raise self.script.error(("stop", "steps"), problem, "Take fewer, or shorten `network.period`.")
        return steps, min(limit, self.last_possible)

    def _check_memory(self) -> None:
        network, paces = self.network, self.plan.conditions.paces
        shortest = min(self.period, int(paces["period"].min()))
        queued = np.minimum(self.delays[:, 1] / shortest, self.limit * (self.period / shortest)) + 1
        with self.script.at("network"):
            size = float(queued @ (32 * network.width + 100))
            budget.require(size, "the messages in flight", "Shorten the delays, or lengthen the period.")
        if self.plan.method.name in ("projection", "admm"):
            side = network.m if self.plan.method.name == "projection" else np.minimum(network.n, 160)
            with self.script.at("method", "name"):
                budget.require(50 * float(side @ network.n), "the agents' factors", "Use smaller blocks.")

    def _try_plugin(self) -> None:
        """One step of one agent, so that a slip in a user's method is bad input and not a failed run."""
        plugin: Any = self.plan.method
        try:
            stepper = Stepper(self.plan.rule(0))
            stepper.bind(np.zeros(stepper.width))
            start(self.plan, 0, stepper)
            with np.errstate(all="ignore"):
                stepper.step()
        except Exception as error:
            file = getattr(getattr(inspect.unwrap(plugin.step), "__code__", None), "co_filename", None)
            problem, line = describe_failure(error, file)
            raise InputError(
                f"method {plugin.name!r} raised {problem}", "Mend the method.", file, line
            ) from error
