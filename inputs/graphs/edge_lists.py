"""A table as a list of edges, or as lists of neighbours."""

import re
import unicodedata

from ..errors import InputError
from ..options import ReadOptions
from ..remedies import add
from ..tables.delimited import SPACE, Table
from ..tables.frames import Frame
from ..tables.headers import Rows
from ..tables.numerals import TRUTHS, is_finite, is_label, is_missing, is_number, parse_numbers
from ..text import quote, tidy_name
from .cleaning import GraphFile, clean
from .edge_columns import check_first_line, edge_frame, is_node_number

_WHOLE = re.compile(r"[-+]?[0-9]{1,18}")
_UNCLOSED = re.compile(r"[(\[][^()\[\]]*$")
_LISTS = f"Is each line a node and its neighbours? {add('format: adjlist')}"
SAY_WHICH = add("format: edges", "format: adjacency")


def neighbours(rows: Rows) -> Rows:
    """Lists of neighbours, without the colon that may follow each one's node."""
    if not all(re.search(r":(\s|$)", row[0]) for row in rows):
        return rows
    return [[*filter(None, re.split(r"\s*:(?:\s+|$)", row[0], maxsplit=1)), *row[1:]] or row for row in rows]


def read_lists(table: Table, options: ReadOptions, warnings: list[str], arrows: bool, sif: bool) -> GraphFile:
    """A node and its neighbours in each row. SIF has the kind of their relation in between."""
    rows = [list(filter(None, row)) for row in neighbours(table.rows[bool(options.header) :])]
    for row, line in zip(rows, table.lines[bool(options.header) :], strict=True):
        if sif and len(row) == 2:
            problem = f"SIF needs a node, a relation and a node, found {quote(' '.join(row))}"
            raise InputError(problem, f"Correct the line. Is it an edge? {add('format: edges')}", line=line)
    rows = [row[:1] + row[1 + sif :] for row in rows]
    names, position = _nodes([cell for row in rows for cell in row], table, options, warnings)
    pairs = dict.fromkeys((position[row[0]], position[cell]) for row in rows for cell in row[1:])
    # An edge may well be listed at both its ends.
    once = [pair for pair in pairs if arrows or pair[0] <= pair[1] or pair[::-1] not in pairs]
    return clean(names, once, arrows, warnings, arrows)


def read_edges(table: Table, options: ReadOptions, warnings: list[str], arrows: bool) -> GraphFile:
    """One edge per row: between the columns that the options or the header name, else the first two."""
    frame, source, target = edge_frame(table, options, warnings)
    rows, lines = frame.rows, frame.lines
    listing = not frame.header and len({row[0] for row in rows}) == len(rows) and frame.width > 1
    _check_rows(frame, source, target, listing)
    others = [j for j in range(frame.skip, frame.width) if j not in (source, target)]
    if others:
        warnings.append("Only the two ends of each edge were read; weights and other columns are not used.")
    wordy = bool(others) and is_label(rows[0][-1]) and len({row[-1] for row in rows}) == len(rows)
    if listing and (wordy or len(set(map(len, rows))) > 1) and not (options.format or frame.chosen):
        warnings.append(f"Each line was read as one edge. {_LISTS}")
    ends = [row[i] for row in rows for i in (source, target)]
    names, position = _nodes(ends, table, options, warnings)
    whole = any(_WHOLE.fullmatch(end) or is_node_number(end) for end in ends[:2])
    fractions = not whole and all(map(is_number, names))
    if ends and not options.format and (fractions or TRUTHS.keys() >= set(names)):
        raise InputError(f"{quote(ends[0])} looks like a value, not a node", SAY_WHICH, line=lines[0])
    if options.header is None and not frame.header and not frame.skip:
        check_first_line(frame, warnings)
    nodes = [position[cell] for cell in ends]
    values = (
        (nodes[2 * i], nodes[2 * i + 1], arrows, name, value)
        for j in others
        if (name := _attribute(frame, j, others))
        for i, value in _numbers(frame, j, options, warnings)
    )
    return clean(names, nodes, arrows, warnings, arrows).annotated((), values)


