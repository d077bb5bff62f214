"""What the studies return: what `--json` prints, as a dict that can also draw itself and make tables."""

from collections import Counter
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

from ..inputs import InputError
from . import definitions, groups, points, tables
from .contents import COMPARE, MARGIN, SWEEP
from .folder import FORMAT, read_json
from .groups import Row
from .look import Look, Target, plot
from .sweep_log import FIGURES, SweepLog, is_lost
from .text import literal


class Sweep(dict[str, Any]):
    manifest: dict[str, Any]
    logged: list[Row]

    @classmethod
    def of(cls, manifest: dict[str, Any], logged: list[Row], **rest: Any) -> "Sweep":
        rows, _ = table_of(logged)
        sweep = cls({"format": FORMAT, "name": manifest["name"], "durations": manifest["durations"], **rest})
        sweep["counts"] = dict(Counter(row["status"] for row in rows))
        sweep |= {"points": points.summary(manifest, logged), "rows": rows}
        sweep.manifest, sweep.logged = manifest, logged
        return sweep

    def plot(self, path: Target = None, *, ax: Any = None, kind: str = "curves", **options: Any) -> Any:
        """As `Result.plot`. `kind` may also be time_to_converge, stability or tracking."""
        from . import study_plots

        return plot(lambda look: study_plots.draw(kind, self.manifest, self.logged, look), path, ax, options)

    def to_frame(self, table: str = "runs") -> Any:
        """A pandas DataFrame of `runs`, `points` or `curves`, as in the folder's CSV files."""
        curves = {"curves": lambda: list(points.curves(self.logged))}
        return tables.frame({"runs": lambda: self["rows"], "points": lambda: self["points"]} | curves, table)

    def _repr_html_(self) -> str:
        title = f"{self['name']}: {len(self['rows']):,} of {self['runs']:,} runs done"
        return tables.as_html(title, *points.summed_up(self["points"], self["durations"]))


class Comparison(dict[str, Any]):
    lines: list[dict[str, Any]]

    def plot(self, path: Target = None, *, ax: Any = None, **options: Any) -> Any:
        """As `Result.plot`."""
        return plot(self._draw, path, ax, options)

    def _draw(self, look: Look) -> list[Any]:
        from . import run_plots

        if not self.lines:
            remedy = "See its compare.png, or run it again."
            raise InputError("this comparison was stored without its curves", remedy)
        return run_plots.overlay(self.lines, literal(self["name"]), look, log=True)

    def to_frame(self, table: str = "runs") -> Any:
        """A pandas DataFrame of `runs` or `curves`."""

        def curves() -> list[Row]:
            pairs = zip(self["rows"], self.lines, strict=False)
            runs = [row | line | {"point": {"method": line["label"]}} for row, line in pairs]
            return list(points.curves(runs))

        return tables.frame({"runs": lambda: self["rows"], "curves": curves}, table)

    def _repr_html_(self) -> str:
        return tables.as_html(*self._table())

    def _table(self) -> tables.Short:
        notes = [*escapes(self["rows"]), *self.get("notes", ())]
        return tables.Short(self["name"], *side_by_side(self["rows"]), notes)


class Margin(dict[str, Any]):
    measure: Callable[[], list[Row]] | None = None  # the rates that its plot lacks, which take long runs

    def plot(self, path: Target = None, *, ax: Any = None, **options: Any) -> Any:
        """As `Result.plot`: the measured decay rate against the delay."""
        return plot(self._draw, path, ax, options)

    def _draw(self, look: Look) -> list[Any]:
        from . import study_plots

        if look.x != "time" or look.y:
            raise InputError("a margin is drawn as a rate against the delay", "Leave out x and y.")
        return study_plots.margin(self | {"rates": self._rates()}, look)

    def to_frame(self, table: str = "rates") -> Any:
        """A pandas DataFrame of the decay `rates` by delay."""
        return tables.frame({"rates": self._rates}, table)

    def _rates(self) -> list[Row]:
        return self.measure() if self.measure else self["rates"]

    def __getstate__(self) -> None:
        return None

    def _repr_html_(self) -> str:
        return tables.as_html(*self._table())

    def _table(self) -> tables.Short:
        found = f"no edge up to {self['up_to']:g}" if self["margin"] is None else self["margin"]
        rows = [("margin (s)", found), ("layer", self["layer"])]
        return tables.Short(f"{self['name']}: {self['method']['name']}", (), rows, self["notes"])


def name_of(row: Row) -> str:
    """Of a comparison's run."""
    return row["method"] + ", waiting" * bool(row.get("sync"))


def side_by_side(rows: list[Row]) -> tuple[list[str], list[list[Any]]]:
    """The head and rows of a comparison's short table. A star marks a method that escapes faults."""
    head = {
        "status": "status",
        "steps": "steps",
        "time": "time (s)",
        "bytes": "bytes sent",
        "stored": "state per agent",
        "memory": "bytes per agent",
        "V": "V",
        "error": "error",
    }
    head |= {"rounds": "rounds", "waiting": "waited (s)"} if "sync" in rows[0] else {}
    head |= {key: key.replace("_", " ") for key in rows[0] if key.startswith(("tracking", "true"))}
    cells = [[name_of(row) + "*" * bool(row.get("escapes")), *map(row.get, head)] for row in rows]
    return ["method", *head.values()], cells


def escapes(rows: list[Row]) -> list[str]:
    """What the stars in that table stand for."""
    return [f"{name_of(row)}* escapes {', '.join(row['escapes'])}" for row in rows if row.get("escapes")]


def table_of(logged: list[Row]) -> tuple[list[Row], list[str]]:
    """A sweep's rows as in sweep.csv, and the notes on its columns."""
    rows, added, notes = definitions.apart(logged)
    return [row["point"] | {key: row.get(key) for key in (*FIGURES, *added)} for row in rows], notes


def load_study(folder: str | PathLike[str]) -> Any:
    """The sweep, comparison or margin in a folder, as its function returned it. A sweep may be unfinished."""
    path = Path(folder)
    if SWEEP.wrote(path):
        return _load_sweep(path)
    if COMPARE.wrote(path):
        found = Comparison(read_json(path / COMPARE.marker, ("name", "rows")))
        found.lines = found.pop("lines", [])
        return found
    if MARGIN.wrote(path):
        return Margin(read_json(path / MARGIN.marker, ("name", "margin", "rates")))
    raise InputError("there is no sweep, comparison or margin here", "For a run, use `load_run`.", path)


def _load_sweep(path: Path) -> Sweep:
    manifest = read_json(path / SWEEP.marker, ("name", "vary", "durations", "seeds"))
    logged, runs = SweepLog(path).sorted(), groups.runs_over(manifest, ())
    status = "interrupted" if len(logged) < runs else "failed" if any(map(is_lost, logged)) else "finished"
    said = {"warnings": manifest.get("warnings", []), "notes": manifest.get("notes", table_of(logged)[1])}
    return Sweep.of(manifest, logged, runs=runs, kept=len(logged), status=status, folder=str(path), **said)
