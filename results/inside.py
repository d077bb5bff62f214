"""What a run kept of its inside, if asked: trajectories.npz and messages.csv."""

import csv
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .folder import Folder, read_arrays, reading

Table = dict[str, np.ndarray]
_TEXTS, _TIMES = ("layer", "about", "fate"), ("sent", "arrival")


class Inside(NamedTuple):
    trajectories: Table | None = None
    messages: Table | None = None  # a relay is agent -1, and a message that is dropped arrives at NaN

    def write(self, folder: Folder) -> None:
        arrays: Any = self.trajectories
        if arrays:
            with folder.writing("trajectories.npz") as file:
                np.savez(file, **arrays)
        if self.messages:
            columns = (
                [None if each != each or each == -1 else each for each in column.tolist()]
                for column in self.messages.values()
            )
            folder.write_csv("messages.csv", self.messages, zip(*columns, strict=True))


def read_trajectories(folder: Path) -> Table:
    with reading(folder):
        return read_arrays(folder / "trajectories.npz")


def read_messages(folder: Path) -> Table:
    with reading(folder), (folder / "messages.csv").open(newline="", encoding="utf-8-sig") as file:
        return {name: _parsed(name, cells) for name, *cells in zip(*csv.reader(file), strict=True)}


def _parsed(name: str, cells: list[str]) -> np.ndarray:
    if name in _TEXTS:
        return np.array(cells, str)
    empty, kind = ("nan", float) if name in _TIMES else (-1, int)
    return np.array([each or empty for each in cells], kind)


def solution(paths: Table) -> np.ndarray:
    """x*, laid out like the copies in `x`."""
    return paths["solution"][:, np.searchsorted(paths["unknowns"], paths["columns"])]


def tidy(paths: Table) -> Table:
    """The trajectories with a row for each number."""
    parts = []
    for state, entries in (("x", "columns"), ("z", "rows")):
        holder = np.repeat(np.arange(len(paths["agent"])), np.diff(paths[f"{state}_offsets"]))
        sample, place = np.indices(paths[state].shape).reshape(2, -1)
        parts.append(
            {name: paths[name][sample] for name in ("step", "time")}
            | {name: paths[name][holder][place] for name in ("cluster", "agent")}
            | {
                "state": np.full(len(place), state),
                "entry": paths[entries][place],
                "value": paths[state].ravel(),
                "solution": solution(paths).ravel() if state == "x" else np.full(len(place), np.nan),
            }
        )
    return {name: np.concatenate([each[name] for each in parts]) for name in parts[0]}
