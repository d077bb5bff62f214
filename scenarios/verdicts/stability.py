"""Whether a run is unstable, said only on evidence, and what made it so."""

import numpy as np

from ...clusters.snapshot import Snapshot
from ..wiring.setup import Setup
from . import advice
from .history import History
from .obstacles import Reason

_CLOCKS = "the agents' unequal clocks"


def unstable_step(setup: Setup) -> Reason | None:
    h, bound = setup.choice.options.get("h"), setup.choice.about.largest_step()
    # On a large directed graph the bound is only one below which all is well.
    if h is None or bound is None or h < bound or not (setup.choice.rates.real or setup.choice.rates.exact):
        return None
    cause = f"the step {h:g} is beyond the stability bound {bound:.4g}"
    return Reason(cause, "Use `method.step: auto`, or a step below the bound.")


def is_proved(setup: Setup) -> bool:
    """Whether theory says that this run is stable."""
    about = setup.choice.about
    within = setup.choice.options.get("h", 0) < (about.largest_step() or np.inf)
    return about.stable and within and (about.finishes or not setup.timing.is_stale)


def is_growing(setup: Setup, history: History, step: int) -> bool:
    """Whether the error has grown steadily, and by more than a passing swing can explain."""
    growth = history.steady_growth(setup.timing.calm, setup.goal.fits_V)
    if is_proved(setup) or growth <= 0.5 or step < setup.timing.calm + setup.timing.patience:
        return False
    # Until the slowest mode has had its time, the error may rise like the square of time, and yet return.
    decay = setup.undelayed_decay
    settled = decay is not None and decay.exact and abs(decay.per_step) * (step - setup.timing.calm) > 1
    return settled or growth > 3 * np.log(2)


def cause(setup: Setup, snapshot: Snapshot) -> Reason:
    """Of growth. It names only the faults that the run has met."""
    if reason := unstable_step(setup):
        return reason
    conditions, accounts = setup.plan.conditions, snapshot.statement(setup.plan)
    stale = bool(accounts["age"]["max"]) and not conditions.etiquette.sync
    faults = {
        "delay": stale and (setup.timing.delays.any() or conditions.profiles["byte_time"].any()),
        _CLOCKS: not (conditions.lockstep or conditions.etiquette.sync),
        "values left stale by lost messages": stale and accounts["dropped"],
        "values left stale by sending on change": conditions.etiquette.threshold > 0,
        "expired links": accounts["expired"],
    }
    met, decay = [name for name, occurred in faults.items() if occurred], setup.undelayed_decay
    if not met or (decay and decay.per_step < 0):
        remedy = "Try a smaller `method.step`." if "h" in setup.choice.options else "Try other settings."
        exact = advice.exact(setup) if setup.choice.arrangement else ""
        return Reason("the method is unstable with these settings", f"{remedy} {exact}".strip())
    listed = " or ".join(met)
    if not (decay or (setup.choice.about.stable and setup.choice.rates.real)):
        cause = f"the method is unstable, in itself or through {listed}"
        return Reason(cause, "Run it on a perfect network to see which.")
    remedy = "Bring the clocks' rates closer." if met == [_CLOCKS] else "Lessen the faults."
    if faults["delay"]:
        remedy = "`duolayer margin` finds how much delay it takes; a smaller step alone does not help."
    if robust := advice.claiming(setup, "robust"):
        remedy += f" `method: {robust}` tolerates far more."
    waiting = " With `network.sync: true`, faults cost only time." * (not accounts["expired"] and stale)
    return Reason(f"{listed} destabilise{'s' * (met == ['delay'])} the method", remedy + waiting)