def _check_rows(frame: Frame, source: int, target: int, listing: bool) -> None:
    """Refuse a row without two clear ends. With `listing`, the rows may be lists of neighbours."""
    rows, spaced = frame.rows, frame.table.separator == SPACE
    width, lengths = len(rows[0]) if rows else 0, set(map(len, rows[1:]))
    unnamed = not (frame.skip or frame.chosen or len(frame.header or ()) == width)
    offer = f" {_LISTS}" * listing
    if not frame.header and len(lengths) == 1 and width not in lengths and all(map(str.isdecimal, rows[0])):
        offer = f" Is the first line a count? {add('header: true', *['format: adjlist'] * listing)}"
    for row, line in zip(rows, frame.lines, strict=True):
        if len(row) <= max(source, target) or not (row[source] and row[target]):
            raise InputError(
                f"an edge needs two nodes, found {quote(' '.join(row))}",
                "Write one edge a line." + (offer or f" Is the separator unusual? {add('separator: MARK')}"),
                line=line,
            )
        if spaced and (len(row) != width or (unnamed and width > 2 and not is_number(row[2]))):
            raise InputError(
                f"cannot tell the two nodes in {quote(' '.join(row))}",
                "Write two names a line, and a weight on all lines or none. Quote names that hold spaces."
                + (offer or f" Is the rest a note? {add('columns: [1, 2]')}" * (len(row) == width)),
                line=line,
            )


def _attribute(frame: Frame, j: int, others: list[int]) -> str:
    """A column's name. The first one that has none holds the weights."""
    title = frame.title(j)
    unnamed = re.fullmatch(r"V?\d", title) or j >= len(frame.header or ())
    return "weight" if j == others[0] and unnamed else title


def _numbers(frame: Frame, j: int, options: ReadOptions, warnings: list[str]) -> list[tuple[int, float]]:
    """Those of a column, each with its row."""
    cells = {i: cell for i, cell in enumerate(frame.column(j)) if is_finite(cell)}
    commas = frame.table.separator == ";" and "," in "".join(cells.values())
    decimal = options.decimal or ("," if commas else None)
    try:
        values = parse_numbers(list(cells.values()), lambda _: (f"a number in column {j + 1}", None), decimal)
    except InputError as error:  # the edges are still good
        warnings.append(f"Column {j + 1} was left out: {error.problem}. {error.remedy}")
        return []
    return list(zip(cells, values.tolist(), strict=True))


def _nodes(
    cells: list[str], table: Table, options: ReadOptions, warnings: list[str]
) -> tuple[list[str], dict[str, int]]:
    """The names in order, and the node that each cell means."""
    tidy = {cell: cell if cell.isalnum() else tidy_name(cell) for cell in dict.fromkeys(cells)}
    names = list(dict.fromkeys(tidy.values()))
    _check_comments(table, set(names), warnings)
    if not options.format and (cut := next(filter(_UNCLOSED.search, names), None)):
        raise InputError(
            f"{quote(cut)} looks like a piece of a printed list, not a node",
            f"Write the names without brackets. Is the bracket part of one? {add('format: edges')}",
        )
    if all(map(_WHOLE.fullmatch, names)) or all(map(is_node_number, names)):
        number = {name: int(float(name)) if "." in name else int(name) for name in names}
        order = {value: i for i, value in enumerate(sorted(set(number.values())))}
        return list(map(str, order)), {cell: order[number[name]] for cell, name in tidy.items()}
    for name in [name for name in names if " # " in name][:1]:
        warnings.append(f"{quote(name)} was read as one name. Put a comment on a line of its own.")
    if name := next(filter(is_missing, names), None):
        warnings.append(f"{quote(name)} was read as a node, not as a missing value.")
    folded = {_gist(name): name for name in names}
    for name in [name for name in names if folded[_gist(name)] != name][:1]:
        warnings.append(f"{quote(name)} and {quote(folded[_gist(name)])} were read as two nodes.")
    position = {name: i for i, name in enumerate(names)}
    return names, {cell: position[name] for cell, name in tidy.items()}


def _gist(name: str) -> str:
    """What is left of a name without the differences that are usually slips."""
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".,;")


def _check_comments(table: Table, nodes: set[str], warnings: list[str]) -> None:
    """A line like `#1 #2` may be an edge whose first name starts with the comment mark."""
    heads = [comment.split()[1:] for comment in table.comments.values()]
    lgl = 1 in table.comments and table.lines[0] == 2 and {*map(len, heads)} == {1}
    if lgl and heads[0][0] not in table.rows[0] and any(head in nodes for (head,) in heads[1:]):
        warnings.append("Lines like `# a` were read as comments. Save igraph's LGL format as `ncol` instead.")
    for line, comment in table.comments.items():
        cells = list(map(str.strip, comment.split(None if table.separator == SPACE else table.separator)))
        if len(cells) > 1 and (cells[0] in nodes or (cells[1] in nodes and cells[1][0] == cells[0][0])):
            raise InputError(
                f"{quote(comment)} may be a comment or an edge",
                "Put the first name in double quotes, or remove the line.",
                line=line,
            )
        if len(cells) == 2 and cells[1] in nodes and cells[0][1:] and cells[0][1:] not in nodes:
            warnings.append(f"Line {line} was read as a comment. Quote a name that starts with {comment[0]}.")
