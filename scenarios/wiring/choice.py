"""The scenario's `method`, with every `auto` worked out."""

from dataclasses import dataclass
from typing import Any

from ...agents.method import Method
from ...analysis import tuning
from ...analysis.spectrum import QUICK, THOROUGH, Effort, Rates, Stacked
from ...inputs import suggest
from ..schema.root_keys import BuiltInMethod, Gains
from ..schema.script import Script

_OWN_KEYS = {"beta": "momentum", "rho": "admm", "sigma": "admm", "alpha": "admm"}
WITH_GAINS = ("flow", "momentum")


@dataclass(frozen=True)
class Choice:
    options: dict[str, Any]  # for the `Method`
    keys: dict[str, Any]  # the same, as a scenario would give them
    tuned: list[str]  # the keys that knowledge of the whole system chose
    rates: Rates  # of Q, with these gains
    period: float  # the default, in seconds


def check_keys(script: Script, method: type[Method]) -> None:
    spec = script.model.method

    def refuse(key: str, problem: str, remedy: str = "") -> None:
        raise script.error(("method", key), problem, remedy or f"Remove it, or add --set method.{key}=null.")

    if method.name not in WITH_GAINS and (spec.gains == "auto" or set(dict(spec.gains).values()) != {1}):
        refuse("gains", f"{method.name} has no gains")
    for key in sorted(spec.model_fields_set):
        if isinstance(spec, BuiltInMethod) and _OWN_KEYS.get(key, method.name) != method.name:
            refuse(key, f"this key belongs to {_OWN_KEYS[key]}, not to {method.name}")
    for key in spec.model_extra or ():
        if key not in method.options or key == "h":
            refuse(key, "unknown key", suggest(key, [*set(method.options) - {"h"}, "name", "step", "scale"]))


def choose(script: Script, method: type[Method], stacked: Stacked, effort: Effort = QUICK) -> Choice:
    spec: Any = script.model.method
    keys: dict[str, Any] = {"name": method.name, "scale": bool(spec.scale)}
    tuned = ["scale"] * bool(spec.scale)
    gains = (
        (spec.gains.consensus, spec.gains.conservation)
        if isinstance(spec.gains, Gains)
        else tuning.gains(stacked)
    )
    h = None if spec.step == "auto" else spec.step
    needs_slowest = method.name == "momentum" and "auto" in (spec.step, spec.beta)
    rates = stacked.rates(*gains, THOROUGH if needs_slowest else effort)
    period = h or tuning.flow_step(rates)

    options: dict[str, Any] = {}
    if method.name in WITH_GAINS:
        options = {"h": period, "g_x": gains[0], "g_z": gains[1]}
        if method.name == "momentum":
            options["h"], options["beta"] = tuning.momentum(
                rates, h, None if spec.beta == "auto" else spec.beta
            )
        keys["gains"] = {"consensus": gains[0], "conservation": gains[1]}
    elif method.name == "admm":
        given = {key: getattr(spec, key) for key in method.options if getattr(spec, key) != "auto"}
        options = tuning.admm(stacked.network, stacked.solutions) | given
    elif not isinstance(spec, BuiltInMethod):
        options = method.options | (spec.model_extra or {})
        if "h" in options:
            options["h"] = period = h or options["h"] or period
            spec = spec.model_copy(update={"step": h or method.options["h"] or "auto"})
    keys |= {
        "step" if key == "h" else key: value for key, value in options.items() if key not in ("g_x", "g_z")
    }
    tuned += [key for key in keys if getattr(spec, key, None) == "auto"]
    return Choice(options, keys, tuned, rates, period)
