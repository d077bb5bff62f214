"""Fetches the arrays and files that a scenario names, and remembers them for the run folder."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy import sparse

from ...inputs import InputError, ReadOptions, checksum, locate, read_vector
from .. import examples
from ..schema.complaints import Keys
from ..schema.parts import File
from ..schema.script import Script

T = TypeVar("T")


class Used(NamedTuple):
    written: str  # the path as the scenario gives it
    path: Path
    checksum: str


def paths_read(script: Script, files: Iterable[Used]) -> list[Path]:
    """The scenario's own file, if it has one, and those that it names."""
    return [*filter(None, [script.file]), *(used.path for used in files)]


@dataclass
class Sources:
    script: Script
    files: dict[Keys, Used] = field(default_factory=dict)
    arrays: dict[Keys, Any] = field(default_factory=dict)
    made: dict[Keys, Any] = field(default_factory=dict)  # arrays worked out for a key, to be stored as inputs
    warnings: list[str] = field(default_factory=list)

    def read(self, keys: Keys, spec: str | File, reader: Callable[[Path, ReadOptions], T]) -> T:
        spec = File(file=spec) if isinstance(spec, str) else spec  # type: ignore[call-arg]
        with self.script.at(*keys):
            path = self._locate(keys, spec.file)
            content: Any = reader(path, spec.options())
            self.files[keys] = Used(spec.file, path, checksum(path))
            if spec.sha256 and spec.sha256.lower() != self.files[keys].checksum:
                remedy = "Restore the file, or remove `sha256:` to use it as it is."
                raise InputError("the file has changed: its checksum is not the scenario's", remedy, path)
        self.warnings += content.warnings
        return content

    def array(self, keys: Keys) -> Any:
        """The array that was passed from Python for this key, as floats, or None."""
        if (given := self.script.arrays.get(keys)) is None:
            return None
        values = sparse.coo_array(given).data if sparse.issparse(given) else given
        if values.dtype.kind not in "biuf":
            kind = "complex" if values.dtype.kind == "c" else values.dtype
            raise self.script.error(keys, f"the array's entries are {kind}", "Pass an array of real numbers.")
        if not (np.abs(values.astype(float)) < 1e150).all():
            raise self.script.error(keys, "the array holds NaN or infinity", "Replace those entries.")
        self.arrays[keys] = given.astype(float)
        return self.arrays[keys]

    def vector(self, keys: Keys, spec: Any, length: int, of: str) -> np.ndarray:
        if (values := self.array(keys)) is not None:
            if sum(side != 1 for side in values.shape) > 1:
                raise self.script.error(keys, f"the array has the shape {values.shape}", "Pass a vector.")
            values = self.arrays[keys] = np.ravel(values.toarray() if sparse.issparse(values) else values)
        elif isinstance(spec, list):
            values = np.array(spec, float)
        else:
            prefer = "x" if keys[-1] == "solution" else str(keys[-1])
            values = self.read(keys, spec, partial(read_vector, prefer=prefer, length=length)).values
        if len(values) != length:
            raise self.script.error(
                keys, f"it has {len(values)} entries, not {length}", f"Give one for each {of}."
            )
        return values

    def length(self, keys: Keys, spec: Any) -> int | None:
        """Of a vector, where it is beyond doubt without knowing what it should be."""
        if (given := self.script.arrays.get(keys)) is not None:
            return max(given.shape, default=None)
        if isinstance(spec, list):
            return len(spec)
        try:
            content = Sources(self.script).read(keys, spec, read_vector)
        except InputError:  # reported when the vector is read in earnest
            return None
        # A leading zero may be the header that pandas gives a column.
        return len(content.values) if content.values[0] and not content.warnings else None

    def has(self, keys: Keys, text: str) -> bool:
        try:
            return self._locate(keys, text).is_file()
        except InputError:
            return False

    def _locate(self, keys: Keys, text: str) -> Path:
        if text in self.script.moved:
            return self.script.moved[text]
        base = self.script.file.parent if self.script.file else Path()
        # A path typed on the command line means what it would to the shell.
        if self.script.is_overridden((*keys, "file")) and Path(text).exists():
            base = Path()
        return examples.companion(text, base) or locate(text, base)
