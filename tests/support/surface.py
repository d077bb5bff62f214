"""All that a program can rely on, as plain data that two releases can be compared by."""

import csv
import importlib
import inspect
from enum import EnumType
from pathlib import Path
from typing import get_args, get_type_hints

import numpy as np
import typer

from duolayer.cli.app import app
from duolayer.scenarios import load, run
from duolayer.scenarios.schema import reference
from duolayer.studies import check, compare, margin, sweep


def parameters(function):
    own = inspect.signature(function).parameters.values()
    return [
        [each.name, each.kind.name, each.default is not each.empty and repr(each.default)] for each in own
    ]


def python():
    """Each public name's parameters, and its members'."""
    found = {}
    for module in (
        importlib.import_module(f"duolayer.{each}") for each in ("agents", "scenarios", "studies")
    ):
        for name in module.__all__:
            value, name = getattr(module, name), f"{module.__name__}.{name}"
            found[name] = parameters(value)
            for base in value.__mro__ if inspect.isclass(value) else ():
                members = {**vars(base).get("__annotations__", {}), **vars(base)}
                for key, member in members.items() if base.__module__.startswith("duolayer") else ():
                    if not key.startswith("_"):
                        found[f"{name}.{key}"] = parameters(member) if inspect.isfunction(member) else []
    return found


def flags():
    """Each command's arguments and flags, with their defaults and choices."""
    group = typer.main.get_command(app)
    found = [
        f"{name} {flag} default {getattr(each.default, 'value', each.default)}"
        for name, command in {"": group, **group.commands}.items()
        for each in command.params
        for flag in each.opts
        if not flag.endswith("-completion")  # Typer's own
    ]
    for command in (each.callback for each in app.registered_commands):
        for name, hint in get_type_hints(command).items():
            found += [f"{command.__name__} {name} = {word}" for word in choices(hint)]
    return sorted(found)


def choices(hint):
    return (
        list(hint)
        if isinstance(hint, EnumType)
        else [word for each in get_args(hint) for word in choices(each)]
    )


def scenario_keys():
    """Every path of keys, with its default and each word that it takes."""
    schema, found = reference.json_schema(), set()

    def walk(node, path):
        found.add(path)
        node = schema["$defs"][node["$ref"].rpartition("/")[2]] | node if "$ref" in node else node
        if isinstance(node.get("default"), str | int | float):
            found.add(f"{path} default {node['default']}")
        for word in node.get("enum") or [node["const"]] if {"enum", "const"} & set(node) else ():
            found.add(f"{path} = {word}")
        for each in [*node.get("anyOf", ()), *filter(None, [node.get("items")])]:
            walk(each, path)
        for key, each in node.get("properties", {}).items():
            walk(each, f"{path}.{key}".lstrip("."))

    walk(schema, "")
    return sorted(found - {""})


def key_paths(value, path=""):
    if isinstance(value, dict):
        return {found for key, each in value.items() for found in key_paths(each, f"{path}.{key}")} | {path}
    return {path}.union(*(key_paths(each, path) for each in (value if isinstance(value, list) else ())))


def outputs(folder):
    """The JSON keys, the files, the arrays and the CSV columns that each command gives."""
    short, vary = (
        load("paper_rows", {"stop.steps": 30}),
        {"method.step": [0.1], "network.agents.delay": [0, 1]},
    )
    answers = {
        "run": run(short, folder / "run", engine="compiled").summary,
        "fit": run("least_squares").summary,
        "wall": run(load(short, {"network.period": "1ms"}), clock="wall", processes=2).summary,
        "check": check(short),
        "margin": margin(short, folder / "margin", up_to=1),
        "compare": compare(short, folder / "compare"),
        "sweep": sweep(short, vary, folder / "sweep", processes=1),
    }
    names = {path for command, answer in answers.items() for path in key_paths(answer, command)}
    names |= {each.relative_to(folder).as_posix() for each in folder.glob("*/*.*")}
    names |= {f"states.npz {name}" for name in np.load(folder / "run" / "states.npz")}
    tables = ("run/trace.csv", "compare/compare.csv", "sweep/sweep.csv")
    columns = {name: next(csv.reader(Path(folder, name).read_text().splitlines())) for name in tables}
    return {"names": sorted(names), "columns": columns}
