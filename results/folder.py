"""A folder of results. Each file appears whole or not at all, and nothing is overwritten unasked."""

import contextlib
import errno
import json
import os
import re
import shutil
import time
import zlib
from collections.abc import Iterable, Iterator
from itertools import chain, count, islice
from pathlib import Path
from typing import IO, Any
from zipfile import BadZipFile

import numpy as np
from scipy import sparse

from ..inputs import InputError, checksum
from . import contents, disk
from .contents import Kind
from .text import as_csv

FORMAT = 1

_COPIED = 64 * 2**20  # bytes; a larger input is referred to where it lies
_LOCK = ".lock"
_DAMAGE = OSError, ValueError, LookupError, EOFError, TypeError, RuntimeError, BadZipFile, zlib.error


def safe_name(text: str) -> str:
    """A user's text as one harmless part of a path."""
    return re.sub(r"[^\w.-]+", "_", text, flags=re.ASCII).strip("._-")[-80:] or "scenario"


class Folder:
    def __init__(self, path: Path, kind: Kind, force: bool = False, numbered: bool = False) -> None:
        self.path = path
        self._kind = kind
        self._force = force
        self._numbered = numbered
        self._lock: disk.Lock | None = None

    @classmethod
    def new(cls, path: Path, kind: Kind, force: bool, inputs: Iterable[Path]) -> "Folder":
        """Checks that results can go there, and writes nothing yet."""
        folder = cls(path, kind, force)
        folder._check()
        contents.check_spared(kind, path, inputs)
        return folder

    @classmethod
    def named(cls, name: str, kind: Kind) -> "Folder":
        path = Path("runs") / f"{safe_name(name)}-{time.strftime('%Y%m%d-%H%M%S')}"
        folder = cls(path, kind, numbered=True)
        folder._check()
        return folder

    def open(self, resuming: bool = False) -> None:
        """Make the folder and take it over. Results that are about to be outdated go."""
        with disk.writing_to(self.path):
            if self._numbered:
                self.path = self._fresh_path()
            self.path.mkdir(parents=True, exist_ok=True)
            self.lock()
            if not resuming:
                self._check()
            kind = self._kind
            for name in (
                contents.outdated_by_resuming(kind) if resuming else contents.replaced(kind, self.path)
            ):
                if not contents.is_foreign(self.path / name):
                    (self.path / name).unlink(missing_ok=True)

    @contextlib.contextmanager
    def receiving(self, resuming: bool = False) -> Iterator[None]:
        try:
            self.open(resuming)
            yield
        finally:
            self.release()

    def lock(self) -> bool:
        """Keep other runs out. Returns whether the file system can."""
        try:
            self._lock = self._lock or disk.Lock(self.path / _LOCK)
        except BlockingIOError:
            raise InputError(
                "another run is writing to this folder", "Wait for it, or stop it.", self.path
            ) from None
        except OSError as error:
            if error.errno not in (errno.EACCES, errno.EPERM, errno.EROFS):
                raise
            raise InputError(
                "the folder cannot be written to", "Copy it to where it can.", self.path
            ) from None
        return self._lock.held

    def release(self) -> None:
        if self._lock:
            self._lock.release()
        self._lock = None

    @contextlib.contextmanager
    def writing(self, name: str) -> Iterator[IO[bytes]]:
        with replacing(self.path / name) as file:
            yield file

    def write_text(self, name: str, text: str) -> None:
        with self.writing(name) as file:
            file.write(text.encode(errors="backslashreplace"))

    def write_json(self, name: str, data: Any, indent: int | None = 2) -> None:
        self.write_text(name, json.dumps(data, indent=indent, allow_nan=False) + "\n")

    def write_csv(self, name: str, head: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
        """A few rows at a time, since a large sweep's curves have millions. None is an empty cell."""
        lines = chain([head], rows)
        with self.writing(name) as file:
            while text := as_csv(islice(lines, 10_000)):
                file.write(text.encode(errors="backslashreplace"))

    def write_states(self, states: dict[str, Any], solution: np.ndarray, details: dict[str, Any]) -> None:
        self.write_text("solution.csv", "".join(f"{value!r}\n" for value in solution.tolist()))
        for name, table in grid_tables(states).items():
            columns = (each.tolist() for each in table.values())
            self.write_csv(f"{name}.csv", table, zip(*columns, strict=True))
        with self.writing("states.npz") as file:
            np.savez(file, **states)
        self.write_json("details.json", details, indent=None)

    def keep_copy(self, name: str) -> Path:
        """Copy one of the results to the first free name of the form trace.1.csv."""
        source = self.path / name
        names = (source.with_suffix(f".{number}{source.suffix}") for number in count(1))
        path = next(each for each in names if not each.exists())
        with source.open("rb") as original, replacing(path) as copy:
            shutil.copyfileobj(original, copy)
        return path

    def keep_input(self, source: Path, digest: str) -> str:
        """Copy an input file in, and return the path by which a scenario here finds it."""
        if source.resolve().parent == (self.path / "inputs").resolve():
            return f"inputs/{source.name}"
        if source.stat().st_size > _COPIED:
            return str(source.resolve())
        name = (
            f"inputs/{digest[:8]}-{safe_name(source.name.partition('.')[0])}{''.join(source.suffixes[-2:])}"
        )
        with source.open("rb") as original, self.writing(name) as copy:
            shutil.copyfileobj(original, copy)
        return name

    def keep_array(self, stem: str, array: Any) -> tuple[str, str]:
        """Save an array that came from Python. Returns its path here and its checksum."""
        name = f"inputs/{stem}.{'npz' if sparse.issparse(array) else 'npy'}"
        with self.writing(name) as file:
            if sparse.issparse(array):
                sparse.save_npz(file, sparse.csr_array(array))
            else:
                np.save(file, array)
        return name, checksum(self.path / name)

    def _check(self) -> None:
        try:
            nearest = next(each for each in (self.path, *self.path.absolute().parents) if each.exists())
            taken = (
                nearest == self.path
                and nearest.is_dir()
                and any(each.name != _LOCK for each in nearest.iterdir())
            )
        except (OSError, ValueError) as error:
            raise InputError(
                f"this cannot be a folder: {error}", "Give --out another one.", self.path
            ) from None
        if not nearest.is_dir():
            raise InputError("this is a file, not a folder", "Give --out another folder.", nearest)
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise InputError("the folder cannot be written to", "Give --out another folder.", nearest)
        if taken and not (self._force or self._numbered):
            remedy = "Give --out a new or empty folder, or add --force to replace the results in it."
            raise InputError("the folder is not empty", remedy, self.path)

    def _fresh_path(self) -> Path:
        for number in count(1):
            path = self.path.with_name(self.path.name + f"-{number}" * (number > 1))
            with contextlib.suppress(FileExistsError):
                path.mkdir(parents=True)
                return path
        raise AssertionError


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` once it is complete and on the disk."""
    partial = path.with_name(f".{path.name}.partial")
    with disk.writing_to(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as file:
                yield file
                disk.sync(file)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


@contextlib.contextmanager
def reading(
    path: Path, what: str = "the run folder", remedy: str = "Restore it, or run again."
) -> Iterator[None]:
    """Whatever a damaged table or archive of arrays raises in here is bad input."""
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{what} is damaged: {error}", remedy, path) from None


def read_arrays(path: Path) -> dict[str, np.ndarray]:
    with np.load(path, allow_pickle=False) as arrays:
        return dict(arrays)


def check_format(version: Any, path: Path) -> None:
    if version != FORMAT:
        problem = f"it has format {version!r}, and this release reads format {FORMAT}"
        raise InputError(problem, "Open it with a newer duolayer.", path)


def grid_tables(states: dict[str, Any]) -> dict[str, dict[str, np.ndarray]]:
    """A power grid's buses and branches, column by column."""
    tables: dict[str, dict[str, np.ndarray]] = {}
    for _, name, column in (key.split(".") for key in states if key.startswith("grid.")):
        tables.setdefault(name, {})[column] = states[f"grid.{name}.{column}"]
    return tables


def read_json(path: Path, required: tuple[str, ...] = ()) -> dict[str, Any]:
    try:
        data = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        remedy = contents.remedy_for_missing(path.parent)
        raise InputError(f"there is no {path.name} here", remedy, path.parent) from None
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"it cannot be read: {error}", "Restore the file, or run again.", path) from None
    check_format(data.get("format") if isinstance(data, dict) else None, path)
    if missing := [key for key in required if key not in data]:
        raise InputError(f"it lacks {missing[0]!r}", "Restore the file, or run again.", path)
    return data
