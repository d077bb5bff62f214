"""The stated limits on input files, and the checks that hold them before memory is spent."""

from .errors import InputError

MAX_FILE_BYTES = 150_000_000
MAX_DECOMPRESSED_BYTES = 150_000_000
MAX_MEMBERS = 10_000  # files in an archive, or variables in a container
MAX_DIMENSION = 5_000_000  # rows or columns
MAX_ENTRIES = 20_000_000  # stored entries of a matrix, or cells of a text table
MAX_SHEET_CELLS = 2_000_000
MAX_NODES = 1_000_000
MAX_YAML_BYTES = 50_000_000
MAX_NESTING = 50  # levels of YAML, GML, GraphML or MATLAB structs
MAX_ALIAS_VALUES = 1_000_000  # values that YAML aliases may copy, in all


def within(amount: int, limit: int, what: str, line: int | None = None) -> None:
    """Refuse an amount past its limit."""
    if amount > limit:
        raise InputError(
            f"too many {what}: the limit is {limit:,}",
            "Check that this is the right file and that it is undamaged, or use a smaller one.",
            line=line,
        )


def check_size(shape: tuple[int, ...], entries: int, line: int | None = None) -> None:
    """Refuse a declared shape or number of entries past the limits."""
    if min((*shape, entries)) < 0:
        raise InputError("a negative size is declared", "The file is damaged: save it again.", line=line)
    within(max(shape, default=0), MAX_DIMENSION, f"rows or columns ({' × '.join(map(str, shape))})", line)
    within(entries, MAX_ENTRIES, f"entries ({entries:,})", line)
