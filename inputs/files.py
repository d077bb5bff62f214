"""Finding a file, reading its bytes within the limits, and naming it in every failure."""

import hashlib
import os
import re
import stat
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path

from .errors import InputError
from .limits import MAX_FILE_BYTES, within

# What YAML's double quotes make of the backslashes in a Windows path.
_UNESCAPE = {
    ord(c): f"\\{name}"
    for c, name in zip("\0\a\b\t\n\v\f\r\x1b\x85\u2028\u2029", "0abtnvfreNLP", strict=True)
}


@contextmanager
def reading(path: Path | str | None) -> Iterator[None]:
    """Turn every failure into an InputError that names the file."""
    try:
        yield
    except InputError as error:
        named = InputError(error.problem, error.remedy, error.file or path, error.line, error.key)
        raise named from error.__cause__
    except Exception as error:  # libraries raise all sorts of things on damaged files
        if isinstance(error, OSError) and error.strerror:
            raise InputError(
                f"cannot be read: {error.strerror}", "Check the path and its permissions.", path
            ) from error
        raise InputError(
            f"the file is damaged or cut short ({str(error)[:200] or type(error).__name__})",
            "Save or download it again.",
            path,
        ) from error


def _require_regular(path: Path) -> None:
    mode = path.stat().st_mode
    if not stat.S_ISREG(mode):
        kind = "a folder" if stat.S_ISDIR(mode) else "a pipe, socket or device"
        raise InputError(f"{str(path)!r} is {kind}, not a file", "Give the path of an ordinary file.")


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """The content of an ordinary file."""
    _require_regular(path)
    size = path.stat().st_size
    within(size, limit, f"bytes in the file ({size:,})")
    return path.read_bytes()


def checksum(path: Path) -> str:
    """The file's SHA-256, in hexadecimal."""
    with reading(path):
        _require_regular(Path(path))
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()


def locate(text: str, base: Path) -> Path:
    """The file that a scenario in the folder `base` means by `text`."""
    if not text.strip():
        raise InputError("the path is empty", "Give the path of a file.")
    try:
        path = Path(base, os.path.expanduser(text))
        if not os.path.exists(path):
            path = _search(text, Path(base))
        _require_regular(path)
    except OSError as error:
        raise InputError(
            f"cannot open {text[:200]!r}: {error.strerror}", "Check the path and its permissions."
        ) from None
    return path


def _fold(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _search(text: str, base: Path) -> Path:
    """Follow a path as Windows and macOS would: either slash, any letter case."""
    missing = f"no such file: {text[:200]!r}"
    written = text.translate(_UNESCAPE).strip().replace("\\", "/")
    if re.match(r"\w\w+://", written):
        raise InputError(missing, "Addresses are not fetched. Download the file and give its path.")
    if os.name != "nt" and re.match(r"[A-Za-z]:/|//", written):
        raise InputError(
            f"{missing}, which is a path on a Windows machine",
            "Copy the file next to the scenario and give its path from there.",
        )
    path = (base / os.path.expanduser(written)).absolute()
    found = Path(path.anchor)
    for part in path.parts[1:]:
        if not os.path.exists(found / part):
            names = sorted(os.listdir(found)) if found.is_dir() else []
            same = [name for name in names if _fold(name) == _fold(part) and (found / name).exists()]
            if len(same) > 1:
                raise InputError(missing, f"Match the letter case of one of {', '.join(map(repr, same))}.")
            if not same:
                raise InputError(missing, _hint(part, names, found))
            part = same[0]
        found /= part
    return found


def _hint(part: str, names: list[str], folder: Path) -> str:
    if part in names:
        return f"{part!r} is a link to a file that does not exist."
    close = [name for name in names if name.startswith(part + ".")] or get_close_matches(part[:200], names, 1)
    if close:
        return f"Did you mean {close[0]!r}, in {folder}?"
    return f"There is no {part[:200]!r} in {folder}. A relative path starts at the scenario's folder."
