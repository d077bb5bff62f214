"""trace.csv: written as the run goes, or kept in memory for a run without a folder."""

import io
from pathlib import Path
from typing import IO

import numpy as np

from ..inputs import InputError
from . import disk

COLUMNS = ("step", "time", "V", "residual", "disagreement")
_HEADER = ",".join(COLUMNS).encode() + b"\n"


class Trace:
    def __init__(self, path: Path | None = None) -> None:
        self.path = path
        self._file: IO[bytes] | None = None
        self._rows: list[tuple[int, float, float, float, float]] = []

    def attach(self, path: Path, keep: int) -> None:
        """Write to this file from now on, after its first `keep` bytes."""
        self.path = path
        with disk.writing_to(path):
            self._file = path.open("r+b" if keep else "wb", buffering=0)
            self._file.truncate(keep)
            self._file.seek(keep)
        self._write(b"" if keep else _HEADER)
        self.flush()

    def add(self, step: int, time: float, V: float, residual: float, disagreement: float) -> None:
        self._rows.append((step, time, V, residual, disagreement))

    def flush(self) -> None:
        if self._file:
            rows, self._rows = self._rows, []
            lines = (
                f"{step},{time!r},{'' if V != V else repr(V)},{r!r},{d!r}\n" for step, time, V, r, d in rows
            )
            self._write("".join(lines).encode())

    def size(self) -> int:
        """The bytes of the rows so far."""
        assert self._file
        self.flush()
        return self._file.tell()

    def sync(self) -> None:
        assert self._file
        with disk.writing_to(self.path):
            disk.sync(self._file)

    def close(self) -> None:
        if self._file:
            self._file.close()

    def read(self) -> dict[str, np.ndarray]:
        table = np.array(self._rows, float).reshape(-1, len(COLUMNS))
        if self.path:
            try:
                text = self.path.read_text("utf-8-sig").replace(",,", ",nan,")
                table = np.loadtxt(
                    io.StringIO(text), delimiter=",", skiprows=1, ndmin=2, usecols=range(len(COLUMNS))
                )
            except (OSError, ValueError) as error:
                raise InputError(
                    f"it cannot be read: {error}", "Restore the file, or run again.", self.path
                ) from None
        return dict(zip(COLUMNS, table.T, strict=True)) | {"step": table[:, 0].astype(np.int64)}

    def _write(self, data: bytes) -> None:
        assert self._file
        start = self._file.tell()
        with disk.writing_to(self.path):
            try:
                while data:
                    data = data[self._file.write(data) :]
            except OSError:
                # A row cut short by a full disk would read as another number.
                self._file.truncate(start)
                self._file.seek(start)
                raise
