"""A MATPOWER case from a .m or .mat file or a PYPOWER dict: checked, and without what is out of service."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..containers import open_source
from ..errors import InputError
from ..files import reading
from ..matrices.matlab import mat_variables
from ..options import NO_OPTIONS, ReadOptions
from ..remedies import add
from ..text import decode, some
from . import matlab_text

# The columns that the DC model reads, counted from 0.
_USED = {
    "baseMVA": {"baseMVA": 0},
    "bus": {"bus_i": 0, "type": 1, "Pd": 2, "Gs": 4, "area": 6, "Va": 8, "zone": 10},
    "gen": {"bus": 0, "Pg": 1, "status": 7},
    "branch": {"fbus": 0, "tbus": 1, "x": 3, "ratio": 8, "angle": 9, "status": 10},
}


@dataclass(frozen=True)
class Case:
    """Powers are in MW and angles in degrees. Buses and branches keep the file's order."""

    base: float
    buses: np.ndarray  # their numbers
    load: np.ndarray
    generation: np.ndarray
    shunt: np.ndarray
    angle: np.ndarray
    slack: np.ndarray
    regions: dict[str, np.ndarray]  # each bus's area, and its zone
    isolated: np.ndarray  # the numbers of the buses that were dropped
    branches: np.ndarray  # their rows in the file, from 1
    ends: np.ndarray  # 2 × branches, as places among the buses
    admittance: np.ndarray
    shift: np.ndarray
    warnings: list[str]


def read_case(path: Path, options: ReadOptions = NO_OPTIONS) -> Case:
    """Read a MATPOWER case. Its code is never run."""
    with reading(path):
        source = open_source(path, options)
        if source.format == "mat":
            source.allow("variable")
            return from_tables(_from_mat(mat_variables(source.data), options.variable))
        if source.format != "text":
            raise source.is_not("a MATPOWER case, as .m or .mat")
        source.options.allow("a MATPOWER case", "encoding")
        found = matlab_text.tables(decode(source.data, options.encoding)[0], (*_USED, "dcline"))
        return from_tables(
            {name: each[0] for name, each in found.items()}, {k: v[1] for k, v in found.items()}
        )


def plain_tables(given: Mapping[str, Any]) -> dict[str, Any]:
    """A PYPOWER dict as lists, with zeros in the columns that are not read."""
    tables = {}
    for name, used in _USED.items():
        columns = _Table(given, name, {}).columns
        tables[name] = np.zeros((len(columns[0]), max(used.values()) + 1))
        tables[name][:, list(used.values())] = columns.T
    return {
        name: each.tolist() if name != "baseMVA" else each.flat[0].item() for name, each in tables.items()
    }


def from_tables(given: Mapping[str, Any], lines: Mapping[str, list[int]] | None = None) -> Case:
    base, bus, gen, branch = (_Table(given, name, lines or {}) for name in _USED)
    base.refuse((base.columns[0] <= 0) | (base.columns.size > 1), lambda _: "is no positive number")
    number, kind, load, shunt, area, angle, zone = bus.columns
    bus.refuse((number % 1 != 0) | (np.abs(number) > 1e15), lambda i: f"has the number {number[i]:g}")
    bus.refuse(~np.isin(kind, (1, 2, 3, 4)), lambda i: f"has the type {kind[i]:g}, and not 1 to 4")
    bus.refuse(
        (np.abs([area, zone]) > 1e15).any(axis=0) | (area % 1 + zone % 1 > 0),
        lambda _: "has no whole area or zone",
    )
    again = ~np.isin(np.arange(len(number)), np.unique(number, return_index=True)[1])
    bus.refuse(again, lambda i: f"repeats the bus {number[i]:.0f}")
    order = np.argsort(number)

    def places(table: _Table, numbers: np.ndarray) -> np.ndarray:
        table.refuse(
            ~np.isin(numbers, number), lambda i: f"names the bus {numbers[i]:.15g}, which is missing"
        )
        return order[np.searchsorted(number, numbers, sorter=order)]

    (at, power, running), (*ends, x, tap, shift, closed) = gen.columns, branch.columns
    at, ends, live = places(gen, at), np.array([places(branch, each) for each in ends]), kind != 4
    running, closed = running > 0, (closed != 0) & live[ends].all(axis=0)
    with np.errstate(all="ignore"):
        admittance = 1 / (x * np.where(tap == 0, 1, tap))
    branch.refuse(
        closed & ~((np.abs(admittance) < 1e50) & (admittance != 0)),
        lambda i: (
            f"joins the buses {number[ends[0, i]]:.0f} and {number[ends[1, i]]:.0f} with a reactance of "
            + ("zero" if x[i] == 0 else f"{x[i]:g}")
        ),
        "The DC model divides by it. Give it a small one, such as 1e-4, or merge the two buses.",
    )
    driven = np.bincount(at[running], minlength=len(number)) > 0
    slack, warnings = driven & (kind == 3), []
    if not slack.any() and len(spare := np.flatnonzero(driven & (kind == 2))):
        slack[spare[0]] = True
        warnings.append(
            f"No bus of type 3 has a running generator, so bus {number[spare[0]]:.0f} is the slack."
        )
    _require_slacks(number, live, slack, ends[:, closed], bus)
    if np.size(given.get("dcline", ())):
        warnings.append(
            "The case's DC lines are left out, as they are by MATPOWER unless it is told otherwise."
        )
    return Case(
        base=float(base.columns[0, 0]),
        buses=number[live].astype(np.int64),
        load=load[live],
        generation=np.bincount(at[running], power[running], len(number))[live],
        shunt=shunt[live],
        angle=angle[live],
        slack=slack[live],
        regions={"area": area[live].astype(np.int64), "zone": zone[live].astype(np.int64)},
        isolated=number[~live].astype(np.int64),
        branches=np.flatnonzero(closed) + 1,
        ends=(np.cumsum(live) - 1)[ends[:, closed]],
        admittance=admittance[closed],
        shift=shift[closed],
        warnings=warnings,
    )


