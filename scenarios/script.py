"""A scenario as written, with its overrides: validated, and able to say where each key came from."""

import copy
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError
from scipy import sparse

from ..inputs import Document, InputError, from_networkx, read_yaml
from . import examples
from .complaints import Keys, explain
from .schema import Root

Source = str | PathLike[str] | Mapping[str, Any]

# These keys take an array from Python as it is, rather than as a list of lists.
_ARRAYS = {("system", "A"), ("system", "b"), ("system", "solution"), ("initial", "x"), ("initial", "z")}


@dataclass(frozen=True)
class Script:
    data: dict[str, Any]
    file: Path | None = None
    document: Document | None = None
    overridden: tuple[Keys, ...] = ()
    arrays: dict[Keys, Any] = field(default_factory=dict)
    moved: dict[str, Path] = field(default_factory=dict)  # copies to read in place of the files it names

    @classmethod
    def open(cls, source: Source) -> "Script":
        """From a file, the name of a bundled example, or a mapping."""
        if isinstance(source, Mapping):
            return replace(cls({}).override(source), overridden=())
        if not isinstance(source, str | PathLike):
            raise InputError(f"a {type(source).__name__} is no scenario", "Give a path, a name or a dict.")
        path = examples.resolve(source)
        document = read_yaml(path)
        if not isinstance(document.data, dict):
            remedy = "A scenario has keys such as `system:`; `duolayer examples` shows some."
            raise InputError("this is not a scenario", remedy, path, 1)
        return cls(document.data, path, document)

    @cached_property
    def model(self) -> Root:
        try:
            return Root.model_validate(self.data)
        except ValidationError as error:
            raise self.error(*explain(error)) from None

    @property
    def name(self) -> str:
        return self.model.name or (self.file.stem if self.file else "scenario")

    def override(self, values: Mapping[str, Any]) -> "Script":
        """With these dotted keys set."""
        data, arrays, overridden = copy.deepcopy(self.data), dict(self.arrays), list(self.overridden)
        for text, value in values.items():
            keys = split_key(str(text))
            overridden.append(keys)
            arrays = {at: array for at, array in arrays.items() if at[: len(keys)] != keys}
            _assign(data, keys, self._plain(value, keys, arrays))
        return replace(self, data=data, arrays=arrays, overridden=tuple(overridden))

    def is_overridden(self, keys: Keys) -> bool:
        return any(keys[: len(each)] == each for each in self.overridden)

    def error(self, keys: Keys, problem: str, remedy: str) -> InputError:
        key = join_key(keys)
        line = self.document.line(keys) if self.document else None
        # An unknown section is blamed as a whole, though the override named a key inside it.
        made = any(each[: len(keys)] == keys for each in self.overridden) and not self._written(keys)
        if self.is_overridden(keys) or made:
            key, line = f"{key} (as overridden)", None
        return InputError(problem, remedy, self.file, line, key)

    @contextmanager
    def at(self, *keys: str | int) -> Iterator[None]:
        """Gives errors from inside this key's place in the scenario."""
        try:
            yield
        except InputError as error:
            if error.key:
                raise
            inner = str(InputError(error.problem, "", error.file, error.line))
            raise self.error(keys, inner, error.remedy) from None

    def _written(self, keys: Keys) -> bool:
        node = self.document.data if self.document else None
        try:
            for key in keys:
                node = node[key]  # type: ignore[index]
        except (LookupError, TypeError):
            return False
        return True

    def _plain(self, value: Any, keys: Keys, arrays: dict[Keys, Any]) -> Any:
        """Python objects as the values that a file would hold."""
        if keys in _ARRAYS and (sparse.issparse(value) or hasattr(value, "__array__")):
            arrays[keys] = value.copy() if sparse.issparse(value) else np.array(value)
            return []
        if hasattr(value, "adj") and hasattr(value, "is_directed"):
            with self.at(*keys):
                graph = from_networkx(value)
            return {"edges": graph.edges.tolist(), "names": graph.names}
        if isinstance(value, Mapping):
            return {str(key): self._plain(each, (*keys, str(key)), arrays) for key, each in value.items()}
        if isinstance(value, list | tuple | range):
            return [self._plain(each, (*keys, i), arrays) for i, each in enumerate(value)]
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        return str(value) if isinstance(value, PathLike) else value


def as_mapping(given: Any, argument: str) -> Mapping[str, Any]:
    if not isinstance(given, Mapping | None):
        remedy = 'Give a dict of dotted keys, such as {"stop.steps": ...}.'
        raise InputError(f"found a {type(given).__name__}", remedy, key=argument)
    return given or {}


def split_key(text: str) -> Keys:
    parts = re.sub(r"\[(\d+)\]", r".\1", text.strip()).split(".")
    return tuple(int(part) if re.fullmatch("[0-9]{1,9}", part) else part for part in parts)


def join_key(keys: Keys) -> str:
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys).removeprefix(".")


def _assign(data: dict[str, Any], keys: Keys, value: Any) -> None:
    node: Any = data
    for depth, key in enumerate(keys):
        if not _can_hold(node, key):
            problem = f"{join_key(keys[:depth]) or 'the scenario'} has no entry {key!r}"
            raise InputError(problem, "A list's entries count from 0; or set it whole.", key=join_key(keys))
        if depth == len(keys) - 1:
            node[key] = value
            return
        inner = node[key] if isinstance(key, int) else node.get(key)
        if not isinstance(inner, dict | list):
            # The short forms keep their meaning when a key is added to them.
            short = "name" if key == "method" else "file" if keys[: depth + 1] in _ARRAYS else None
            keep = short and isinstance(inner, str) and keys[depth + 1] != "kind"
            inner = node[key] = {short: inner} if keep else {}
        node = inner


def _can_hold(node: Any, key: str | int) -> bool:
    return key in range(len(node)) if isinstance(node, list) else isinstance(key, str)
