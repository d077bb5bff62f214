"""A table as a list of edges, or as lists of neighbours."""

import re
import unicodedata
from contextlib import suppress
from dataclasses import replace
from functools import partial

from ..errors import InputError
from ..options import ReadOptions
from ..remedies import add
from ..tables.delimited import SPACE, Table
from ..tables.frames import Frame, Rows, Top, are_keys, are_rising, counts, read_frame
from ..tables.numerals import is_gap, is_label, is_number, parse_numbers
from ..text import quote, tidy_name
from .cleaning import GraphFile, clean

_THING = r"(node|vertex|site|bus|city|router|switch|host|station|cluster|agent|area|zone|region|end(point)?)"
_NOUN = re.compile(rf"{_THING}?(id|idx|index|name|no|nr|num|number|label)?")
# The words for the two ends, the surest first. With another noun, only the first three count.
_ENDS = (
    ("source|src", "target|dst|dest|destination|tgt|sink"),
    ("from", "to"),
    ("origin|sender", "destination|dest|target|receiver"),
    ("source|src|from|start|tail|origin", "target|dst|dest|destination|to|end|head"),
    *(("u", "v"), ("i", "j"), ("f", "t"), ("0", "1"), ("1", "2"), ("a", "b")),
)
_WHOLE = re.compile(r"[-+]?[0-9]{1,18}")
_FLOAT = re.compile(r"[0-9]{1,15}(\.0+)?|[0-9]\.[0-9]+e\+0[0-9]")  # as numpy.savetxt writes whole numbers
SAY_WHICH = add("format: edges", "format: adjacency")


def named_ends(row: list[str]) -> list[tuple[int, int, bool]]:
    """Each pair of columns headed like `from_bus, to_bus`, the likeliest first, and whether it is sure."""
    cells, found = [re.sub(r"[\W_]", "", cell.lower()) for cell in row[:100]], []
    for rank, words in enumerate(_ENDS):
        tails, heads = (
            {
                cell[: m.start()] + cell[m.end() :]: j
                for j, cell in [*enumerate(cells)][::-1]
                for w in each.split("|")[::-1]
                if (m := re.search(f"^{w}|{w}$", cell))
            }
            for each in words
        )
        for noun in tails.keys() & heads.keys():
            sure = bool(_NOUN.fullmatch(noun))
            if rank > 5:  # these need a noun, and no third of their kind, as in a matrix's header
                sure = sure and bool(noun) and sum(cell[:-1] == noun for cell in cells) <= 2
            if tails[noun] != heads[noun] and (sure or rank < 3):
                found.append((not sure, rank, tails[noun], heads[noun]))
    pairs: dict[tuple[int, int], bool] = {}
    for doubtful, _, tail, head in sorted(found):
        pairs.setdefault((tail, head), not doubtful)
    return [(*pair, sure) for pair, sure in pairs.items()]


def is_node_number(cell: str) -> bool:
    return bool(_FLOAT.fullmatch(cell)) and float(cell).is_integer()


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
    names, position = _nodes([cell for row in rows for cell in row], table, warnings)
    pairs = dict.fromkeys((position[row[0]], position[cell]) for row in rows for cell in row[1:])
    # An edge may well be listed at both its ends.
    once = [pair for pair in pairs if arrows or pair[0] <= pair[1] or pair[::-1] not in pairs]
    return clean(names, once, arrows, warnings, arrows)


def read_edges(table: Table, options: ReadOptions, warnings: list[str], arrows: bool) -> GraphFile:
    """One edge per row: between the columns that the options or the header name, else the first two."""
    frame = read_frame(table, options, warnings, top=partial(_top, table, options, warnings), least=2)
    frame, source, target = _with_ends(frame, options, warnings)
    rows, lines = frame.rows, frame.lines
    width = len(rows[0]) if rows else 0
    unnamed = table.separator == SPACE and not (
        frame.skip or frame.chosen or len(frame.header or ()) == width
    )
    lists = f" Is each line a node and its neighbours? {add('format: adjlist')}" * (
        not frame.header and len({row[0] for row in rows}) == len(rows) and frame.width > 1
    )
    for row, line in zip(rows, lines, strict=True):
        if len(row) <= max(source, target) or not (row[source] and row[target]):
            raise InputError(
                f"an edge needs two nodes, found {quote(' '.join(row))}",
                "Write one edge a line." + (lists or f" Is the separator unusual? {add('separator: MARK')}"),
                line=line,
            )
        if table.separator == SPACE and (
            len(row) != width or (unnamed and width > 2 and not is_number(row[2]))
        ):
            raise InputError(
                f"cannot tell the two nodes in {quote(' '.join(row))}",
                "Write two names a line, and a weight on all lines or none. Quote names that hold spaces."
                + (lists or f" Is the rest a note? {add('columns: [1, 2]')}" * (len(row) == width)),
                line=line,
            )
    others = [j for j in range(frame.skip, frame.width) if j not in (source, target)]
    if others:
        warnings.append("Only the two ends of each edge were read; weights and other columns are not used.")
    wordy = len(rows) == 1 and len(others) > 0 and is_label(rows[0][-1])
    if lists and (wordy or len(set(map(len, rows))) > 1) and not (options.format or frame.chosen):
        warnings.append(f"Each line was read as one edge.{lists}")
    ends = [row[i] for row in rows for i in (source, target)]
    names, position = _nodes(ends, table, warnings)
    if (
        ends
        and all(map(is_number, position))
        and not options.format
        and not any(map(is_node_number, ends[:2]))
        and not all(map(_WHOLE.fullmatch, position))
    ):
        raise InputError(f"{quote(ends[0])} looks like a value, not a node", SAY_WHICH, line=lines[0])
    if options.header is None and not frame.header and not frame.skip:
        _check_first_line(frame, warnings)
    nodes = [position[cell] for cell in ends]
    values = (
        (nodes[2 * i], nodes[2 * i + 1], arrows, name, value)
        for j in others
        if (name := _attribute(frame, j, others))
        for i, value in _numbers(frame, j, options, warnings)
    )
    return clean(names, nodes, arrows, warnings, arrows).annotated((), values)


