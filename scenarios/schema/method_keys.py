"""The scenario's `method`: the keys that all have, and a model for those that each declares."""

from functools import cache
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, Tag, create_model, model_validator

from ...agents import Key, Method, registry
from .parts import Part
from .values import Flag, Number, Positive, Signed, Text, by_form


class Gains(Part):
    consensus: Positive = Field(1.0, description="g_x.")
    conservation: Positive = Field(1.0, description="g_z.")


Recipe = Literal["uniform", "columns", "rows", "norms", "logs"]
_Auto = Annotated[Literal["auto"], Tag("<True>")]
_AUTO = by_form(lambda value: isinstance(value, str) and value.isalpha(), "auto or a value")


class MethodPart(Part):
    """A method has its own keys beside these. Every `auto` uses the whole system, which real agents lack."""

    model_config = ConfigDict(extra="allow")

    name: Text = Field(registry.DEFAULT.name, description=f"{', '.join(registry.BUILT_IN)} or a plug-in.")
    step: Annotated[_Auto | Annotated[Positive, Tag("<False>")], _AUTO] = Field(
        "auto", description="The step h. For a method without one, only the default period."
    )
    gains: Annotated[_Auto | Annotated[Gains, Tag("<False>")], _AUTO] = Field(
        Gains.model_construct(), description="For a method that has them. The paper's are 1."
    )
    scale: Annotated[
        Annotated[Flag, Tag("<False>")] | Annotated[Recipe, Tag("<True>")],
        by_form(lambda value: isinstance(value, str), "true or false"),
    ] = Field(False, description="Equilibrate A first, by the best recipe or by one that is named.")

    @model_validator(mode="before")
    @classmethod
    def _by_name(cls, data: Any) -> Any:
        return {"name": data} if isinstance(data, str) else data


def own_options(method: type[Method]) -> dict[str, Any]:
    """Those that are not filled from `step` and `gains`."""
    return {name: each for name, each in method.options.items() if name not in ("h", "gains")}


@cache
def model_of(method: type[Method]) -> type[Part]:
    """For the options that are `Key`s. The fields are numbered, since a model reserves some names."""
    keys = {name: each for name, each in own_options(method).items() if isinstance(each, Key)}
    fields: dict[str, Any] = {
        f"key{i}": (_type_of(key), Field(key.default, alias=name, description=key.description))
        for i, (name, key) in enumerate(keys.items())
    }
    about = (vars(method).get("__doc__") or "").strip().partition("\n")[0]
    return create_model(f"Method {method.name}", __base__=Part, __doc__=about, **fields)


def _type_of(key: Key) -> Any:
    if key.choices:
        return Literal[tuple(key.choices)]  # type: ignore[valid-type]
    if isinstance(key.default, bool | str) and key.default != "auto":
        return Flag if isinstance(key.default, bool) else Text
    bounds = Field(gt=key.above, ge=key.at_least, lt=key.below, le=key.at_most)
    number = Annotated[Signed if isinstance(key.default, int) else Number, bounds]
    return Annotated[_Auto | Annotated[number, Tag("<False>")], _AUTO] if key.default == "auto" else number
