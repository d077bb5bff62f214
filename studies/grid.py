"""A sweep's grid: the values of each varied key, times the seeds."""

import contextlib
import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import product
from operator import getitem
from typing import Any

import numpy as np
from pydantic_core import PydanticCustomError

from ..inputs import InputError, parse_value
from ..results import groups
from ..scenarios.schema.script import Script, split_key
from ..scenarios.schema.values import duration_text, nanoseconds

MOST_RUNS = 100_000


@dataclass(frozen=True)
class Grid:
    vary: dict[str, list[Any]]
    seeds: list[int]
    seed_key: str = "seed"
    arrays: dict[str, Any] = field(default_factory=dict)  # by the names that stand for them in `vary`
    warnings: list[str] = field(default_factory=list)  # of what was left out of the values

    @classmethod
    def of(
        cls, script: Script, vary: Mapping[str, Sequence[Any]], seeds: int, network_seeds: int = 1
    ) -> "Grid":
        for flag, count in (("--seeds", seeds), ("--network-seeds", network_seeds)):
            if count < 1:
                raise InputError(f"{count} is too few", "Give 1 or more.", key=flag)
        if min(seeds, network_seeds) > 1:
            raise InputError(
                "only one kind of seed is summed up over",
                "Use --vary seed=0,1,2 for the other.",
                key="--seeds",
            )
        alone = network_seeds > 1 or ("network.seed" in vary and "seed" not in vary and seeds == 1)
        seed_key, first = (
            ("network.seed", script.model.network_seed) if alone else ("seed", script.model.seed)
        )
        seeds = max(seeds, network_seeds)
        for key, values in vary.items():
            if not _is_list(values):
                raise InputError("there is no list of values to try", "Give one, such as [0, 0.1].", key=key)
        _check_size(seeds * math.prod(map(len, vary.values())))
        arrays, warnings = {}, []
        plain = {
            key: [script.storable(key, each, arrays, warnings) for each in values]
            for key, values in vary.items()
        }
        for key, values in plain.items():
            try:
                json.dumps(values, allow_nan=False)
            except (TypeError, ValueError) as error:
                remedy = "Give finite numbers, text, lists, mappings, paths, arrays or networkx graphs."
                raise InputError(f"a value cannot be stored: {error}", remedy, key=key) from None
        if seed_key in plain and seeds > 1:
            flag = "--network-seeds" if alone else "--seeds"
            raise InputError(
                "the seed is varied twice", f"Use either {flag} or --vary {seed_key}=...", key=flag
            )
        own = plain.pop(seed_key, None) or list(range(first, first + seeds))
        return cls(plain, own, seed_key, arrays, warnings)

    @classmethod
    def stored(cls, manifest: dict[str, Any]) -> "Grid":
        return cls(manifest["vary"], manifest["seeds"], groups.seed_key(manifest))

    def __len__(self) -> int:
        return len(self.seeds) * math.prod(map(len, self.vary.values()))

    def __iter__(self) -> Iterator[dict[str, Any]]:
        """Each run's overrides."""
        for values in product(*self.vary.values(), self.seeds):
            yield dict(zip([*self.vary, self.seed_key], values, strict=True))

    @property
    def compares_methods(self) -> bool:
        return any(split_key(key) in (("method",), ("method", "name")) for key in self.vary)

    def probes(self) -> Iterator[dict[str, Any]]:
        """Enough runs for each value to come up once."""
        first = next(iter(self))
        yield first
        for key, values in self.vary.items():
            yield from (first | {key: value} for value in values[1:])

    def durations(self, script: Script) -> list[str]:
        """The varied keys whose values are times, though they may be written as plain numbers."""
        found = []
        for key, values in self.vary.items():
            point = next(iter(self)) | {key: next((each for each in values if each is not None), None)}
            data: Any = variant(script, point).model.model_dump(by_alias=True, warnings=False)
            with contextlib.suppress(LookupError, TypeError):
                if re.fullmatch(r"[\d.]+[num]?s", reduce(getitem, split_key(key), data)):
                    found.append(key)
        return found


def variant(script: Script, overrides: dict[str, Any]) -> Script:
    """The scenario of one run. A whole section is set first, or it would undo a key that is varied in it."""
    return script.override(dict(sorted(overrides.items(), key=lambda item: len(split_key(item[0])))))


def _is_list(values: Any) -> bool:
    try:
        return not isinstance(values, str | Mapping) and not hasattr(values, "adj") and len(values) > 0
    except TypeError:
        return False


def _check_size(runs: int) -> None:
    if runs > MOST_RUNS:
        raise InputError(
            f"the grid has {runs:,} runs, and a sweep holds {MOST_RUNS:,}",
            "Use fewer values or seeds.",
            key="--vary",
        )


def parse_values(text: str) -> list[Any]:
    """`A,B,C`, or COUNT values from A to B as `lin:A:B:COUNT` or `log:A:B:COUNT`."""
    kind, *rest = text.strip().split(":")
    if kind not in ("lin", "log"):
        if len(rest) in (1, 2) and not set(text) & set("{,"):
            raise InputError(f"{text!r} is no list", "For a range write lin:FIRST:LAST:COUNT, or log:...")
        return parse_value(f"[{text}]")
    try:
        first, last, count = map(parse_value, rest)
        timed = isinstance(first, str) or isinstance(last, str)
        first, last = (nanoseconds(each) if timed else float(each) for each in (first, last))
        if (
            not isinstance(count, int)
            or count < 2
            or not math.isfinite(first + last)
            or (kind == "log" and min(first, last) <= 0)
        ):
            raise ValueError
    except (ValueError, TypeError, PydanticCustomError):
        ends = " and ends above 0" if kind == "log" else ""
        remedy = f"Write {kind}:FIRST:LAST:COUNT, with a count of 2 or more{ends}."
        raise InputError(f"{text!r} is no range", remedy) from None
    _check_size(count)
    values = [
        float(f"{each:.12g}") for each in (np.linspace if kind == "lin" else np.geomspace)(first, last, count)
    ]
    return [
        duration_text(round(each)) if timed else int(each) if each.is_integer() else each for each in values
    ]


def as_cell(value: Any) -> Any:
    """A varied value for the table and the plots: durations in seconds, percentages as fractions."""
    if isinstance(value, dict | list):
        return json.dumps(value)
    try:
        if isinstance(value, str):
            return float(value.removesuffix("%")) / 100 if value.endswith("%") else nanoseconds(value) / 1e9
    except (ValueError, PydanticCustomError):
        pass
    return value