def _attribute(frame: Frame, j: int, others: list[int]) -> str:
    """A column's name. The first one that has none holds the weights."""
    title = frame.title(j)
    return "weight" if j == others[0] and re.fullmatch(r"|V?\d", title) else title


def _numbers(frame: Frame, j: int, options: ReadOptions, warnings: list[str]) -> list[tuple[int, float]]:
    """Those of a column, each with its row."""
    cells = {
        i: cell
        for i, cell in enumerate(frame.column(j))
        if is_number(cell) and cell[-1].lower() not in "nfy∞"
    }
    decimal = options.decimal or (
        "," if frame.table.separator == ";" and "," in "".join(cells.values()) else None
    )
    try:
        values = parse_numbers(list(cells.values()), lambda _: (f"a number in column {j + 1}", None), decimal)
    except InputError as error:  # the edges are still good
        warnings.append(f"Column {j + 1} was left out: {error.problem}. {error.remedy}")
        return []
    return list(zip(cells, values.tolist(), strict=True))


def _nodes(cells: list[str], table: Table, warnings: list[str]) -> tuple[list[str], dict[str, int]]:
    """The names in order, and the node that each cell means."""
    tidy = {cell: tidy_name(cell) for cell in dict.fromkeys(cells)}
    names = list(dict.fromkeys(tidy.values()))
    _check_comments(table, set(names), warnings)
    if all(map(_WHOLE.fullmatch, names)) or all(map(is_node_number, names)):
        number = {name: int(float(name)) if "." in name else int(name) for name in names}
        order = {value: i for i, value in enumerate(sorted(set(number.values())))}
        return list(map(str, order)), {cell: order[number[name]] for cell, name in tidy.items()}
    for name in [name for name in names if " # " in name][:1]:
        warnings.append(f"{quote(name)} was read as one name. Put a comment on a line of its own.")
    for name in [name for name in names if is_gap(name) or name.lower() == "nan"][:1]:
        warnings.append(f"{quote(name)} was read as a node, not as a missing value.")
    folded = {_gist(name): name for name in names}
    for name in [name for name in names if folded[_gist(name)] != name][:1]:
        warnings.append(f"{quote(name)} and {quote(folded[_gist(name)])} were read as two nodes.")
    position = {name: i for i, name in enumerate(names)}
    return names, {cell: position[name] for cell, name in tidy.items()}


def _gist(name: str) -> str:
    """What is left of a name without the differences that are usually slips."""
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".,;")


def _is_shifted(rows: Rows, source: int = 0, target: int = 1) -> bool:
    """Whether the first column could number or name the edges, with their ends one further right."""
    if not rows or min(map(len, rows)) < max(source, target) + 2:
        return False
    one, two, three = ([row[j] for row in rows] for j in (0, source + 1, target + 1))
    alike = len({(all(map(is_number, each)), all(map(is_node_number, each))) for each in (two, three)}) == 1
    return alike and (
        are_rising(one) or (are_keys(one) and not set(one) & set(two) and bool(set(two) & set(three)))
    )


def _with_ends(frame: Frame, options: ReadOptions, warnings: list[str]) -> tuple[Frame, int, int]:
    """And without row labels that only the nodes give away."""
    if frame.chosen is not None:
        if len(set(frame.chosen)) != 2 or len(frame.chosen) != 2:
            raise InputError("`columns` must give the two ends of an edge", "List two different columns.")
        return frame, frame.chosen[0], frame.chosen[1]
    named, rows = named_ends(frame.header or []), frame.rows
    if not (named or frame.skip) and options.index is None and _is_shifted(rows):
        which = add("index: true", "index: false")
        if all(row[0].isdigit() and not is_number(row[1]) for row in rows):
            warnings.append(f"The first column may be nodes or row labels; it was left out. {which}")
            frame = replace(frame, skip=1)
        elif len(rows) > 2 and {row[1] for row in rows} & {row[2] for row in rows}:
            warnings.append(f"The first column may be nodes or row labels; it was read as nodes. {which}")
    source, target, sure = named[0] if named else (frame.skip, frame.skip + 1, False)
    plain = len(frame.columns) < 3 or re.fullmatch(
        r"weights?|w|value|V3|2", frame.title(frame.skip + 2), re.I
    )
    if frame.header and (sum(each[2] for each in named) > 1 or not (sure or plain)):
        titles = " and ".join(quote(frame.title(j)) for j in (source, target))
        warnings.append(
            f"The ends were taken from {titles}. Are they elsewhere? {add('columns: [NAME, NAME]')}"
        )
    return frame, source, target


