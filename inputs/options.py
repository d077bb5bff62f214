"""The options that settle how a file is read, and the refusal of those that do not apply."""

from dataclasses import dataclass

from .errors import InputError

TEXT_OPTIONS = ("encoding", "separator", "decimal", "header", "index")
SHEET_OPTIONS = ("sheet", "decimal", "header", "index")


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

    def allow(self, kind: str, *names: str) -> None:
        """Refuse every option but `names` and `format`, so that none is ignored in silence."""
        for name, value in vars(self).items():
            if value is not None and name not in (*names, "format"):
                raise InputError(f"`{name}` does not apply to {kind}", f"Remove `{name}`.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"`decimal` cannot be {self.decimal!r}", 'Use "." or ",".')


NO_OPTIONS = ReadOptions()


def add(*settings: str) -> str:
    """The remedy that offers one of these settings."""
    return f"Add {' or '.join(f'`{setting}`' for setting in settings)} beside `file:`."
