"""What each command leaves in its folder, and so what --force may replace there."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from ..inputs import InputError

SCENARIO = "scenario.yaml"
_PAGES = ("report.html", "overlay.html")
# Only some runs write these, and a user's own tables may well have such names.
_HEADERS = {
    "buses.csv": b"bus,angle_deg",
    "branches.csv": b"branch,from,to,flow_mw",
    "messages.csv": b"sent,layer,from_cluster,",
}
_ENDINGS = ("summary.json", "solution.csv", "states.npz", "details.json", "trajectories.npz", *_HEADERS)


class Kind(NamedTuple):
    marker: str  # shows that this command wrote here
    files: tuple[str, ...]
    figures: tuple[str, ...]

    def wrote(self, folder: Path) -> bool:
        return (folder / self.marker).is_file()

    def names(self, *formats: str) -> list[str]:
        return [*self.files, *(f"{name}.{each}" for name in self.figures for each in formats), self.marker]

    def formats(self, folder: Path) -> tuple[str, ...]:
        """Those besides PNG in which its plots were saved."""
        return tuple(each for each in ("svg", "pdf") if (folder / f"{self.figures[0]}.{each}").exists())


RUN = Kind("run.json", (*_ENDINGS, "trace.csv", "checkpoint.npz", SCENARIO), ("convergence", "trajectories"))
SWEEP = Kind(
    "sweep.json",
    ("sweep.csv", "points.csv", "curves.csv", "runs.jsonl", SCENARIO),
    ("curves", "time_to_converge", "stability", "tracking"),
)
MARGIN = Kind("margin.json", (), ("margin",))
COMPARE = Kind("compare.json", ("compare.csv",), ("compare",))


def outdated_by_resuming(kind: Kind) -> list[str]:
    return [*_PAGES, *_ENDINGS] if kind is RUN else [*_PAGES]


def replaced(kind: Kind, folder: Path) -> list[str]:
    """The names that the command writes, and the rest of the earlier results that it outdates."""
    names = []
    # A run and a sweep each need the folder's scenario.yaml for themselves.
    for each in (RUN, SWEEP) if SCENARIO in kind.files else (kind,):
        if each.wrote(folder):
            names += [*_PAGES * (SCENARIO in each.files), *each.names("png", "svg", "pdf")]
    return [*names, *kind.names("png")]


def is_foreign(path: Path) -> bool:
    if path.name not in _HEADERS or not path.is_file():
        return False
    with path.open("rb") as file:
        return not file.readline(200).startswith(_HEADERS[path.name])


def check_spared(kind: Kind, folder: Path, inputs: Iterable[Path]) -> None:
    """Refuse to replace what is no result: a file that is being read, or the user's own scenario."""
    read, ours = {each.resolve() for each in inputs}, RUN.wrote(folder) or SWEEP.wrote(folder)
    for path in (folder / name for name in replaced(kind, folder) if (folder / name).exists()):
        if path.name == SCENARIO and not ours:
            problem = "the results would replace this scenario, which duolayer did not write"
        elif path.name != SCENARIO and path.resolve() in read:
            problem = "the results would replace this file, which the scenario reads"
        elif path.is_dir():
            problem = "a file of the results has this folder's name"
        else:
            continue
        raise InputError(problem, "Rename it, or give --out another folder.", path)


def remedy_for_missing(folder: Path) -> str:
    """For a folder that lacks a file which a command needs."""
    if RUN.wrote(folder):
        return "The run has not ended. If it is no longer running, finish it with `duolayer resume`."
    if SWEEP.wrote(folder):
        return "It holds a sweep, whose table is sweep.csv."
    for kind in (MARGIN, COMPARE):
        if kind.wrote(folder):
            command = kind.figures[0]
            return f"Give a run or a sweep. This holds the finished `{command}`: see {command}.png."
    return "Give the folder of a run or a sweep."
