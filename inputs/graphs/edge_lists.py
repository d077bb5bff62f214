"""A table as a list of edges, and telling such a list from an adjacency matrix."""

import re
import unicodedata
from itertools import chain

from ..errors import InputError
from ..options import ReadOptions, add
from ..tables.delimited import SPACE, Table
from ..tables.grids import cross_labelled, skip_titles
from ..tables.numerals import is_gap, is_label, is_number
from ..text import quote, tidy_name
from .cleaning import GraphFile, clean

_SOURCE = re.compile(
    r"(source|src|from|start|tail|origin)[ _]?(node)?[ _]?(id)?|(node|vertex|site)[ _]?[1a]|u"
)
_TARGET = re.compile(
    r"(target|dst|dest|destination|to|end|head)[ _]?(node)?[ _]?(id)?|(node|vertex|site)[ _]?[2b]|v"
)
_WHOLE = re.compile(r"[-+]?[0-9]{1,18}")
_FLOAT = re.compile(r"[0-9]{1,15}(\.0+)?|[0-9]\.[0-9]+e\+0[0-9]")  # as numpy.savetxt writes whole numbers
_SAY_WHICH = add("format: edges", "format: adjacency")


def _named_columns(row: list[str]) -> tuple[int, int] | None:
    """Where a header such as `source, target` puts the two ends."""
    found = [[i for i, cell in enumerate(row) if end.fullmatch(cell.lower())] for end in (_SOURCE, _TARGET)]
    return (found[0][0], found[1][0]) if all(found) else None


def is_adjacency(table: Table, options: ReadOptions) -> bool:
    """Whether a table is an adjacency matrix. One that could be either is refused."""
    start = skip_titles(table)
    rows, line = table.rows[start:], table.lines[start]
    if options.index or (len(rows) > 2 and cross_labelled(rows) and all(map(_is_weights, rows[1:]))):
        return True
    if _named_columns(rows[0]):
        return False
    # A flawed labelled matrix is better explained as a matrix than read as edges.
    named = {cell for cell in rows[0] if is_label(cell)} & {cell for row in rows[1:] for cell in row}
    if len(rows[0]) > 2 and len(named) > 1 and 2 * sum(map(is_number, rows[-1])) >= len(rows[-1]):
        return True
    if options.header or (len(rows) > 1 and all(is_label(cell) or not cell for cell in rows[0])):
        rows = rows[1:]
    if not rows or not all(map(_is_weights, rows)):
        return False
    size, width = len(rows), max(map(len, rows))
    if size + 1 == width > 3 and all(is_label(row[0]) for row in rows):
        return True
    if not all(is_number(row[0]) or not row[0] for row in rows):
        return False
    if width > 3:
        if abs(size - width) > 1:
            raise InputError(
                f"{size} rows of {width} numbers are no edge list or square", _SAY_WHICH, line=line
            )
        return True
    if size != width or any(len(row) < width for row in rows):
        return False
    as_matrix = all(not row[i].strip("0.,e+") for i, row in enumerate(rows)) or {*chain(*rows)} <= {"0", "1"}
    ends = {frozenset(row[:2]) for row in rows}
    as_edges = len(ends) == size and all(len(pair) == 2 and all(map(_is_node_number, pair)) for pair in ends)
    if as_matrix == as_edges and (as_matrix or size == 3):
        raise InputError("the table could be a list of edges or an adjacency matrix", _SAY_WHICH, line=line)
    return as_matrix


def _is_node_number(cell: str) -> bool:
    return bool(_FLOAT.fullmatch(cell)) and float(cell).is_integer()


def _gist(name: str) -> str:
    """What is left of a name without the differences that are usually slips."""
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".,;")


def _is_weights(row: list[str]) -> bool:
    return all(is_number(cell) or is_gap(cell) for cell in row[1:])


