"""runs.jsonl: a line for each finished run of a sweep, with its figures and a thinned curve."""

import json
import re
from pathlib import Path
from typing import Any

FIGURES = (
    "status",
    "steps",
    "time",
    "V",
    "rate",
    "residual",
    "cause",
    "error",
    "unstable",
    "period",
    "messages",
    "bytes",
)
# Rows without `redo` name the machinery's failures by an exception's type, or as a lost process.
_MACHINERY = re.compile(r"(_?[A-Z]\w*|error): |its process was lost")


def is_lost(row: dict[str, Any]) -> bool:
    """Whether the machinery failed, so that the row says nothing of its scenario."""
    if "redo" in row or row["status"] != "failed":
        return row.get("redo", False)
    return row["steps"] is not None or bool(_MACHINERY.match(row["cause"]))


class SweepLog:
    """A later line for a run takes the place of an earlier one."""

    def __init__(self, folder: Path | None) -> None:
        self.rows: dict[int, dict[str, Any]] = {}
        self._path = folder and folder / "runs.jsonl"
        for line in self._path.read_bytes().splitlines() if self._path and self._path.exists() else ():
            try:
                row = json.loads(line)
                row["point"] = {
                    key: json.dumps(value) if isinstance(value, list) else value
                    for key, value in row["point"].items()
                }
                self.rows[row["index"]] = row
            except (ValueError, KeyError, TypeError, AttributeError):
                continue  # cut short by a crash, so that run is done again

    def add(self, index: int, point: dict[str, Any], figures: dict[str, Any]) -> None:
        self.rows[index] = {"index": index, "point": point, **figures}
        if self._path:
            with self._path.open("a") as file:
                # The break comes first, to end a line that a crash left open.
                file.write(("\n" if file.tell() else "") + json.dumps(self.rows[index], allow_nan=False))

    def sorted(self) -> list[dict[str, Any]]:
        return [self.rows[index] for index in sorted(self.rows)]
