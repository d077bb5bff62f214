"""What a reader must know of a sweep's grid, which no single run can tell."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import Any

from ..inputs import InputError
from ..results import groups
from ..results.groups import Row, period_of
from ..scenarios.schema.script import Script, split_key
from ..scenarios.schema.values import duration_text
from ..scenarios.verdicts import rounding
from .exposure import listed
from .grid import Grid
from .job import Job

_WIRED = 300  # runs that are wired again for one key, to see why their rows agree


def settings_of(script: Script) -> list[str]:
    """The keys under `method`, besides its name, that the scenario moves from their defaults."""
    spec = script.model.method
    default = spec.model_construct().model_dump(warnings=False)
    given = spec.model_dump(exclude={"name"}, warnings=False)
    return [f"method.{key}" for key, value in given.items() if key not in default or value != default[key]]


def notes(job: Job, grid: Grid) -> Iterator[str]:
    if not grid.compares_methods:
        return
    varied = [split_key(key) for key in grid.vary]
    if job.period and ("network", "period") not in varied:
        but = " that sets none" * (("network",) in varied)
        yield f"Every run{but} has the period {duration_text(job.period)}."
    try:
        own = [key for key in settings_of(job.script) if split_key(key) not in varied]
    except InputError:  # the scenario is whole only with the grid's values
        return
    if own and ("method",) in varied:
        yield f"Each value replaces `method` whole, so no run inherits the scenario's {listed(own)}."
    elif own:
        yield f"Every method inherits the scenario's {listed(own)}."


def warnings(job: Job, grid: Grid, points: list[dict[str, Any]], rows: list[Row]) -> Iterator[str]:
    rows = [row for row in rows if row["steps"]]
    if grid.compares_methods and not job.period and len(periods := set(map(period_of, rows))) > 1:
        least, most = (duration_text(pick(periods)) for pick in (min, max))
        if not any(split_key(key) in (("network",), ("network", "period")) for key in grid.vary):
            yield (
                f"This sweep began with a period for each run, from {least} to {most}, so its methods' "
                "times, rates and delays do not compare. Run it afresh with --force to give them one."
            )
    for key in grid.vary:
        if split_key(key)[0] in ("network", "events"):
            others = [each for each in (*grid.vary, grid.seed_key) if each != key]
            yield from islice(_erased(job, key, points, list(groups.grouped(rows, others).values())), 1)


def _erased(job: Job, key: str, points: list[dict[str, Any]], lines: list[list[Row]]) -> Iterator[str]:
    """Looks along each line of runs that differ in this key alone, for rows that rounding has made equal."""
    room = _WIRED
    for line in lines:
        outcomes = defaultdict(list)
        for i, row in enumerate(line := line[:: -(-len(line) // _WIRED)]):
            outcomes[row["steps"], row["time"], row["V"], row["residual"]].append(i)
        if room <= 0 or not (alike := [each for each in outcomes.values() if len(each) > 1]):
            continue
        room -= len(line)
        period = period_of(line[alike[0][0]])
        try:
            problems = [job.problem(points[row["index"]]) for row in line]
        except (InputError, OSError):  # a file has gone since the runs read it
            continue
        if remedy := rounding.between(problems, alike, period):
            yield (
                f"Times round up to whole periods of {duration_text(period)}, "
                f"so different values of `{key}` give identical rows. {remedy}"
            )
