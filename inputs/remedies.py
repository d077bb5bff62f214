"""Remedies that offer an option, and trying them on the file before they are offered."""

import json
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from .errors import InputError
from .files import reading
from .options import Inapplicable, ReadOptions

T = TypeVar("T")
Read = Callable[[ReadOptions], Any]

_OFFER = re.compile(r"\s*(?P<question>(?:Is|Are) [^?]*\? )?Add (?P<settings>`[^\n]*?`) beside `file:`\.")
_BLANK = re.compile("NAME|MARK")
_TRIED_BYTES = 100_000  # reading a larger file again would delay the answer


def add(*settings: str) -> str:
    """The remedy that offers one of these settings. NAME and MARK are for the user to fill in."""
    return f"Add {' or '.join(f'`{setting}`' for setting in settings)} beside `file:`."


def read_with(path: Path, options: ReadOptions, read: Callable[[ReadOptions], T]) -> T:
    """Read a file. A refusal names it; and it, or a warning, offers only settings that read the file."""
    with reading(path):
        packed = Path(path).suffix.lower() in (".gz", ".bz2", ".xz", ".zip", ".tgz", ".xlsx", ".npz")
        if Path(path).stat().st_size * (10 if packed else 1) > _TRIED_BYTES:
            return read(options)
        try:
            content: Any = read(options)
        except InputError as error:
            raise _tried(error, read, options) from error.__cause__
        content.warnings[:] = [_pruned(warning, read, options) for warning in content.warnings]
        return content


def _tried(error: InputError, read: Read, options: ReadOptions, depth: int = 2) -> InputError:
    """Where no setting is enough, the fault behind this one is named too."""
    if remedy := _pruned(error.remedy, read, options):
        return InputError(error.problem, remedy, error.file, error.line, error.key)
    for setting in _settings(error.remedy) if depth else ():
        behind = _attempt(read, changed := _with(options, setting))
        if behind and not isinstance(behind, Inapplicable) and behind.problem != error.problem:
            behind = _tried(behind, read, changed, depth - 1)
            return InputError(
                f"{error.problem}; and with `{setting}`, {behind.problem}",
                behind.remedy,
                line=behind.line or error.line,
            )
    return InputError(error.problem, "Check that it is the right file.", line=error.line)


def _pruned(advice: str, read: Read, options: ReadOptions) -> str:
    if not (offer := _OFFER.search(advice)):
        return advice
    helping = [each for each in _settings(advice) if _helps(read, options, each, 2)]
    return advice.replace(offer[0], f" {offer['question'] or ''}{add(*helping)}" if helping else "").strip()


def _settings(advice: str) -> list[str]:
    offer = _OFFER.search(advice)
    return re.findall(r"`(.*?)`", offer["settings"]) if offer else []


def _with(options: ReadOptions, setting: str) -> ReadOptions:
    name, _, text = setting.partition(": ")
    text = text.replace("NAME", '"NAME"').replace("MARK", '":"')
    return replace(options, **{name: json.loads(text) if re.match(r'true|false|["\d[]', text) else text})


def _attempt(read: Read, options: ReadOptions) -> InputError | None:
    try:
        read(options)
    except InputError as error:
        return error
    except Exception as error:  # a library's, on a file that it was not meant for
        return Inapplicable(str(error))
    return None


def _helps(read: Read, options: ReadOptions, setting: str, depth: int) -> bool:
    """Whether the file is read with this setting and those offered next. One with a blank need only apply."""
    name = setting.partition(":")[0]
    if not hasattr(options, name):
        return True
    error = _attempt(read, changed := _with(options, setting))
    if error is None or _BLANK.search(setting):
        return not isinstance(error, Inapplicable)
    following = [
        each for each in _settings(error.remedy) if not (each.startswith(name) or _BLANK.search(each))
    ]
    return depth > 0 and any(_helps(read, changed, each, depth - 1) for each in following)
