"""The arguments and flags that several commands share, and their parsing."""

import re
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

if TYPE_CHECKING:
    from ..remote import Placement
    from ..results.contents import Kind
    from ..results.folder import Folder
    from ..scenarios.wiring.problem import Problem


class EngineName(StrEnum):
    agents = "agents"
    compiled = "compiled"


class ClockName(StrEnum):
    virtual = "virtual"
    wall = "wall"


class LayerName(StrEnum):
    clusters = "clusters"
    agents = "agents"
    both = "both"


class PlotFormat(StrEnum):
    svg = "svg"
    pdf = "pdf"


def complete_example(incomplete: str) -> list[str]:
    bundled = (Path(__file__).parents[1] / "scenarios" / "bundled").glob("*.yaml")
    return sorted(each.stem for each in bundled if each.stem.startswith(incomplete))


def complete_scenario(incomplete: str) -> list[str]:
    folder = incomplete[: incomplete.rfind("/") + 1]
    near = [each for each in Path(folder).glob("*") if each.is_dir() or each.suffix in (".yaml", ".yml")]
    names = [*complete_example(incomplete), *(folder + each.name + "/" * each.is_dir() for each in near)]
    return sorted(name for name in names if name.startswith(incomplete))


_AWAY = "Several processes"

Scenario = Annotated[
    str, Argument(help="A scenario file, or a bundled example's name.", autocompletion=complete_scenario)
]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="A new or empty folder for the results. Default: under runs/.")
]
Force = Annotated[bool, Option("--force", help="Replace the results in --out.")]
Sets = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Override a key, as in stop.steps=500. Repeatable."),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Plugins = Annotated[
    list[Path] | None, Option("--plugin", metavar="FILE", help="A Python file with your own method.")
]
Plots = Annotated[
    list[PlotFormat] | None, Option("--plot", help="Save the plots in this format too. Repeatable.")
]
Checkpoints = Annotated[
    int | None, Option(metavar="STEPS", help="Default: each minute, at the end and on interruption.")
]

Processes = Annotated[
    int | None, Option(metavar="N", help="Use N processes on this machine.", rich_help_panel=_AWAY)
]
Dask = Annotated[
    str | None,
    Option(
        metavar="ADDRESS", help="Use a Dask cluster: its scheduler's address or file.", rich_help_panel=_AWAY
    ),
]
Workers = Annotated[
    int | None, Option(metavar="N", help="Wait for N Dask workers, and use those.", rich_help_panel=_AWAY)
]
Assign = Annotated[
    str | None,
    Option(metavar="P,P,...", help="Each cluster's process number or worker name.", rich_help_panel=_AWAY),
]
Timeout = Annotated[
    str, Option(metavar="DURATION", help="A lost process ends the run within this.", rich_help_panel=_AWAY)
]
Retries = Annotated[
    int, Option(metavar="N", help="Go on by itself after losing a process, N times.", rich_help_panel=_AWAY)
]
Ports = Annotated[
    str | None, Option(metavar="FIRST-LAST", help="The ports to listen on.", rich_help_panel=_AWAY)
]
Interface = Annotated[
    str | None,
    Option(metavar="NAME", help="The interface or address that workers listen on.", rich_help_panel=_AWAY),
]
Advertise = Annotated[
    list[str] | None,
    Option(metavar="WORKER=HOST", help="Where the others reach a worker. Repeatable.", rich_help_panel=_AWAY),
]


def plotted(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel="For a plot")


def inches(size: str | None) -> tuple[float, ...] | None:
    try:
        return None if size is None else tuple(map(float, re.split("[x×,]", size)))
    except ValueError:
        return (0,)  # which the plot refuses, with the remedy


def pairs(flag: str, texts: list[str] | None, parse: Any = str) -> dict[str, Any]:
    from ..inputs import InputError

    found = {}
    for text in texts or ():
        key, equals, value = text.partition("=")
        if not (equals and key.strip() and value.strip()):
            raise InputError(f"{text!r} lacks a key or a value", "Write KEY=VALUE.", key=flag)
        try:
            found.pop(key.strip(), None)  # the later one counts, and in its own turn
            found[key.strip()] = parse(value)
        except InputError as error:
            raise InputError(error.problem, error.remedy, key=f"{flag} {key}") from None
    return found


def overrides(sets: list[str] | None) -> dict[str, Any]:
    from ..inputs import parse_value

    return pairs("--set", sets, parse_value)


def problem(scenario: str, sets: list[str] | None, plugins: list[Path] | None) -> "Problem":
    from ..scenarios.scenario import load, problem_of

    return problem_of(load(scenario, overrides(sets), plugins=plugins or ()))


def folder(out: Path | None, kind: "Kind", force: bool, problem: "Problem", suffix: str = "") -> "Folder":
    from ..results.folder import Folder

    if out is None:
        return Folder.named(problem.script.name + suffix, kind)
    return Folder.new(out, kind, force, problem.files)


def formats(plots: list[PlotFormat] | None) -> tuple[str, ...]:
    return tuple(each.value for each in plots or ())


def placement(
    assign: str | None,
    timeout: str,
    ports: str | None,
    workers: int | None,
    interface: str | None,
    advertise: list[str] | None,
) -> "Placement":
    from ..remote import Placement
    from ..scenarios.schema.values import flag_duration

    first, _, last = (ports or "").replace(":", "-").partition("-")
    span = (int(first), int(last or first)) if (first + last).isdecimal() and first else (0, 0)
    return Placement(
        assign=None if assign is None else [each.strip() for each in assign.split(",")],
        timeout=flag_duration("--timeout", timeout) / 1e9,
        ports=None if ports is None else span,
        workers=workers,
        interface=interface,
        advertise=pairs("--advertise", advertise),
    )
