"""Whether a run is unstable, said only on evidence, and what made it so."""

import numpy as np

from ...analysis import tuning
from ...clusters.snapshot import Snapshot
from ..wiring.choice import WITH_GAINS
from ..wiring.setup import Setup
from .history import History
from .obstacles import Reason


def unstable_step(setup: Setup) -> Reason | None:
    options = setup.choice.options
    if setup.plan.method.name not in WITH_GAINS:
        return None
    bound = tuning.largest_step(setup.choice.rates, options.get("beta", 0))
    if options["h"] < bound:
        return None
    cause = f"the step {options['h']:g} is beyond the stability bound {bound:.4g}"
    return Reason(cause, "Use `method.step: auto`, or a step below the bound.")


def is_proved(setup: Setup) -> bool:
    """Whether theory says that this run is stable."""
    return _is_sound(setup) and not setup.is_faulty


def is_growing(setup: Setup, history: History, step: int) -> bool:
    """Whether the error has grown steadily, and by more than a passing swing can explain."""
    growth = history.steady_growth(setup.calm, setup.fits_V)
    if is_proved(setup) or growth <= 0.5 or step < setup.calm + setup.patience:
        return False
    # Until the slowest mode has had its time, the error may rise like the square of time, and yet return.
    decay = setup.undelayed_decay
    settled = decay is not None and decay.exact and abs(decay.per_step) * (step - setup.calm) > 1
    return settled or growth > 3 * np.log(2)


def cause(setup: Setup, snapshot: Snapshot) -> Reason:
    """Of growth. It names only the faults that the run has met."""
    if reason := unstable_step(setup):
        return reason
    conditions, accounts = setup.plan.conditions, snapshot.statement(setup.plan)
    stale = bool(accounts["age"]["max"])
    faults = {
        "delay": stale and (setup.delays.any() or conditions.profiles["byte_time"].any()),
        "the agents' unequal clocks": not conditions.lockstep,
        "values left stale by lost messages": stale and accounts["dropped"],
        "expired links": accounts["expired"],
    }
    if not (met := [name for name, occurred in faults.items() if occurred]):
        return Reason("the method is unstable with these settings", "Try a smaller `method.step`.")
    listed = " or ".join(met)
    if not _is_sound(setup):
        cause = f"the method is unstable, in itself or through {listed}"
        return Reason(cause, "Run it on a perfect network to see which.")
    remedy = (
        "Bring the clocks' rates closer." if met == ["the agents' unequal clocks"] else "Lessen the faults."
    )
    if faults["delay"]:
        remedy = "`duolayer margin` finds how much delay it takes; a smaller step alone does not help."
    robust = "" if setup.plan.method.name == "admm" else " `method: admm` tolerates far more."
    return Reason(f"{listed} destabilise{'s' * (met == ['delay'])} the method", remedy + robust)


def _is_sound(setup: Setup) -> bool:
    """Whether the method is known to be stable on a perfect network."""
    return setup.is_built_in and not unstable_step(setup)
