"""The options that settle how a file is read, and the refusal of those that do not apply."""

from collections.abc import Sequence
from dataclasses import dataclass

from .errors import InputError

TEXT_OPTIONS = ("encoding", "separator", "decimal", "header", "index", "columns")
SHEET_OPTIONS = ("sheet", "decimal", "header", "index", "columns")


class Inapplicable(InputError):
    """An option that means nothing for this file."""


@dataclass(frozen=True)
class ReadOptions:
    """What a scenario may write beside `file:`. None leaves the choice to the reader."""

    variable: str | None = None  # in a .mat or .npz, dotted for structs; or a member of an archive
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None  # "." or ","
    header: bool | None = None  # the first row holds labels
    index: bool | None = None  # the first column holds labels
    format: str | None = None
    columns: Sequence[str | int] | None = None  # those to read, by header or counted from 1
    base: int | None = None  # the number of a sparse matrix's first row and column

    def allow(self, kind: str, *names: str) -> None:
        """Refuse every option but `names` and `format`, so that none is ignored in silence."""
        for name, value in vars(self).items():
            if value is not None and name not in (*names, "format"):
                raise Inapplicable(f"`{name}` does not apply to {kind}", f"Remove `{name}`.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"`decimal` cannot be {self.decimal!r}", 'Use "." or ",".')


NO_OPTIONS = ReadOptions()
