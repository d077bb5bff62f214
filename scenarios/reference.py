"""The scenario's JSON Schema, and the reference page that is generated from it."""

import json
from collections.abc import Iterator
from typing import Any

from .schema import Root

_KINDS = {"integer": "whole number", "string": "text", "boolean": "true or false", "object": "mapping"}
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_INTRODUCTION = """# Scenario reference

Generated from the schema by `duolayer schema --markdown`. [Scenarios](scenarios.md) shows how the keys go together.
A *duration* is seconds, or has a unit: `ns`, `us`, `ms`, `s`, `min`. A *probability* is `0.1` or `10%`.
A *rate* is bits per second, or has a unit: `bit`, `kbit`, `Mbit`, `Gbit`. An empty value means the default."""


def json_schema() -> dict[str, Any]:
    schema = _tidy(Root.model_json_schema())
    schema["properties"]["method"]["anyOf"].append({"type": "string"})
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema, "title": "Scenario"}


def _tidy(node: Any) -> Any:
    """Unions whose members overlap are `anyOf`, and a default says nothing where it is only a nested default."""
    if isinstance(node, list):
        return [_tidy(each) for each in node]
    if not isinstance(node, dict):
        return node
    names = {
        "oneOf": "anyOf",
        "ge": "minimum",
        "gt": "exclusiveMinimum",
        "le": "maximum",
        "lt": "exclusiveMaximum",
    }
    kept = {
        key: value
        for key, value in node.items()
        if key != "title" and not (key == "default" and value is None)
    }
    return {names.get(key, key): _tidy(value) for key, value in kept.items()}


def page() -> str:
    schema = json_schema()
    parts, lines, seen = [("Scenario", schema)], [_INTRODUCTION], {"Scenario"}
    file_keys = set(schema["$defs"]["File"]["properties"]) - {"file"}
    for name, part in parts:
        keys = part["properties"]
        shared = file_keys if name != "File" and file_keys <= set(keys) else set()
        about = " ".join(
            [
                *part.get("description", "").split(),
                *["It also takes the keys of [File](#file)."] * bool(shared),
            ]
        )
        lines += [
            "",
            f"## {name.removesuffix('Part')}",
            *["", about] * bool(about),
            "",
            "| key | value | default | meaning |",
            "|---|---|---|---|",
        ]
        for key in (each for each in keys if each not in shared):
            entry, default = keys[key], keys[key].get("default", {})
            default = (
                "required"
                if key in part.get("required", ())
                else ""
                if default in ({}, []) or isinstance(default, dict)
                else f"`{json.dumps(default).strip(chr(34))}`"
            )
            lines.append(
                f"| `{key}` | {', '.join(dict.fromkeys(_forms(entry)))} | {default} | {entry.get('description', '')} |"
            )
            for other in _references(entry):
                if other not in seen:
                    seen.add(other)
                    parts.append((other, schema["$defs"][other]))
    return "\n".join(lines)


def _references(entry: dict[str, Any]) -> Iterator[str]:
    if "$ref" in entry:
        yield entry["$ref"].rpartition("/")[2]
    for each in [*entry.get("anyOf", ()), *([entry["items"]] if "items" in entry else ())]:
        yield from _references(each)


def _forms(entry: dict[str, Any]) -> Iterator[str]:
    if "$comment" in entry:
        yield entry["$comment"]
    elif "$ref" in entry:
        name = next(_references(entry)).removesuffix("Part")
        yield f"[{name}](#{name.lower()})"
    elif "anyOf" in entry:
        forms: list[str] = []
        for each in entry["anyOf"]:
            own = list(_forms(each))
            same = each.get("type") == "array" and forms and own == [f"list of {' or '.join(forms)}"]
            forms += ["a list of these"] if same else own
        yield from forms
    elif "enum" in entry or "const" in entry:
        yield from (f"`{value}`" for value in entry.get("enum") or [entry["const"]])
    elif entry["type"] == "array":
        yield f"{'pair' if entry.get('maxItems') == 2 else 'list'} of {' or '.join(_forms(entry['items']))}"
    elif entry["type"] != "null":
        bounds = [f"{sign} {entry[key]:g}" for key, sign in _BOUNDS.items() if key in entry]
        yield " ".join([_KINDS.get(entry["type"], entry["type"]), *bounds])
