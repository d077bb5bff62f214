"""The kinds of value that a scenario holds: durations, chances, rates and plain numbers."""

import math
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Annotated, Any

from pydantic import BeforeValidator, Discriminator, Field, PlainSerializer, WithJsonSchema
from pydantic_core import PydanticCustomError

from ...inputs.errors import InputError, suggest
from ...transport.faults import NEVER

UNITS = {"min": 60 * 10**9, "s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
_RATES = {"bit": 1, "kbit": 10**3, "mbit": 10**6, "gbit": 10**9}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?)\s*([a-z%/]*)\s*", re.ASCII)


def refuse(problem: str, remedy: str) -> PydanticCustomError:
    return PydanticCustomError("refused", "{problem}", {"problem": problem, "remedy": remedy})


def shown(value: Any) -> str:
    text = "nothing" if value is None else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def _number(value: Any) -> float:
    if isinstance(value, str) and re.fullmatch(r"[-+]?\d+,\d+", value.strip()):
        raise refuse(f"{value!r} is text", "Write decimals with a point.")
    if isinstance(value, complex) or (
        isinstance(value, str) and re.fullmatch(r"[-+(\d.e ]*\d[ij]\)?", value)
    ):
        raise refuse(f"{value!r} is complex", "Only real systems are solved; split real and imaginary parts.")
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise refuse(f"expected a number, found {shown(value)}", "Write a number such as 2, 0.5 or 1e-3.")
    if not abs(value) < 1e150:
        name = "NaN" if value != value else shown(value)
        raise refuse(f"{name} is not a usable number", "Write a finite number below 1e150.")
    return value


def _whole(value: Any) -> int:
    if _number(value) != int(value) or abs(value) >= 2**63:
        raise refuse(
            f"expected a whole number, found {shown(value)}", "Write one such as 4, of up to 18 digits."
        )
    return int(value)


def _quantity(value: Any, units: dict[str, Any], plain: Any, what: str, example: str) -> Decimal:
    """A number, or a number with one of the units, in exact arithmetic: 0.14 s is not 0.14 * 1e9 ns."""
    if not isinstance(value, str):
        amount = Decimal(str(_number(value))) * plain
    elif not (match := _QUANTITY.fullmatch(value.lower().replace("µ", "u").replace("μ", "u"))):
        raise refuse(f"{shown(value)} is not {what}", f"Write {example}.")
    elif (unit := match[2].removesuffix("/s")) and unit not in units:
        raise refuse(f"{match[2]!r} is not a unit of {what}", suggest(unit, units))
    else:
        amount = Decimal(match[1]) * units.get(unit, plain)
    if amount < 0:
        raise refuse(f"{what} cannot be negative, found {value}", f"Write {example}.")
    return amount


def nanoseconds(value: Any) -> int:
    amount = _quantity(value, UNITS, UNITS["s"], "a duration", "seconds, or use a unit, as in 20ms")
    if amount >= NEVER:
        raise refuse(f"{value} is too long", "Times go up to 70 years.")
    return round(amount)


def flag_duration(flag: str, value: Any) -> int:
    try:
        return nanoseconds(value)
    except PydanticCustomError as error:
        raise InputError(error.message(), (error.context or {})["remedy"], key=flag) from None


def duration_text(time: int) -> str:
    unit = next((name for name in ("s", "ms", "us") if time >= UNITS[name] or not time), "ns")
    return f"{(Decimal(time) / UNITS[unit]).normalize():f}{unit}"


def _chance(value: Any) -> float:
    chance = _quantity(value, {"%": Decimal("0.01")}, 1, "a probability", "0.1 or 10%")
    if chance > 1:
        raise refuse(f"a probability cannot be above 1, found {value}", "Write 0.1 or 10% for one in ten.")
    return float(chance)


def _rate(value: Any) -> float:
    rate = float(_quantity(value, _RATES, 1, "a rate", "bits per second, or use a unit, as in 64kbit"))
    if not 1 <= rate < math.inf:
        raise refuse(
            f"a rate of {value} carries nothing", "Give at least 1bit, or cut the link with an event."
        )
    return rate


def _text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


def _schema(name: str, pattern: str) -> WithJsonSchema:
    forms = [{"type": "number", "minimum": 0}, {"type": "string", "pattern": rf"^[0-9.eE+-]+ *({pattern})$"}]
    return WithJsonSchema({"anyOf": forms, "$comment": name})


Number = Annotated[float, BeforeValidator(_number)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_number)]
Whole = Annotated[int, Field(ge=0), BeforeValidator(_whole)]
Signed = Annotated[int, BeforeValidator(_whole)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_whole)]
Fraction = Annotated[float, Field(ge=0, lt=1), BeforeValidator(_number)]
Text = Annotated[str, BeforeValidator(_text)]
Flag = Annotated[bool, Field(strict=True)]
Chance = Annotated[float, BeforeValidator(_chance), _schema("probability", "%")]
Rate = Annotated[float, BeforeValidator(_rate), _schema("rate", "[kKmMgG]?bit(/s)?")]
Duration = Annotated[
    int, BeforeValidator(nanoseconds), PlainSerializer(duration_text), _schema("duration", "|".join(UNITS))
]


def by_form(choose: Callable[[Any], Any], expected: str) -> Discriminator:
    """Picks a union's member from the form of the value, so that an error speaks of that member alone.

    A member's tag is its name in angle brackets; a mapping with a `kind` has that for a name.
    """

    def tag(value: Any) -> str:
        return f"<{choose(getattr(value, '__dict__', value))}>"

    return Discriminator(tag, custom_error_type="form", custom_error_message=expected)


def form(value: Any) -> Any:
    if isinstance(value, dict):
        return next((key for key in ("file", "edges") if key in value), value.get("kind", "mapping"))
    return "list" if isinstance(value, list) else "text" if isinstance(value, str) else "number"