def _check_first_line(frame: Frame, warnings: list[str]) -> None:
    """Whole numbers on top may be the counts of nodes and edges, or what pandas calls its columns."""
    top, rest = frame.rows[0] if frame.rows else [], frame.rows[1:]
    if len(rest) < 2 or not all(map(str.isdecimal, top)):
        return
    nodes, remedy = {cell for row in rest for cell in row[:2]}, add("header: true", "header: false")
    sizes = [str(len(nodes))] * (len(top) - 1) + [str(len(rest))]
    problem = "the first line may be an edge, or the numbers of nodes and edges"
    if top[:2] == [sizes[0], sizes[-1]] and not nodes >= set(top[:2]):
        raise InputError(problem, remedy, line=frame.lines[0])
    ordered = False
    with suppress(ValueError):
        ordered = (pairs := [(int(row[0]), int(row[1])) for row in frame.rows]) == sorted(pairs)
    if top in (sizes, sizes[::-1]) or (top[1] == sizes[-1] and int(top[0]) >= len(nodes)):
        warnings.append(f"{problem.capitalize()}; it was read as an edge. {remedy}")
    elif counts(top, 0) and (frame.table.separator != SPACE or not (ordered or "0" in nodes)):
        warnings.append(
            f"The first line may be an edge, or a header from pandas; it was read as an edge. {remedy}"
        )


def _top(table: Table, options: ReadOptions, warnings: list[str]) -> Top:
    """The header, if any, and the first row after it and any titles."""
    rows, start = table.rows, 0
    while start < len(rows) - 1 and sum(map(bool, rows[start])) == 1 and not recurs(rows, start):
        start += 1
    if options.header is False:
        return None, start
    for i, row in enumerate(rows[start : start + 5], start):
        if options.columns and all(each in row for each in options.columns):
            return row, i + 1
        if recurs(rows, i):
            break
        if ends := named_ends(row):
            # A short header lacks the name of the row labels, as R's does, or else that of the weights.
            short = len(row) + 1 == len(rows[-1]) and not (
                options.index or _is_shifted(rows[i + 1 :], *ends[0][:2])
            )
            return [*row, *["weight"] * short], i + 1
    first = _past_words(table, start)
    if first == start:
        if options.header is None and len(rows) > start + 2 and not recurs(rows, start):
            warnings.append(
                f"Line {table.lines[start]} was read as an edge. Is it a header? {add('header: true')}"
            )
        return None, start
    above = rows[first - 1]
    if options.header is None and not counts(above, 0):
        warnings.append(
            f"Line {table.lines[first - 1]} was read as a header. Is it an edge? {add('header: false')}"
        )
    whole = len(above) >= len(rows[-1]) or options.index or (is_label(above[0]) and _is_shifted(rows[first:]))
    return (above if whole else ["", "", "weight"] if options.header else None), first


def _past_words(table: Table, start: int) -> int:
    """The first row that is written like the edges below it."""
    rows, first = table.rows, start

    def differs(j: int) -> bool:
        top, cells = rows[first][j], [row[j] for row in rows[first + 1 :] if j < len(row)]
        if top.isdigit():  # as in pandas' 0, 1, 2 above names, or above weights with a decimal mark
            return (
                counts(rows[first], 0)
                and len(cells) > 1
                and not any(map(str.isdigit, cells))
                and (j < 2 or all(re.search(r"[.,]0$", c) or "." in c for c in cells))
            )
        return is_label(top) and bool(cells) and all(map(is_number, cells)) and not recurs(rows, first)

    if all(
        all(map(is_number, row[:2])) for row in rows[-1:] + rows[start + 5 :]
    ):  # text above numbered nodes
        while first < len(rows) - 1 and not is_number(rows[first][0]) and not recurs(rows, first):
            first += 1
    while table.separator == SPACE and len(rows[first]) != len(rows[-1]):
        sizes = rows[first][1:] == [str(len(rows) - first - 1)] and rows[first][0].isdecimal()
        if not sizes and (recurs(rows, first) or not all(map(is_label, rows[first][:3]))):
            break
        first += 1
    if first == start and len(rows[first]) + 1 == len(rows[-1]) and not recurs(rows, first):
        return first + (all(map(is_label, rows[first])) and _is_shifted(rows[first + 1 :]))
    return first + (first == start and any(map(differs, range(len(rows[first])))))


def recurs(rows: list[list[str]], i: int) -> bool:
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
