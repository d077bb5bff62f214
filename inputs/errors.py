"""The one error that bad input raises: it names the file, the place and the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches
from os import PathLike


class InputError(ValueError):
    """A scenario, file or flag that cannot be used. The command line prints it and exits with 2."""

    def __init__(
        self,
        problem: str,
        remedy: str = "",
        file: str | PathLike[str] | None = None,
        line: int | None = None,
        key: str | None = None,
    ) -> None:
        super().__init__(problem, remedy, file, line, key)
        self.problem = problem
        self.remedy = remedy
        self.file = file
        self.line = line
        self.key = key

    def __str__(self) -> str:
        place = [str(self.file or ""), f"line {self.line}" if self.line else ""]
        parts = [", ".join(filter(None, place)), self.key, self.problem]
        return ": ".join(filter(None, parts)) + (f"\n  {self.remedy}" if self.remedy else "")


def suggest(word: object, choices: Iterable[str]) -> str:
    """A remedy for a word that is not among the choices."""
    known = {choice.lower(): choice for choice in choices}
    if close := get_close_matches(str(word).lower()[:100], known, n=1):
        return f"Did you mean {known[close[0]]!r}?"
    listed = list(known.values())
    return f"Use one of: {', '.join(listed[:20])}{', ...' if len(listed) > 20 else ''}."