def read_edges(table: Table, options: ReadOptions, warnings: list[str], arrows: bool) -> GraphFile:
    """One edge per row, between its first two cells or those that the header names."""
    start, (source, target) = _first_edge(table, options, warnings)
    rows, lines = table.rows[start:], table.lines[start:]
    width = len(rows[0]) if rows else 0
    for row, line in zip(rows, lines, strict=True):
        if len(row) <= max(source, target) or not (row[source] and row[target]):
            raise InputError(
                f"an edge needs two nodes, found {quote(' '.join(row))}",
                f"Write one edge a line. Is the separator unusual? {add('separator: MARK')}",
                line=line,
            )
        if table.separator == SPACE and (len(row) != width or (width > 2 and not is_number(row[2]))):
            raise InputError(
                f"cannot tell the two nodes in {quote(' '.join(row))}",
                "Write two names a line, and a weight on all lines or none. Quote names that hold spaces.",
                line=line,
            )
    if width > 2:
        warnings.append("Only the two ends of each edge were read; weights and other columns are not used.")
    ends = [row[i] for row in rows for i in (source, target)]
    if not all(name.isascii() and name.isprintable() and "  " not in name for name in set(ends)):
        ends = list(map(tidy_name, ends))
    spellings = list(dict.fromkeys(ends))
    _check_comments(table, set(spellings), warnings)
    if all(map(_WHOLE.fullmatch, spellings)) or all(map(_is_node_number, spellings)):
        number = {cell: int(float(cell)) if "." in cell else int(cell) for cell in spellings}
        order = {value: i for i, value in enumerate(sorted(set(number.values())))}
        names, position = list(map(str, order)), {cell: order[number[cell]] for cell in spellings}
        counts = len(rows) > 2 and rows[0][:2] == [str(len(set(ends[2:]))), str(len(rows) - 1)]
        if counts and options.header is None and not start and not set(ends[:2]) <= set(ends[2:]):
            raise InputError(
                "the first line may be an edge, or the numbers of nodes and edges",
                add("header: true", "header: false"),
                line=lines[0],
            )
    else:
        if all(map(is_number, spellings)) and not options.format and not any(map(_is_node_number, ends[:2])):
            raise InputError(f"{quote(ends[0])} looks like a value, not a node", _SAY_WHICH, line=lines[0])
        names, position = spellings, {cell: i for i, cell in enumerate(spellings)}
        for name in [name for name in names if " # " in name][:1]:
            warnings.append(f"{quote(name)} was read as one name. Put a comment on a line of its own.")
        folded = {_gist(name): name for name in names}
        for name in [name for name in names if folded[_gist(name)] != name][:1]:
            warnings.append(f"{quote(name)} and {quote(folded[_gist(name)])} were read as two nodes.")
    nodes, header = [position[cell] for cell in ends], table.rows[start - 1] if start else []
    titles = header if len(header) > 2 else ["", "", "weight"]
    values = (
        (
            nodes[2 * i],
            nodes[2 * i + 1],
            arrows,
            titles[j],
            cell.replace(",", ".") if table.separator == ";" else cell,
        )
        for i, row in enumerate(rows)
        for j, cell in enumerate(row[: len(titles)] if len(row) > 2 else ())
        if j not in (source, target)
    )
    return clean(names, nodes, arrows, warnings, arrows).annotated((), values)


def _first_edge(table: Table, options: ReadOptions, warnings: list[str]) -> tuple[int, tuple[int, int]]:
    """The first row after any titles and header, and the columns of the two ends."""
    rows, start = table.rows, 0
    while start < len(rows) - 1 and sum(map(bool, rows[start])) == 1 and not _recurs(rows, start):
        start += 1
    if options.header is False:
        return start, (0, 1)
    for i, row in enumerate(rows[start : start + 5], start):
        if _recurs(rows, i):
            break
        if columns := _named_columns(row):
            return i + 1, columns
    first = start
    if all(
        all(map(is_number, row[:2])) for row in rows[-1:] + rows[start + 5 :]
    ):  # text above numbered nodes
        while not any(map(is_number, rows[start][:1])) and not _recurs(rows, start) and start < len(rows) - 1:
            start += 1
    while table.separator == SPACE and len(rows[start]) != len(rows[-1]) and not _recurs(rows, start):
        if not all(map(is_label, rows[start][:3])):
            break
        start += 1
    if start > first and not options.header:
        warnings.append(
            f"Line {table.lines[start - 1]} was read as a header. Is it an edge? {add('header: false')}"
        )
    elif start == first and options.header:
        start += 1
    elif start == first and len(rows) > start + 2 and not _recurs(rows, start):
        warnings.append(
            f"Line {table.lines[start]} was read as an edge. Is it a header? {add('header: true')}"
        )
    return start, (0, 1)


def _recurs(rows: list[list[str]], i: int) -> bool:
    """Whether one of a row's first two cells is a node of a later row, which no title or header is."""
    cells = set(rows[i][:2]) - {""}
    return i > 20 or any(not cells.isdisjoint(row[:2]) for row in rows[i + 1 :])


def _check_comments(table: Table, nodes: set[str], warnings: list[str]) -> None:
    """A line like `#1 #2` may be an edge whose first name starts with the comment mark."""
    for line, comment in table.comments.items():
        cells = [
            cell.strip() for cell in comment.split(None if table.separator == SPACE else table.separator)
        ]
        if len(cells) > 1 and (cells[0] in nodes or (cells[1] in nodes and cells[1][0] == cells[0][0])):
            raise InputError(
                f"{quote(comment)} may be a comment or an edge",
                "Put the first name in double quotes, or remove the line.",
                line=line,
            )
        if len(cells) == 2 and cells[1] in nodes and cells[0][1:] and cells[0][1:] not in nodes:
            warnings.append(f"Line {line} was read as a comment. Quote a name that starts with {comment[0]}.")
