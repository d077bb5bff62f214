"""Finds a method by name: built in, handed over by the user, or installed as an entry point."""

import runpy
from collections.abc import Iterable
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, get_args

from ..inputs.errors import InputError, suggest
from .about import FEATURES, Key, about_of
from .blame import describe_failure
from .method import Like, Method
from .methods.admm import Admm
from .methods.elimination import Elimination
from .methods.flow import Flow
from .methods.momentum import Momentum
from .methods.projection import Projection
from .methods.schwarz import Schwarz

BUILT_IN: dict[str, type[Method]] = {
    method.name: method for method in (Flow, Momentum, Admm, Projection, Elimination, Schwarz)
}
DEFAULT = Flow
ENTRY_POINTS = "duolayer.methods"

Plugin = type[Method] | str | Path

_TAKEN = {*dir(Method), "A", "At", "b", "block", "name", "scale"}
_PLUGIN = f"{__package__}.methods.plugin"  # so that a copy of a built-in method's file finds its imports


def find(name: str, plugins: Iterable[type[Method]]) -> type[Method]:
    known = BUILT_IN | {plugin.name: plugin for plugin in plugins}
    if name in known:
        return known[name]
    installed = entry_points(group=ENTRY_POINTS)
    if name not in installed.names:
        remedy = suggest(name, [*known, *installed.names])
        raise InputError(f"no method is called {name!r}", f"{remedy} Pass your own with --plugin FILE.")
    try:
        loaded = installed[name].load()
    except Exception as error:
        raise InputError(
            f"the installed method {name!r} does not load: {error!r}", "Reinstall it."
        ) from error
    return _checked(loaded, None)


def load(plugins: Plugin | Iterable[Plugin]) -> list[type[Method]]:
    """The methods among these classes and Python files."""
    methods = []
    for plugin in [plugins] if isinstance(plugins, str | Path | type) else plugins:
        methods += _from_file(Path(plugin)) if isinstance(plugin, str | Path) else [_checked(plugin, None)]
    return methods


def able(features: Iterable[str], *claims: str) -> list[type[Method]]:
    """The built-in methods that can take these features, and make these claims of `About`."""
    return [
        method
        for method in BUILT_IN.values()
        if not set(features) & set(about_of(method).cannot)
        and all(getattr(about_of(method), claim) for claim in claims)
    ]


def _from_file(path: Path) -> list[type[Method]]:
    if not path.is_file():
        raise InputError("no such plug-in file", "Give the path of a Python file.", path)
    try:
        names = runpy.run_path(str(path), run_name=_PLUGIN)
    except Exception as error:
        problem, _, line = describe_failure(error, {str(path)})
        raise InputError(problem, "Mend the plug-in; `python FILE` shows more.", path, line) from error
    classes = [value for value in names.values() if isinstance(value, type) and issubclass(value, Method)]
    own = [each for each in classes if each.__module__ == _PLUGIN and "name" in vars(each)]
    if not own:
        raise InputError("it defines no method", "Subclass duolayer.agents.Method and set `name`.", path)
    return [_checked(each, path) for each in own]


def _checked(method: Any, file: Path | None) -> type[Method]:
    if not (isinstance(method, type) and issubclass(method, Method) and hasattr(method, "name")):
        raise InputError(f"{method!r} is no method", "Subclass duolayer.agents.Method and set `name`.", file)
    if BUILT_IN.get(method.name, method) is not method:
        raise InputError(f"{method.name!r} is a built-in method", "Give yours another `name`.", file)
    if taken := sorted(set(method.options) & _TAKEN | set(method.memory) & {"x", "z"}):
        remedy = "Rename it. An option named `h` receives the scenario's `method.step`."
        raise InputError(f"method {method.name!r} uses the reserved name {taken[0]!r}", remedy, file)
    for name, like in method.memory.items():
        if not (like in get_args(Like) or (isinstance(like, tuple) and all(map(_is_size, like)))):
            remedy = f"{suggest(like, get_args(Like))} Or give a tuple of sizes."
            raise InputError(f"memory {name!r} has the shape {like!r}", remedy, file)
    for feature in about_of(method).cannot:
        if feature not in FEATURES:
            raise InputError(f"`cannot` names the unknown {feature!r}", suggest(feature, FEATURES), file)
    copies = about_of(method).copies
    if not (isinstance(copies, tuple | list) and copies and set(copies) <= {"all", "needed", "own"}):
        raise InputError(f"`copies` is {copies!r}", 'Give a tuple, such as ("all", "needed").', file)
    for name, key in method.options.items():
        if isinstance(key, Key) and not isinstance(key.default, bool | int | float | str):
            remedy = "Give a number, text, true or false; or give the default without `Key`."
            raise InputError(f"the key {name!r} has the default {key.default!r}", remedy, file)
    return method


def _is_size(value: Any) -> bool:
    return isinstance(value, int) and value >= 0
