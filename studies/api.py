"""The studies, for scripts. Without `out` they write nothing."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from ..results.answers import Comparison, Margin, Sweep
from ..results.contents import COMPARE, MARGIN, Kind
from ..results.folder import Folder
from ..scenarios.running.notebook import listening
from ..scenarios.scenario import Scenario, problem_of
from ..scenarios.schema.script import Source, as_mapping
from ..scenarios.wiring.problem import Problem
from . import checking, comparison, margins, sweeping
from .grid import Grid

Out = str | PathLike[str] | None


def _folder(out: Out, kind: Kind, force: bool, problem: Problem) -> Folder | None:
    return None if out is None else Folder.new(Path(out), kind, force, problem.files)


def check(scenario: Scenario | Source) -> dict[str, Any]:
    """Rank, consistency, rates, the largest stable step and the steps to expect, with no run."""
    return checking.check(problem_of(scenario))


def margin(
    scenario: Scenario | Source,
    out: Out = None,
    *,
    layer: str = "both",
    up_to: float | str | None = None,
    force: bool = False,
) -> Margin:
    """The largest constant delay below which the method is stable."""
    problem = problem_of(scenario)
    with listening() as listener:
        return margins.margin(problem, layer, up_to, _folder(out, MARGIN, force, problem), listener)


def compare(
    scenario: Scenario | Source,
    out: Out = None,
    *,
    methods: Iterable[str] | None = None,
    force: bool = False,
    sync: bool = False,
) -> Comparison:
    """The scenario under each method, on the same network and period. With `sync`, each also waiting."""
    problem = problem_of(scenario)
    with listening() as listener:
        return comparison.compare(
            problem, methods, _folder(out, COMPARE, force, problem), listener, sync=sync
        )


def sweep(
    scenario: Scenario | Source,
    vary: Mapping[str, Sequence[Any]],
    out: Out = None,
    *,
    seeds: int = 1,
    engine: str | None = None,
    processes: int | None = None,
    dask: Any = None,
    force: bool = False,
    network_seeds: int = 1,
) -> Sweep:
    """A run for each combination of the values in `vary`, and each seed. `rows` in the answer lists them.

    `network_seeds` varies only the faults and clocks. It starts processes, so a script needs
    `if __name__ == "__main__":`, or `processes=1`.
    """
    problem = problem_of(scenario)
    grid = Grid.of(problem.script, as_mapping(vary, "vary"), seeds, network_seeds)
    where = sweeping.Where(engine, processes, dask)
    with listening() as listener:
        return sweeping.sweep(
            problem.script, problem.plugins, grid, where, None if out is None else Path(out), force, listener
        )
