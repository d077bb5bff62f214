"""Turns pydantic's findings into a key, a problem and a remedy."""

from collections.abc import Iterator
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from ...inputs.errors import suggest
from .root_keys import Root
from .values import shown

Keys = tuple[str | int, ...]

# What people know a key as from elsewhere.
_KNOWN_AS = {
    "bandwidth": "rate",
    "queue": "limit",
    "latency": "delay",
    "drop": "loss",
    "tol": "tolerance",
    "max_steps": "steps",
    "iterations": "steps",
    "h": "step",
    "topology": "graph",
    "path": "file",
    "type": "kind",
    "cols": "columns",
    "matrix": "A",
    "rhs": "b",
}
_EXPECTED = {
    "model_type": "keys and values",
    "list_type": "a list",
    "string_type": "text",
    "bool_type": "true or false",
}


def explain(error: ValidationError) -> tuple[Keys, str, str]:
    # A misspelt key also makes the right one missing, and the spelling is the thing to say.
    found = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    keys = tuple(key for key in found["loc"] if not (isinstance(key, str) and key[:1] + key[-1:] == "<>"))
    kind, value, context = found["type"], found["input"], found.get("ctx", {})
    if kind == "refused":
        return keys, context["problem"], context["remedy"]
    if kind == "extra_forbidden":
        return keys or found["loc"], "unknown key", _other_key(found["loc"])
    if kind == "missing":
        return keys, "this key is missing", f"Add `{keys[-1]}:`. `duolayer examples` shows whole scenarios."
    if kind == "literal_error" and "graph" in keys and isinstance(value, str) and set(value) & set("./"):
        return keys, f"{shown(value)} is no shape", f"For a file write {{file: {value[:200]}}}."
    if kind == "literal_error":
        choices = context["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return keys, f"{shown(value)} is not a choice here", suggest(value, choices)
    if kind == "form" and isinstance(value, dict) and "kind" in value and "kind: " in found["msg"]:
        kinds = found["msg"].partition("kind: ")[2].split(", ")
        return (*keys, "kind"), f"unknown kind {shown(value['kind'])}", suggest(value["kind"], kinds)
    if kind == "form" or kind in _EXPECTED:
        return keys, f"found {shown(value)}", f"Give {_EXPECTED.get(kind, found['msg'])}."
    return keys, f"{shown(value)} does not fit here", f"{found['msg'].replace('Input', 'It')}."


def _other_key(location: Keys) -> str:
    models: list[type[BaseModel]] = [Root]
    for key in location[:-1]:
        fields = [
            field
            for each in models
            for name, field in each.model_fields.items()
            if key in (name, field.alias)
        ]
        if fields:
            models = [model for field in fields for model in _models(field.annotation)]
        elif tagged := [each for each in models if key in _tags(each)]:
            models = tagged
    known = [field.alias or name for each in models for name, field in each.model_fields.items()]
    word = str(location[-1])
    return suggest(_KNOWN_AS[word] if _KNOWN_AS.get(word) in known else word, known)


def _models(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models(argument)


def _tags(model: type[BaseModel]) -> list[str]:
    fields = model.model_fields
    return [f"<{name}>" for name in (get_args(fields["kind"].annotation) if "kind" in fields else fields)]
