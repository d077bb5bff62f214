"""The scenario's power grid as a system: its power flow, or the estimate of its state from measurements."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ...analysis.power import Grid, unobservable
from ...inputs import InputError, suggest
from ...inputs.grids.cases import from_tables, listed, read_case
from ...inputs.grids.records import Records, read_records
from ...inputs.text import quote
from ...transport import draws
from ..schema.system_keys import PowerFlow, StateEstimation
from . import budget
from .sources import Sources

_A = ("system", "A")


@dataclass(frozen=True)
class Power:
    grid: Grid
    A: Any
    b: np.ndarray
    row_buses: np.ndarray  # where each row is known, as places among the buses
    estimates: bool

    def buses_of(self, side: str) -> np.ndarray:
        return self.row_buses if side == "rows" else self.grid.free

    def response(self, injections: Any) -> Any:
        """The change of b for each column of changes in the injections at the buses, in MW."""
        change = sparse.csr_array(injections)[self.grid.free] / self.grid.case.base
        if not self.estimates:
            return change
        budget.require(60 * len(self.b) * change.shape[1], "the measurements' drift", "Let fewer loads move.")
        return sparse.csr_array(self.A @ self.grid.solve(change.toarray()))


def build(sources: Sources, spec: PowerFlow | StateEstimation) -> Power:
    script = sources.script
    if isinstance(spec.case, dict):
        with script.at(*_A, "case"):
            case = from_tables(spec.case)
        sources.warnings += case.warnings
    else:
        case = sources.read((*_A, "case"), spec.case, read_case)
    grid = Grid(case)
    if not isinstance(spec, StateEstimation):
        return Power(grid, grid.B, grid.b, grid.free, False)
    with script.at(*_A, "case"):
        truth = grid.solve(grid.b)
    # All that can be measured, one under another.
    matrices, constants = zip(*grid.quantities.values(), strict=True)
    every: Any = sparse.csr_array(sparse.vstack(matrices))
    first = dict(zip(grid.quantities, np.cumsum([0, *map(len, constants)]).tolist(), strict=False))
    constant = np.concatenate(constants)
    where = np.concatenate([case.ends[0], *[np.arange(len(case.buses))] * 2])
    usual = np.where(np.arange(len(where)) < first["angle"], spec.noise, np.radians(spec.angle_noise))
    if spec.measurements is None:
        rows = np.concatenate([first[kind] + _chosen(sources, spec, grid, kind) for kind in first])
        noise = draws.normals(script.model.seed, draws.MEASUREMENTS, len(where))
        right, sigmas, where = (every @ truth + usual * noise)[rows], usual[rows], where[rows]
    else:
        records = sources.read((*_A, "measurements"), spec.measurements, read_records)
        with script.at(*_A, "measurements"):
            rows, values, sigmas, where = _measured(records, grid, first)
        right, sigmas = values - constant[rows], np.where(np.isnan(sigmas), usual[rows], sigmas)
    weights = 1 / np.where(sigmas > 0, sigmas, sigmas[sigmas > 0].min(initial=1))
    A: Any = sparse.csr_array(sparse.diags_array(weights) @ every[rows])
    if len(hidden := unobservable(A) if A.nnz else np.arange(A.shape[1])):
        problem = f"the grid is not observable: no angle follows for {listed(case.buses[grid.free[hidden]])}"
        raise script.error(_A, problem, "Add a flow, an injection or an angle there.")
    return Power(grid, A, weights * right, where, True)


def regions(records: Records, power: Power, side: str) -> np.ndarray:
    """From a table of buses and their areas: that of each row or column."""
    case, start = power.grid.case, int(records.has_header)
    titles = [each.lower() for each in records.rows[0]]
    if len(titles) == 2:
        column = int(bool(start) and "bus" in titles[1] and "bus" not in titles[0])
        other = 1 - column
    elif "area" in titles:
        column, other = titles.index("bus"), titles.index("area")
    else:
        raise records.error(0, "there is no column `area`", "Give the columns `bus` and `area`.")
    found: dict[int, str] = {}
    for row, number in enumerate(records.numbers(start, [column])[:, 0], start):
        if number not in case.isolated:
            bus, name = _bus(records, row, power.grid, number), records.rows[row][other]
            if not name or found.setdefault(bus, name) != name:
                raise records.error(
                    row, f"bus {number:.0f} has no area, or a second one", "Give it just one."
                )
    buses = power.buses_of(side)
    if len(missing := np.setdiff1d(buses, list(found))):
        raise InputError(
            f"there is no area for {listed(case.buses[missing])}", "List every bus.", records.path
        )
    names = np.array([found[each] for each in buses.tolist()])
    whole = all(each.removesuffix(".0").isdecimal() and len(each) < 16 for each in found.values())
    return names.astype(float).astype(np.int64) if whole else names


def loads(records: Records, columns: list[int], grid: Grid, by: str) -> tuple[Any, np.ndarray]:
    """For columns that name buses, areas or zones: each bus's share in each, and their loads in the case."""
    case, shares = grid.case, []
    for title in (records.rows[0][each] for each in columns):
        word = next((each for each in ("bus", *case.regions) if title.lower().startswith(each)), None)
        number = title[len(word or "") :].removeprefix("X").strip(" _:=-.").removesuffix(".0")
        labels = case.regions.get(word or by, case.buses)
        if not (
            number.isdecimal() and len(number) < 16 and len(buses := np.flatnonzero(labels == int(number)))
        ):
            remedy = "The first row must say whose load each column is, as in `bus 5` or `area 2`."
            raise records.error(0, f"the case has no {word or by} {quote(number)} in service", remedy)
        if len(buses) > 1 and not case.load[buses].sum():
            raise records.error(0, f"{quote(title)} has no load that could be scaled", "Name its buses.")
        share = case.load[buses] / case.load[buses].sum() if len(buses) > 1 else [1.0]
        shares.append((sparse.csr_array((share, buses, [0, len(buses)]), shape=(1, len(labels))), buses))
    named = np.concatenate([buses for _, buses in shares])
    if len(twice := np.flatnonzero(np.bincount(named) > 1)):
        raise records.error(0, f"two columns set the load of {listed(case.buses[twice])}", "Remove one.")
    return sparse.vstack([each for each, _ in shares]).T, np.array(
        [case.load[each].sum() for _, each in shares]
    )


