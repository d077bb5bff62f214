"""`check`: what can be said of a scenario without running it."""

import math
from typing import Any

from ..agents import registry
from ..analysis.spectrum import CHECK
from ..clusters.threads import one_blas_thread
from ..results.folder import FORMAT
from ..results.text import plain
from ..scenarios.verdicts import advice, conditioning, diagnosis, obstacles
from ..scenarios.wiring.problem import Problem, features
from ..scenarios.wiring.setup import Setup
from . import sparsity

_MANY_STEPS = 20_000


@one_blas_thread
def check(problem: Problem) -> dict[str, Any]:
    setup = Setup.of(problem, CHECK)
    network, solutions = setup.network, setup.goal.solutions
    choice, rates, decay = setup.choice, setup.choice.rates, setup.undelayed_decay
    efolds = max(math.log(1 / (setup.goal.tolerance or 1e-6)), 0)
    steps = (
        math.ceil(efolds / decay.per_step)
        if decay and decay.per_step > 0 and not setup.goal.hopeless
        else None
    )
    estimated = ["rank", "condition", "least_residual"] * solutions.estimated
    estimated += ["slowest_rate", "fastest_rate", "max_step"] * (not rates.exact)
    euler_steps = efolds * rates.fastest / rates.slowest if rates.slowest > 0 else 0
    one_sided = {
        ("rank", "at most"): solutions.estimated and not solutions.known,
        ("condition", "at least"): solutions.estimated and solutions.known,
        ("least_residual", "at most"): not solutions.known and solutions.consistent is False,
        ("slowest_rate", "at most"): rates.real and not rates.settled,
        ("fastest_rate", "at least" if rates.real else "at most"): not (rates.settled or rates.exact),
        ("max_step", "at most" if rates.real else "at least"): not (rates.settled or rates.exact),
        ("expected_steps", "at least"): steps and decay and not decay.exact,
    }
    report = {
        "format": FORMAT,
        "name": problem.script.name,
        "shape": [network.rows, network.columns],
        "nonzeros": problem.system.A.nnz,
        "rank": solutions.rank,
        "condition": solutions.condition,
        "consistency": solutions.consistent,
        "least_residual": solutions.floor,
        "layout": network.layout,
        "clusters": network.clusters,
        "agents": network.agents,
        "links": network.links,
        "copies": problem.topology.copies,
        **sparsity.report(setup),
        "stored_per_agent": setup.stored,
        "memory_per_agent": setup.memory,
        "method": choice.keys,
        "tuned_from_whole_system": setup.tuned,
        "step": choice.options.get("h"),
        "period": setup.period / 1e9,
        "slowest_rate": rates.slowest,
        "fastest_rate": rates.fastest,
        "max_step": None if choice.arrangement else choice.about.largest_step() or rates.largest_step,
        "expected_steps": steps,
        "estimated": [*estimated, "expected_steps"],
        "bounds": {key: side for (key, side), holds in one_sided.items() if holds},
        **_recommend(setup, euler_steps),
        "warnings": diagnosis.warnings(setup),
    }
    return plain(report)


def _recommend(setup: Setup, euler_steps: float) -> dict[str, Any]:
    own, about, exact = setup.plan.method.name, setup.choice.about, advice.exact_settings(setup)
    hard = (setup.goal.solutions.condition or math.inf) >= conditioning.ILL and setup.problem.system.A.nnz
    diverges = bool(setup.undelayed_decay and setup.undelayed_decay.per_step < 0)
    if about.finishes or (exact and (hard or (diverges and setup.choice.arrangement))):
        method, why, lines = exact.get("method", own), "it is exact in a few steps", exact
        if not about.finishes and (trouble := conditioning.trouble(setup)):
            why += f"; {trouble.cause}"
    else:
        method, why = _iteration(setup, euler_steps, diverges)
        lines, rescaling = advice.changing(setup, method), conditioning.rescaling(setup)
        if not lines:
            lines = {} if "method" in rescaling else rescaling
        elif scale := setup.model.method.scale or bool(rescaling):  # a new `method` replaces all its keys
            lines["method.scale"] = scale
        if trouble := conditioning.trouble(setup, exact=False):
            why += f"; {trouble.cause}" + f". {trouble.remedy}" * bool(rescaling or not lines)
    if not setup.goal.hopeless and (broken := obstacles.lasting(setup)):
        why, lines = f"{why.rstrip('. ')}. But first mend this: {broken.cause}", {}
    return {"recommended_method": method, "recommended_because": why, "suggested": lines}


def _iteration(setup: Setup, euler_steps: float, diverges: bool) -> tuple[str, str]:
    """The method, and why."""
    rates, has, usual = setup.choice.rates, features(setup.network), registry.DEFAULT.name
    fitting, robust = (registry.able(has, claim) for claim in ("least_squares", "robust"))
    if setup.goal.solutions.consistent is False and fitting:
        return fitting[0].name, "it reaches least squares"
    if not robust:
        able = (each.name for each in registry.able(has))
        return next(able, setup.plan.method.name), "it can take this graph"
    if setup.choice.arrangement and not diverges:
        return setup.plan.method.name, "the scenario asks for it"
    if setup.timing.is_faulty or setup.choice.arrangement:
        why = "it tolerates delay and loss best" if setup.timing.is_faulty else "it is stable"
        return robust[0].name, why
    if euler_steps > _MANY_STEPS or not rates.settled:
        method, about = robust[0].name, "about" if rates.settled else "at least"
        return method, f"the {usual} would take {about} {euler_steps:.0e} steps, and {method} far fewer"
    return usual, "the paper's method is quick enough here"
