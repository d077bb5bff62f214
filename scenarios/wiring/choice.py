"""The scenario's `method`: its keys checked, and every `auto` worked out."""

import math
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from ...agents import About, Arrangement, Key, Messenger, Method, registry
from ...agents.about import about_of
from ...agents.blame import blamed
from ...analysis import tuning
from ...analysis.spectrum import Effort, Rates, Stacked
from ...analysis.whole import WholeSystem
from ...inputs import InputError, suggest
from ..schema.complaints import explain
from ..schema.method_keys import Gains, model_of, own_options
from ..schema.script import Script


@dataclass(frozen=True)
class Choice:
    about: About
    options: dict[str, Any]  # for the `Method`
    keys: dict[str, Any]  # the same, as a scenario would give them
    tuned: list[str]  # the keys that knowledge of the whole system chose
    period: float  # the default, in seconds
    arrangement: Arrangement | None

    @property
    def rates(self) -> Rates:
        """Of Q, with these gains. A method that arranges its own messages has nothing to do with Q."""
        return Rates(math.nan, math.nan) if self.arrangement else self.about.whole.rates()


def given_options(script: Script, method: type[Method]) -> dict[str, Any]:
    """The method's own options as the scenario sets them, with their defaults."""
    spec, own, model = script.model.method, own_options(method), model_of(method)

    def refuse(key: str, problem: str, remedy: str = "") -> InputError:
        return script.error(("method", key), problem, remedy or f"Remove it, or add --set method.{key}=null.")

    if "gains" not in method.options and (spec.gains == "auto" or set(dict(spec.gains).values()) != {1}):
        raise refuse("gains", f"{method.name} has no gains")
    given = spec.model_extra or {}
    for key in sorted(key for key, value in given.items() if key not in own and value is not None):
        if owners := [each.name for each in registry.BUILT_IN.values() if key in own_options(each)]:
            raise refuse(key, f"this key belongs to {' and '.join(owners)}, not to {method.name}")
        raise refuse(
            key, "unknown key", suggest("step" if key == "h" else key, [*own, *type(spec).model_fields])
        )
    try:
        typed = model.model_validate({key: given[key] for key in given if isinstance(own.get(key), Key)})
    except ValidationError as error:
        keys, problem, remedy = explain(error)
        raise script.error(("method", *keys), problem, remedy) from None
    return {key: given.get(key, each) for key, each in own.items()} | typed.model_dump(
        by_alias=True, warnings=False
    )


def choose(script: Script, method: type[Method], stacked: Stacked, effort: Effort) -> Choice:
    spec, options = script.model.method, given_options(script, method)
    auto = [name for name in options if isinstance(method.options[name], Key) and options[name] == "auto"]
    step = None if spec.step == "auto" else spec.step
    with script.at("method", "gains"):
        gains = tuple(dict(spec.gains).values()) if isinstance(spec.gains, Gains) else tuning.gains(stacked)
    if "h" in method.options:
        default = method.options["h"]
        options = {"h": step or getattr(default, "default", default) or "auto"} | options
        auto = ["h"] * (options["h"] == "auto") + auto
    if "gains" in method.options:
        options = {"gains": dict(zip(Gains.model_fields, gains, strict=True))} | options
    whole: Any = WholeSystem(stacked, (gains[0], gains[1]), step, effort, bool(script.model.system.drift))
    with blamed(method):
        tuned = about_of(method)(whole, options).tune() if auto else {}
        if missing := [name for name in auto if name != "h" and name not in tuned]:
            problem = f"method {method.name!r} does not tune this key"
            raise script.error(
                ("method", missing[0]), problem, "Give a value, or return one from `About.tune`."
            )
        options = options | {name: float(tuned[name]) if name in tuned else whole.step() for name in auto}
        about = about_of(method)(whole, options)
        period = about.period()
        with script.at("method"):
            arrangement = about.arrange() if issubclass(method, Messenger) else None
    keys = {"name": method.name, "scale": bool(spec.scale)} | {
        _key(name): each for name, each in options.items()
    }
    chosen = ["scale"] * bool(spec.scale) + ["gains"] * (spec.gains == "auto") + list(map(_key, auto))
    return Choice(about, options, keys, chosen, period, arrangement)


def _key(option: str) -> str:
    return "step" if option == "h" else option
