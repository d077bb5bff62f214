"""`compare`: one scenario under several methods, on the same network and with the same period."""

from collections.abc import Iterable
from typing import Any

from ..agents import registry
from ..inputs import InputError
from ..results.folder import FORMAT, Folder
from ..results.result import Result, details_of
from ..results.text import as_csv
from ..scenarios.execution import Execution
from ..scenarios.listener import Listener
from ..scenarios.method import WITH_GAINS
from ..scenarios.runner import Runner
from ..scenarios.scenario import Problem
from ..scenarios.setup import Setup
from ..scenarios.values import duration_text

COLUMNS = ("method", "status", "steps", "time", "bytes", "stored", "V", "residual", "rate", "cause")


def compare(
    problem: Problem,
    methods: Iterable[str] | None,
    folder: Folder | None,
    listener: Listener,
    plots: tuple[str, ...] = (),
) -> dict[str, Any]:
    names = [each.strip() for each in (methods.split(",") if isinstance(methods, str) else methods or ())]
    period = Setup(problem).period
    default = dict.fromkeys(
        [*registry.BUILT_IN, problem.method.name, *(each.name for each in problem.plugins)]
    )
    problems = []
    for name in dict.fromkeys(names or default):
        try:
            problems.append(_variant(problem, name, period))
        except InputError as error:
            if names:
                raise
            listener.warn(f"{name} is left out: {error.problem}.")
    results: list[Result] = []
    for each in problems:
        setup = Setup(each)
        results.append(
            Runner(setup, Execution("compiled" if setup.is_built_in else "agents"), listener=listener).run()
        )
        if results[-1].status == "interrupted":
            break
    rows = [_row(result.summary) for result in results]
    report = {"format": FORMAT, "name": problem.script.name, "period": period / 1e9, "rows": rows}
    report["status"] = "interrupted" if results[-1].status == "interrupted" else "finished"
    if folder:
        from ..results import plots as run_plots
        from ..results import study_plots

        curves = [(row["method"], details_of(result)) for row, result in zip(rows, results, strict=True)]
        with folder.receiving():
            report["folder"] = str(folder.path)
            folder.write_json("compare.json", report)
            folder.write_text(
                "compare.csv", as_csv([COLUMNS, *([row[key] for key in COLUMNS] for row in rows)])
            )
            figure = run_plots.overlay(curves, problem.script.name, log_time=True)
            study_plots.save_all(folder, {"compare": figure}, plots)
    return report


def _variant(problem: Problem, name: str, period: int) -> Problem:
    """The scenario's own method keeps its settings. The others get only its gains and scaling."""
    overrides: dict[str, Any] = {"network.period": duration_text(period)}
    if name != problem.method.name:
        shared = {"scale", "gains"} if name in WITH_GAINS else {"scale"}
        overrides["method"] = {"name": name} | problem.script.model.method.model_dump(
            include=shared, warnings=False
        )
    return Problem(problem.script.override(overrides), problem.plugins)


def _row(summary: dict[str, Any]) -> dict[str, Any]:
    own = {
        "method": summary["method"]["name"],
        "bytes": summary["messages"]["bytes"],
        "stored": summary["stored_per_agent"]["state"],
    }
    return {key: own.get(key, summary.get(key)) for key in COLUMNS} | {"settings": summary["method"]}
