"""What a run kept of its inside, if asked: trajectories.npz and messages.csv."""

import csv
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..inputs import InputError
from .folder import Folder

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
                ["" if each != each or each == -1 else str(each) for each in column.tolist()]
                for column in self.messages.values()
            )
            lines = map(",".join, [tuple(self.messages), *zip(*columns, strict=True)])
            folder.write_text("messages.csv", "\n".join(lines) + "\n")


def read(folder: Path, trajectories: bool, messages: bool) -> Inside:
    try:
        return Inside(
            _trajectories(folder) if trajectories else None, _messages(folder) if messages else None
        )
    except (OSError, ValueError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"the run folder is damaged: {error}", "Restore it, or run again.", folder) from None


def _trajectories(folder: Path) -> Table:
    with np.load(folder / "trajectories.npz", allow_pickle=False) as arrays:
        return dict(arrays)


def _messages(folder: Path) -> Table:
    with (folder / "messages.csv").open(newline="", encoding="utf-8-sig") as file:
        columns = list(zip(*csv.reader(file), strict=True))

    def parsed(name: str, *cells: str) -> np.ndarray:
        if name in _TEXTS:
            return np.array(cells, str)
        return np.array(
            [each or ("nan" if name in _TIMES else -1) for each in cells], float if name in _TIMES else int
        )

    return {column[0]: parsed(*column) for column in columns}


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
            }
        )
    return {name: np.concatenate([each[name] for each in parts]) for name in parts[0]}
