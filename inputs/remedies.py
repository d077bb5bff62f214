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

_OFFER = re.compile(r"\s*(?P<question>(?:Is|Are) [^?]*\? )?Add (?P<settings>`.*?`) beside `file:`\.")
_EXAMPLES = {
    "MARK": ",",
    "NAME": "utf-8",
    "[NAME]": (1,),
    "[NAME, NAME]": (1, 2),
    "[NAME, NAME, NAME]": (1, 2, 3),
}
_TRIED_BYTES = 300_000  # a larger file is refused at once instead


def add(*settings: str) -> str:
    """The remedy that offers one of these settings. A word in capitals is for the user to fill in."""
    return f"Add {' or '.join(f'`{setting}`' for setting in settings)} beside `file:`."


def read_with(path: Path, options: ReadOptions, read: Callable[[ReadOptions], T]) -> T:
    """Read a file. A refusal names it, and keeps only the settings that help."""
    with reading(path):
        try:
            return read(options)
        except InputError as error:
            if (offer := _OFFER.search(error.remedy)) and _is_small(Path(path)):
                # A setting that only uncovers the next fault is better than no advice.
                others, settings = error.remedy.replace(offer[0], "").strip(), _settings(error)
                helping = [each for each in settings if _helps(read, options, each, 2)]
                if not helping and not others:
                    helping = [each for each in settings if _advances(read, options, each, error)]
                kept = f" {offer['question'] or ''}{add(*helping)}" if helping else ""
                error.remedy = (
                    error.remedy.replace(offer[0], kept).strip() or "Check that it is the right file."
                )
            raise


def _is_small(path: Path) -> bool:
    packed = path.suffix.lower() in (".gz", ".bz2", ".xz", ".zip", ".tgz", ".xlsx", ".npz")
    return path.stat().st_size * (10 if packed else 1) <= _TRIED_BYTES


def _settings(error: InputError) -> list[str]:
    offer = _OFFER.search(error.remedy)
    return re.findall(r"`(.*?)`", offer["settings"]) if offer else []


def _attempt(read: Callable[[ReadOptions], Any], options: ReadOptions) -> InputError | None:
    try:
        read(options)
    except InputError as error:
        return error
    except Exception as error:  # as in `reading`
        return Inapplicable(str(error))
    return None


def _with(options: ReadOptions, setting: str) -> ReadOptions:
    name, _, text = setting.partition(": ")
    value = _EXAMPLES.get(text) or (json.loads(text) if re.match(r'true|false|["\d[]', text) else text)
    return replace(options, **{name: value})


def _helps(read: Callable[[ReadOptions], Any], options: ReadOptions, setting: str, depth: int) -> bool:
    """Whether the file is read with this setting, and those that are offered next."""
    name, _, text = setting.partition(": ")
    if not hasattr(options, name):
        return True
    if (changed := _with(options, setting)) == options and text not in _EXAMPLES:
        return False
    error = _attempt(read, changed)
    if error is None or text in _EXAMPLES:
        return not isinstance(error, Inapplicable)
    following = [
        each for each in _settings(error) if not each.startswith(name) and not re.search("NAME|MARK", each)
    ]
    return depth > 0 and any(_helps(read, changed, each, depth - 1) for each in following)


def _advances(
    read: Callable[[ReadOptions], Any], options: ReadOptions, setting: str, old: InputError
) -> bool:
    error = _attempt(read, _with(options, setting))
    return not isinstance(error, Inapplicable) and (error is None or error.problem != old.problem)