def listed(buses: np.ndarray) -> str:
    return f"bus{'es' * (len(buses) > 1)} {some([f'{each:.0f}' for each in buses], 8)}"


class _Table:
    def __init__(self, given: Mapping[str, Any], name: str, lines: Mapping[str, list[int]]) -> None:
        self._name, self._lines, used = name, lines.get(name), _USED[name]
        try:
            values = np.array(given[name], float, ndmin=2)
        except KeyError:
            raise InputError(f"the case has no `{name}`", f"A case has {', '.join(_USED)}.") from None
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"`{name}` is no table of numbers", "Give rows of equal length.") from None
        if not values.size or values.ndim > 2 or values.shape[1] <= max(used.values()):
            problem = f"`{name}` needs rows of at least {max(used.values()) + 1} numbers"
            raise InputError(problem, "Use MATPOWER's columns.", line=next(iter(self._lines or ()), None))
        self.columns = values[:, list(used.values())].T
        for title, column in zip(used, self.columns, strict=True):
            self.refuse(~(np.abs(column) < 1e50), lambda i: f"has {column[i]:g} for {title}")  # noqa: B023

    def line(self, row: int) -> int | None:
        return self._lines[row] if self._lines else None

    def refuse(self, wrong: np.ndarray, say: Any, remedy: str = "Correct it.") -> None:
        if len(rows := np.flatnonzero(wrong)):
            others = f"; so it is in row {', '.join(map(str, rows[1:6] + 1))}{', ...' * (len(rows) > 6)}"
            problem = f"row {rows[0] + 1} of `{self._name}` {say(rows[0])}" + others * (len(rows) > 1)
            raise InputError(problem, remedy, line=self.line(rows[0]))


def _require_slacks(
    number: np.ndarray, live: np.ndarray, slack: np.ndarray, ends: np.ndarray, bus: _Table
) -> None:
    graph = sparse.coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(len(number),) * 2)
    island = connected_components(graph, directed=False)[1]
    if len(lost := np.flatnonzero(live & ~np.isin(island, island[slack]))):
        raise InputError(
            f"the island of {listed(number[island == island[lost[0]]])} has no slack",
            "Give one of its buses type 3 and a running generator, connect it, or give them all type 4.",
            line=bus.line(lost[0]),
        )
    if not (live & ~slack).any():
        raise InputError("no bus but the slack is in service", "There is nothing to solve; check the types.")


def _from_mat(variables: dict[str, Any], wanted: str | None) -> dict[str, Any]:
    cases = [name.removesuffix("bus") for name in variables if name.rpartition(".")[2] == "bus"]
    cases = [f"{wanted}."] if wanted else ["mpc."] if "mpc." in cases else cases or [""]
    if len(cases) > 1:
        raise InputError(f"several cases could be meant: {', '.join(cases)}", add("variable: NAME"))
    found = {
        name: variables[cases[0] + name]() for name in (*_USED, "dcline") if cases[0] + name in variables
    }
    if any(each.dtype.kind == "c" for each in found.values()):
        raise InputError("a table of the case is complex", "Save real numbers.")
    return found