def _chosen(sources: Sources, spec: StateEstimation, grid: Grid, kind: str) -> np.ndarray:
    given, numbers = getattr(spec, f"{kind}s"), grid.case.branches if kind == "flow" else grid.case.buses
    if isinstance(given, bool):
        return np.arange(len(numbers) * given)
    place, what = {each: i for i, each in enumerate(numbers.tolist())}, "branch" if kind == "flow" else "bus"
    for i, number in enumerate(given):
        if number not in place or number in given[:i]:
            problem = f"the {what} {number} is not in service, or is listed twice"
            raise sources.script.error(
                (*_A, f"{kind}s", i), problem, "Branches count from 1, in the case's order."
            )
    return np.array([place[each] for each in given], np.int64)


def _bus(records: Records, row: int, grid: Grid, number: float) -> int:
    if (place := grid.place.get(number)) is None:  # type: ignore[call-overload]
        raise records.error(
            row, f"the case has no bus {number:.15g} in service", "Use the case's bus numbers."
        )
    return place


def _measured(records: Records, grid: Grid, first: dict[str, int]) -> tuple[np.ndarray, ...]:
    """Each one's row among all that can be measured, its value, its deviation and its bus."""
    case, at = grid.case, records.columns(("kind", "bus", "value"), ("to", "branch", "sigma"))
    count, between, found = len(records.rows) - 1, {}, []
    for branch, ends in enumerate(case.ends.T.tolist()):
        between.setdefault(frozenset(ends), []).append(branch)
    table = [
        records.numbers(1, [at[name]], name not in ("bus", "value"))[:, 0]
        if name in at
        else np.full(count, np.nan)
        for name in ("bus", "to", "branch", "value", "sigma")
    ]
    for row, (bus, to, branch, value, sigma) in enumerate(zip(*table, strict=True), 1):
        if (kind := records.rows[row][at["kind"]].lower()) not in first:
            raise records.error(row, f"there is no kind {quote(kind)}", suggest(kind, first))
        if sigma <= 0:
            raise records.error(row, f"`sigma` is {sigma:g}", "Give a positive standard deviation.")
        index = place = _bus(records, row, grid, bus)
        if kind == "flow":
            if np.isnan(to):
                raise records.error(row, "a flow needs `to`", "Give the bus at the branch's other end.")
            lines = between.get(frozenset((place, _bus(records, row, grid, to))), [])
            lines = [each for each in lines if np.isnan(branch) or case.branches[each] == branch]
            if len(lines) != 1:
                problem = (
                    f"{len(lines) or 'no such'} branches in service join the buses {bus:.0f} and {to:.0f}"
                )
                raise records.error(row, problem, "Name one in a column `branch`, counting from 1.")
            index, value = lines[0], value if case.ends[0, lines[0]] == place else -value
        unit = np.pi / 180 if kind == "angle" else 1 / case.base
        found.append((first[kind] + index, value * unit, sigma * unit, place))
    rows, values, sigmas, places = np.reshape(found, (-1, 4)).T
    return rows.astype(np.int64), values, sigmas, places.astype(np.int64)
