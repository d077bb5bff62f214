"""`check`: what can be said of a scenario without running it."""

import math
from typing import Any

from ..analysis import tuning
from ..analysis.spectrum import CHECK
from ..clusters.threads import one_blas_thread
from ..results.folder import FORMAT
from ..results.text import plain
from ..scenarios.scenario import Problem
from ..scenarios.verdicts import conditioning, diagnosis
from ..scenarios.wiring.setup import Setup

_MANY_STEPS = 20_000


@one_blas_thread
def check(problem: Problem) -> dict[str, Any]:
    setup = Setup(problem, CHECK)
    network, solutions = setup.network, setup.solutions
    rates, options, decay = setup.choice.rates, setup.choice.options, setup.undelayed_decay
    efolds = max(math.log(1 / (setup.tolerance or 1e-6)), 0)
    stepped = "g_x" in options and setup.is_built_in
    steps = (
        math.ceil(efolds / decay.per_step) if decay and decay.per_step > 0 and not setup.hopeless else None
    )
    estimated = ["rank", "condition", "least_residual"] * solutions.estimated
    estimated += ["slowest_rate", "fastest_rate", "max_step"] * (not rates.exact)
    flow_steps = efolds * rates.fastest / rates.slowest if rates.slowest > 0 else 0
    one_sided = {
        ("rank", "at most"): solutions.estimated and not solutions.known,
        ("condition", "at least"): solutions.estimated and solutions.known,
        ("least_residual", "at most"): not solutions.known and solutions.consistent is False,
        ("slowest_rate", "at most"): not rates.settled,
        ("fastest_rate", "at least"): not (rates.settled or rates.exact),
        ("max_step", "at most"): not (rates.settled or rates.exact),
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
        "stored_per_agent": setup.stored,
        "method": setup.choice.keys,
        "tuned_from_whole_system": setup.choice.tuned,
        "step": options.get("h"),
        "period": setup.period / 1e9,
        "slowest_rate": rates.slowest,
        "fastest_rate": rates.fastest,
        "max_step": tuning.largest_step(rates, options.get("beta", 0) if stepped else 0),
        "expected_steps": steps,
        "estimated": [*estimated, "expected_steps"],
        "bounds": {key: side for (key, side), holds in one_sided.items() if holds},
        **_recommend(setup, flow_steps),
        "warnings": diagnosis.warnings(setup),
    }
    return plain(report)


def _recommend(setup: Setup, flow_steps: float) -> dict[str, str]:
    settled = setup.choice.rates.settled
    if setup.solutions.consistent is False:
        method, why = "admm", "only it reaches least squares"
    elif setup.is_faulty:
        method, why = "admm", "it tolerates delay and loss best"
    elif flow_steps > _MANY_STEPS or not settled:
        about = "about" if settled else "at least"
        method, why = "admm", f"the flow would take {about} {flow_steps:.0e} steps, and admm far fewer"
    else:
        method, why = "flow", "the paper's method is quick enough here"
    if reason := conditioning.trouble(setup):
        why += f"; {reason.cause}. {reason.remedy}"
    return {"recommended_method": method, "recommended_because": why}
