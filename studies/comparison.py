"""`compare`: one scenario under several methods, on the same network and with the same period."""

from collections.abc import Iterable, Iterator
from typing import Any

from ..agents import registry
from ..agents.about import about_of
from ..inputs import InputError
from ..results import definitions
from ..results.answers import Comparison, name_of
from ..results.folder import FORMAT, Folder
from ..results.result import Result, as_line
from ..scenarios.running.execution import Execution
from ..scenarios.running.listener import Listener
from ..scenarios.running.runner import Run
from ..scenarios.schema.values import duration_text
from ..scenarios.wiring.problem import Problem
from ..scenarios.wiring.setup import Setup
from . import exposure
from .caveats import settings_of
from .job import marks

COLUMNS = (
    "method",
    "status",
    "steps",
    "time",
    "bytes",
    "stored",
    "V",
    "residual",
    "rate",
    "cause",
    "error",
    "memory",
)
_LISTS, _WAITING = ("escapes", "inherits"), ("sync", "rounds", "waiting")


def compare(
    problem: Problem,
    methods: Iterable[str] | None,
    folder: Folder | None,
    listener: Listener,
    plots: tuple[str, ...] = (),
    sync: bool = False,
) -> Comparison:
    names = [each.strip() for each in (methods.split(",") if isinstance(methods, str) else methods or ())]
    period = Setup.of(problem).period
    default = dict.fromkeys(
        [*registry.BUILT_IN, problem.method.name, *(each.name for each in problem.plugins)]
    )
    setups, warnings = [], exposure.unkept(problem)
    for name in dict.fromkeys(names or default):
        try:
            setups += [
                Setup.of(_variant(problem, name, period, each))
                for each in ((False, True) if sync else (None,))
            ]
        except InputError as error:
            if names:
                raise
            warnings.append(
                f"{name} is left out: {error.problem}" + f" (`{error.key}`)" * bool(error.key) + "."
            )
    warnings = list(
        dict.fromkeys([*warnings, *(text for each in setups for text in exposure.warnings(each.problem))])
    )
    for text in warnings:
        listener.warn(text)
    results: list[Result] = []
    rows: list[dict[str, Any]] = []
    for setup in setups:
        execution, notes = Execution.quickest(setup.plan)
        results.append(Run(setup, execution, listener=listener, notes=notes).result())
        rows.append(_row(setup, results[-1].summary))
        warnings += results[-1].summary["warnings"]
        if results[-1].status == "interrupted":
            break
    rows, added, notes = definitions.apart(rows)
    columns = tuple(dict.fromkeys([*COLUMNS, *_LISTS, *_WAITING * any(row["sync"] for row in rows), *added]))
    rows = [{key: row.get(key) for key in (*columns, "settings")} for row in rows]
    report = Comparison(format=FORMAT, name=problem.script.name, period=period / 1e9, rows=rows)
    report["status"] = "interrupted" if results[-1].status == "interrupted" else "finished"
    report["notes"] = [
        f"Every method has the period {duration_text(period)}.",
        *dict.fromkeys(_settings(problem, rows)),
        *notes,
    ]
    report["warnings"] = list(dict.fromkeys(warnings))
    labels = [name_of(row) + " (escapes faults)" * bool(row["escapes"]) for row in rows]
    report.lines = [as_line(label, result) for label, result in zip(labels, results, strict=True)]
    if folder:
        cells = [row | {key: " ".join(row[key]) for key in _LISTS} for row in rows]
        with folder.receiving():
            report["folder"] = str(folder.path)
            folder.write_json("compare.json", report | {"lines": report.lines})
            folder.write_csv("compare.csv", columns, ([row[key] for key in columns] for row in cells))
            for kind in ("png", *plots):
                report.plot(folder.path / f"compare.{kind}")
    return report


def _variant(problem: Problem, name: str, period: int, sync: bool | None) -> Problem:
    """The scenario's own method keeps its settings. The others get only its gains and scaling."""
    overrides: dict[str, Any] = {"network.period": duration_text(period)} | (
        {} if sync is None else {"network.sync": sync}
    )
    if name != problem.method.name:
        method = registry.find(name, problem.plugins)
        shared, copies = {"scale", *{"gains"} & set(method.options)}, problem.topology.copies
        # Beside a method that holds only what it needs, so does each that can.
        copies = "all" if copies == "all" else "needed"
        overrides["copies"] = copies if copies in about_of(method).copies else None
        overrides["method"] = {"name": name} | problem.script.model.method.model_dump(
            include=shared, warnings=False
        )
    return Problem.of(problem.script.override(overrides), problem.plugins)


def _row(setup: Setup, summary: dict[str, Any]) -> dict[str, Any]:
    own = {
        "method": summary["method"]["name"],
        "bytes": summary["messages"]["bytes"],
        "stored": summary["stored_per_agent"]["state"],
        "memory": summary["memory_per_agent"],
        "escapes": exposure.escaped(setup.problem),
        "inherits": settings_of(setup.problem.script),
        "settings": summary["method"],
        "sync": setup.model.network.sync,
        "waiting": summary.get("waiting", {}).get("mean"),
    }
    return summary | marks(setup) | own


def _settings(problem: Problem, rows: list[dict[str, Any]]) -> Iterator[str]:
    given = settings_of(problem.script)
    for row in rows if given else ():
        inherited = exposure.listed(row["inherits"]) or "no setting"
        others = exposure.listed(key for key in given if key not in row["inherits"])
        yield (
            f"{row['method']} inherits {inherited} from the scenario"
            + f", and not {others}" * bool(others)
            + "."
        )
