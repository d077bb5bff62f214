"""The commands: each parses its flags, calls one function, and shows the answer."""

import gc
import logging
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from ..clusters import signals, streams
from . import flags
from .help import Command, Group
from .output import say

EXIT_CODES = {
    "converged": 0,
    "finished": 0,
    "limit": 1,
    "stalled": 1,
    "diverged": 1,
    "failed": 3,
    "interrupted": 130,
}

app = typer.Typer(
    cls=Group,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        say(f"duolayer {version('duolayer')}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Solve Ax = b over a two-layer network of agents, and see what delay and loss do to it.

    Start with: duolayer examples
    """


def _answer(view: str, report: dict[str, Any], as_json: bool) -> None:
    from . import views

    views.answer(getattr(views, view), report, as_json)
    raise typer.Exit(EXIT_CODES[report.get("status", "finished")])


@app.command(cls=Command)
def run(
    scenario: flags.Scenario,
    out: flags.Out = None,
    sets: flags.Sets = None,
    as_json: flags.Json = False,
    engine: Annotated[
        flags.EngineName, Option(help="A coroutine per agent, or far quicker loops.")
    ] = flags.EngineName.agents,
    clock: Annotated[flags.ClockName, Option(help="Simulated time, or real time.")] = flags.ClockName.virtual,
    checkpoint_every: flags.Checkpoints = None,
    force: flags.Force = False,
    plugins: flags.Plugins = None,
    plots: flags.Plots = None,
    processes: flags.Processes = None,
    dask: flags.Dask = None,
    workers: flags.Workers = None,
    assign: flags.Assign = None,
    timeout: flags.Timeout = "10s",
    retries: flags.Retries = 0,
    ports: flags.Ports = None,
    interface: flags.Interface = None,
    advertise: flags.Advertise = None,
) -> None:
    """Run a scenario, and leave its results in a folder."""
    from ..results.contents import RUN
    from ..scenarios.api import start
    from ..scenarios.running.execution import Execution
    from .console import Console

    placement = flags.placement(assign, timeout, ports, workers, interface, advertise)
    execution = Execution(
        engine.value, clock.value, processes, dask, placement, checkpoint_every, retries=retries
    )
    problem = flags.problem(scenario, sets, plugins)
    folder = flags.folder(out, RUN, force, problem)
    with Console() as console:
        if problem.plugins and problem.method not in problem.plugins:
            console.warn(f"The plug-in is not used. Add --set method={problem.plugins[0].name}.")
        result = start(problem, execution, folder, console, flags.formats(plots))
    _answer("run", result.summary, as_json)


@app.command(cls=Command)
def resume(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder of a run or a sweep.")],
    sets: flags.Sets = None,
    as_json: flags.Json = False,
    engine: Annotated[flags.EngineName | None, Option(help="Default: the run's own.")] = None,
    checkpoint_every: flags.Checkpoints = None,
    plugins: flags.Plugins = None,
    processes: flags.Processes = None,
    dask: flags.Dask = None,
    workers: flags.Workers = None,
    assign: flags.Assign = None,
    timeout: flags.Timeout = "10s",
    retries: flags.Retries = 0,
    ports: flags.Ports = None,
    interface: flags.Interface = None,
    advertise: flags.Advertise = None,
) -> None:
    """Go on with a run from its checkpoint, or extend it with --set stop.KEY=VALUE."""
    from ..agents import registry
    from ..inputs import InputError
    from ..remote import Placement
    from ..results.contents import SWEEP
    from ..scenarios.api import go_on
    from ..studies import sweeping
    from .console import Console

    how = {"engine": engine and engine.value, "processes": processes, "dask": dask}
    placement = flags.placement(assign, timeout, ports, workers, interface, advertise)
    is_sweep = SWEEP.wrote(folder)
    if is_sweep and (sets or checkpoint_every or retries or placement != Placement()):
        remedy = "Give only --processes, --dask, --engine or --plugin."
        raise InputError("a sweep goes on as it began", remedy, folder)
    with Console() as console:
        if is_sweep:
            report = sweeping.go_on(folder, registry.load(plugins or ()), sweeping.Where(**how), console)
        else:
            how |= {"checkpoint_every": checkpoint_every, "placement": placement, "retries": retries}
            report = go_on(folder, flags.overrides(sets), plugins or (), how, console).summary
    _answer("sweep" if is_sweep else "run", report, as_json)


@app.command(cls=Command)
def check(
    scenario: flags.Scenario,
    sets: flags.Sets = None,
    as_json: flags.Json = False,
    plugins: flags.Plugins = None,
) -> None:
    """Say what to expect of a scenario, without running it."""
    from ..studies import checking

    _answer("check", checking.check(flags.problem(scenario, sets, plugins)), as_json)


@app.command(cls=Command)
def sweep(
    scenario: flags.Scenario,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=V1,V2,...",
            help="Values of a key, or KEY=lin:FIRST:LAST:COUNT, or log:... Repeatable.",
        ),
    ] = None,
    seeds: Annotated[
        int, Option(metavar="N", help="Run each point with N seeds, from the scenario's on.")
    ] = 1,
    network_seeds: Annotated[
        int, Option(metavar="N", help="The same with seeds for the faults and clocks alone.")
    ] = 1,
    out: flags.Out = None,
    sets: flags.Sets = None,
    as_json: flags.Json = False,
    engine: Annotated[
        flags.EngineName | None, Option(help="Default: compiled, if the method is affine.")
    ] = None,
    force: flags.Force = False,
    plugins: flags.Plugins = None,
    plots: flags.Plots = None,
    processes: flags.Processes = None,
    dask: flags.Dask = None,
) -> None:
    """Run a grid of values and seeds on all cores. Given the same --out, an interrupted sweep goes on."""
    from ..agents import registry
    from ..inputs import InputError
    from ..results.contents import SWEEP
    from ..results.folder import Folder
    from ..scenarios.schema.script import Script
    from ..studies import sweeping
    from ..studies.grid import Grid, parse_values
    from .console import Console

    script = Script.open(scenario).override(flags.overrides(sets))
    values = flags.pairs("--vary", vary, parse_values)
    if len(values) < len(vary or ()):
        raise InputError("a key is varied twice", "List all its values in one --vary.", key="--vary")
    if not values and seeds == network_seeds == 1:
        raise InputError("there is nothing to vary", "Add --vary KEY=V1,V2,... or --seeds N.")
    grid = Grid.of(script, values, seeds, network_seeds)
    where = sweeping.Where(engine and engine.value, processes, dask)
    target = out or Folder.named(f"{script.name}-sweep", SWEEP)
    with Console() as console:
        report = sweeping.sweep(
            script, registry.load(plugins or ()), grid, where, target, force, console, flags.formats(plots)
        )
    _answer("sweep", report, as_json)


@app.command(cls=Command)
def margin(
    scenario: flags.Scenario,
    layer: Annotated[flags.LayerName, Option(help="Whose links get the delay.")] = flags.LayerName.both,
    up_to: Annotated[
        str | None, Option(metavar="DURATION", help="How far to search. Default: 2,000 periods.")
    ] = None,
    out: flags.Out = None,
    sets: flags.Sets = None,
    as_json: flags.Json = False,
    force: flags.Force = False,
    plugins: flags.Plugins = None,
    plots: flags.Plots = None,
) -> None:
    """Find the largest constant delay below which the method is stable."""
    from ..results.contents import MARGIN
    from ..studies import margins
    from .console import Console

    problem = flags.problem(scenario, sets, plugins)
    folder = flags.folder(out, MARGIN, force, problem, "-margin")
    with Console() as console:
        report = margins.margin(problem, layer.value, up_to, folder, console, flags.formats(plots))
    _answer("margin", report, as_json)


@app.command(cls=Command)
def compare(
    scenario: flags.Scenario,
    methods: Annotated[str | None, Option(metavar="A,B,...", help="Default: all that can run it.")] = None,
    sync: Annotated[bool, Option("--sync", help="Set each method beside its waiting self.")] = False,
    out: flags.Out = None,
    sets: flags.Sets = None,
    as_json: flags.Json = False,
    force: flags.Force = False,
    plugins: flags.Plugins = None,
    plots: flags.Plots = None,
) -> None:
    """Run a scenario under several methods: one table and one plot."""
    from ..results.contents import COMPARE
    from ..studies import comparison
    from .console import Console

    problem = flags.problem(scenario, sets, plugins)
    folder = flags.folder(out, COMPARE, force, problem, "-compare")
    with Console() as console:
        report = comparison.compare(problem, methods, folder, console, flags.formats(plots), sync)
    _answer("compare", report, as_json)


@app.command(cls=Command)
def report(
    folders: Annotated[list[Path], Argument(metavar="DIR", help="Folders of runs or studies.")],
    out: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="A .html page, or a .png, .svg or .pdf plot. Default: a page in the first folder.",
        ),
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace the file given as --out.")] = False,
    x: Annotated[str | None, flags.plotted("AXIS", "time, steps, messages or bytes.")] = None,
    y: Annotated[str | None, flags.plotted("MEASURE", "V, error, residual, or a run's states.")] = None,
    kind: Annotated[str | None, flags.plotted("PLOT", "Of a sweep: curves, or another plot's name.")] = None,
    size: Annotated[str | None, flags.plotted("WxH", "In inches, as in 3.5x2.5.")] = None,
    title: Annotated[str | None, flags.plotted("TEXT", "An empty one leaves it out.")] = None,
    xlabel: Annotated[str | None, flags.plotted("TEXT", "It may hold $mathematics$.")] = None,
    ylabel: Annotated[str | None, flags.plotted("TEXT", "Likewise.")] = None,
    xscale: Annotated[str | None, flags.plotted("SCALE", "linear, log or symlog.")] = None,
    yscale: Annotated[str | None, flags.plotted("SCALE", "Likewise.")] = None,
    legend: Annotated[str | None, flags.plotted("PLACE", "below, none, or one like 'upper right'.")] = None,
    label: Annotated[
        list[str] | None, flags.plotted("NAME=TEXT", "Renames a key or a line. Repeatable.")
    ] = None,
) -> None:
    """Make one HTML page that works offline, or one plot. Several runs are overlaid."""
    from ..inputs import InputError
    from ..results import report as page
    from ..results.text import printable

    if out and out.exists() and (out.is_dir() or not force):
        raise InputError("this exists already", "Give --out a new file's name, or add --force.", out)
    out = out or folders[0] / ("report.html" if len(folders) == 1 else "overlay.html")
    options = {"x": x, "y": y, "kind": kind, "size": flags.inches(size), "title": title, "xlabel": xlabel}
    options |= {"ylabel": ylabel, "xscale": xscale, "yscale": yscale, "legend": legend}
    options["labels"] = flags.pairs("--label", label) or None
    logging.basicConfig(format="warning: %(message)s")
    page.write(folders, out, {name: value for name, value in options.items() if value is not None})
    say(printable(out))


@app.command(cls=Command)
def examples(
    name: Annotated[
        str | None, Argument(help="Print this one.", autocompletion=flags.complete_example)
    ] = None,
) -> None:
    """List the bundled scenarios, or print one to start your own from."""
    from ..scenarios import examples as bundled

    if name:
        say(bundled.text(name), end="")
        return
    for each, description in bundled.catalogue().items():
        say(f"{each:18}{description}")


@app.command(cls=Command)
def schema(
    markdown: Annotated[bool, Option("--markdown", help="Print it as a reference page.")] = False,
    plugins: flags.Plugins = None,
) -> None:
    """Print the scenario's JSON Schema, for editors."""
    import json

    from ..agents import registry
    from ..scenarios.schema import reference

    own = registry.load(plugins or ())
    say(reference.page(own) if markdown else json.dumps(reference.json_schema(own), indent=2))


def _interrupt(*_: object) -> None:
    raise KeyboardInterrupt


def main() -> None:
    gc.set_threshold(20_000)  # importing makes many objects and no garbage
    signals.catch(_interrupt)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[attr-defined]
    with streams.lasting(results=True):
        _dispatch()


def _dispatch() -> None:
    try:
        app(prog_name="duolayer")
    except KeyboardInterrupt:
        sys.exit(EXIT_CODES["interrupted"])
    except (ValueError, OSError, MemoryError) as error:
        from ..inputs import InputError
        from ..results.text import printable

        if isinstance(error, ValueError) and not isinstance(error, InputError):
            raise
        say(f"error: {printable(str(error) or 'out of memory')}", error=True)
        sys.exit(2 if isinstance(error, InputError) else EXIT_CODES["failed"])
