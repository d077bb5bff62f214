"""A scenario as written, with its overrides: validated, and able to say where each key came from."""

import copy
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError
from scipy import sparse

from ...analysis.memo import digest
from ...inputs import Document, InputError, from_networkx, read_yaml
from ...inputs.grids.cases import plain_tables
from .. import examples
from . import objects
from .complaints import Keys, explain
from .root_keys import Root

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
    named: dict[str, Any] = field(default_factory=dict)  # arrays to take in place of files of these names
    cleaned: dict[Keys, list[str]] = field(default_factory=dict)  # warnings of what an override has lost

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

    @property
    def warnings(self) -> list[str]:
        read = self.document.warnings if self.document else ()
        return list(dict.fromkeys([*read, *(text for texts in self.cleaned.values() for text in texts)]))

    def override(self, values: Mapping[str, Any]) -> "Script":
        """With these dotted keys set."""
        data, overridden = copy.deepcopy(self.data), list(self.overridden)
        arrays, cleaned = dict(self.arrays), dict(self.cleaned)

        def keep(keys: Keys, array: Any) -> list:
            arrays[keys] = array
            return []

        for text, value in values.items():
            keys = split_key(str(text))
            undone = [at for at in overridden[len(self.overridden) :] if at[: len(keys)] == keys != at]
            overridden.append(keys)
            for kept in (arrays, cleaned):
                for at in [at for at in kept if at[: len(keys)] == keys]:
                    del kept[at]
            _assign(data, keys, self._plain(value, keys, keep, cleaned))
            for at in undone:
                cleaned[at] = [
                    f"`{join_key(at)}` is undone, since `{text}` is set whole after it. Swap the two."
                ]
        return replace(self, data=data, arrays=arrays, cleaned=cleaned, overridden=tuple(overridden))

    def storable(self, key: str, value: Any, named: dict[str, Any], warnings: list[str]) -> Any:
        """A value for this key as JSON can hold it. Its arrays go into `named`, and leave their names."""

        def keep(keys: Keys, array: Any) -> str:
            if array.dtype.kind not in "biuf":
                raise self.error(keys, f"the array's entries are {array.dtype}", "Pass real numbers.")
            array = (sparse.csr_array(array) if sparse.issparse(array) else array).astype(float)
            stem = f"{keys[-1]}-{digest(array.shape, array)[:12]}"
            named[name := f"{stem}.{'npz' if sparse.issparse(array) else 'npy'}"] = array
            return name

        cleaned: dict[Keys, list[str]] = {}
        value = self._plain(value, split_key(key), keep, cleaned)
        warnings += [text for texts in cleaned.values() for text in texts]
        return value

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

    def _plain(
        self, value: Any, keys: Keys, keep: Callable[[Keys, Any], Any], cleaned: dict[Keys, list[str]]
    ) -> Any:
        """Python objects as the values that a file would hold. `keep` gives what stands for an array."""
        if keys in _ARRAYS and type(value) is str:
            value = self.named.get(value, value)
        if keys in _ARRAYS and (sparse.issparse(value) or hasattr(value, "__array__")):
            return keep(keys, value.copy() if sparse.issparse(value) else np.array(value))
        if hasattr(value, "adj") and hasattr(value, "is_directed"):
            with self.at(*keys):
                graph = from_networkx(value)
            section = join_key(tuple(key for key in keys if isinstance(key, str)))
            cleaned[keys] = [f"{section}: {text}" for text in graph.warnings]
            return objects.graph(graph)
        if keys == ("system", "A", "case") and isinstance(value, Mapping) and "file" not in value:
            with self.at(*keys):
                return plain_tables(value)
        if keys == ("network", "latency"):
            with self.at(*keys):
                value = objects.latency(value)
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, Mapping):
            return {
                str(key): self._plain(each, (*keys, str(key)), keep, cleaned) for key, each in value.items()
            }
        if isinstance(value, list | tuple | range):
            return [self._plain(each, (*keys, i), keep, cleaned) for i, each in enumerate(value)]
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
