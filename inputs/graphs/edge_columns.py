"""Where a list of edges starts, and which of its columns hold the two ends."""

import re
from dataclasses import replace
from functools import partial

from ..errors import InputError
from ..options import ReadOptions
from ..remedies import add
from ..tables.delimited import SPACE, Table
from ..tables.frames import Frame, read_frame
from ..tables.headers import Rows, Top, are_keys, are_numbering, are_row_numbers, counts
from ..tables.numerals import is_label, is_number
from ..text import quote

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
_WEIGHTS = ("weight", "weights", "w", "value", "v3", "2")
_FLOAT = re.compile(r"[0-9]{1,15}(\.0+)?|[0-9]\.[0-9]+e\+0[0-9]")  # as numpy.savetxt writes whole numbers


def edge_frame(table: Table, options: ReadOptions, warnings: list[str]) -> tuple[Frame, int, int]:
    """The edges, and the columns of their two ends."""
    frame = read_frame(table, options, warnings, top=partial(_top, table, options, warnings), least=2)
    if frame.chosen is not None:
        if len(set(frame.chosen)) != 2 or len(frame.chosen) != 2:
            raise InputError("`columns` must give the two ends of an edge", "List two different columns.")
        return frame, frame.chosen[0], frame.chosen[1]
    named = named_ends(frame.header or [])
    if not frame.skip and options.index is None:
        frame = _without_labels(frame, named[0][:2] if named else (), warnings)
    source, target, sure = named[0] if named else (frame.skip, frame.skip + 1, False)
    plain = len(frame.columns) < 3 or frame.title(frame.skip + 2).lower() in _WEIGHTS
    if frame.header and (sum(each[2] for each in named) > 1 or not (sure or plain)):
        titles = " and ".join(quote(frame.title(j)) for j in (source, target))
        warnings.append(
            f"The ends were taken from {titles}. Are they elsewhere? {add('columns: [NAME, NAME]')}"
        )
    return frame, source, target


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


def _flaws(rows: Rows, source: int, target: int) -> tuple[bool, bool, bool]:
    """Signs that two columns are no network's ends, gravest first: parts, loops or repeats, one hub."""
    from scipy.sparse import coo_array, csgraph

    place: dict[str, int] = {}
    ends = tuple([place.setdefault(row[j], len(place)) for row in rows] for j in (source, target))
    links = coo_array(([1.0] * len(rows), ends), shape=(len(place),) * 2)
    parts = csgraph.connected_components(links, directed=False)[0]
    return parts > 1, (links + links.T).nnz < 2 * len(rows), any(len(set(each)) == 1 for each in ends)


def _lean(rows: Rows, source: int = 0, target: int = 1) -> int | None:
    """How far the nodes say that the first column holds row labels, with the ends one further right.

    2 if surely; 1, 0 or -1 if the network is then sounder, as sound or less so; None if it cannot.
    """
    if len(rows) < 2 or min(map(len, rows)) < max(source, target) + 2:
        return None
    one, two, three = ([row[j] for row in rows] for j in (0, source + 1, target + 1))
    kinds = {(all(map(is_number, each[:99])), all(map(is_node_number, each[:99]))) for each in (two, three)}
    if len(kinds) > 1 or not are_keys(one):
        return None
    numbered = are_row_numbers(one)
    if not numbered and set(one) & set(two):
        return None
    plain, shifted = _flaws(rows, source, target), _flaws(rows, source + 1, target + 1)
    if shifted[0] and not (numbered and plain[0]):
        return None
    unlike = all(map(str.isdigit, one)) and not any(map(is_number, two))
    if unlike or (plain[0] > shifted[0] and len(rows) > 2 and are_numbering(one)):
        return 2
    return (shifted < plain) - (plain < shifted)


def _is_shifted(rows: Rows, source: int = 0, target: int = 1) -> bool:
    """Whether a header that is one short lacks the name of the row labels, and not that of the weights."""
    lean = _lean(rows, source, target)
    return lean is not None and lean + counts([row[0] for row in rows], 0, 1) > 0


def _without_labels(frame: Frame, named: tuple[int, ...], warnings: list[str]) -> Frame:
    """Without row labels that only the nodes give away. `named` has the ends that a header names."""
    rows, above = frame.rows, frame.table.rows[frame.first - 1] if frame.first else []
    short = bool(rows) and 1 < len(above) == len(rows[0]) - 1
    if (named and not short) or (lean := _lean(rows, *named)) is None:
        return frame
    if lean == 2 and not named:
        frame = replace(frame, skip=1)
    if frame.skip or short or (lean >= 0 and len(rows) > 2):
        outcome, which = "left out" if frame.skip else "read as nodes", add("index: true", "index: false")
        warnings.append(f"The first column may be nodes or row labels; it was {outcome}. {which}")
    return frame


def check_first_line(frame: Frame, warnings: list[str]) -> None:
    """Whole numbers on top may be the counts of nodes and edges, or what pandas calls its columns."""
    top, rest = frame.rows[0] if frame.rows else [], frame.rows[1:]
    if len(rest) < 2 or not all(map(str.isdecimal, top)):
        return
    nodes, remedy = {cell for row in rest for cell in row[:2]}, add("header: true", "header: false")
    sizes = [str(len(nodes))] * (len(top) - 1) + [str(len(rest))]
    problem = "the first line may be an edge, or the numbers of nodes and edges"
    weighted = frame.first and len(top) > 2  # below a header that names only the ends
    if top[:2] == [sizes[0], sizes[-1]] and not (weighted or nodes >= set(top[:2])):
        raise InputError(problem, remedy, line=frame.lines[0])
    if top in (sizes, sizes[::-1]) or (top[1] == sizes[-1] and int(top[0]) >= len(nodes)):
        warnings.append(f"{problem.capitalize()}; it was read as an edge. {remedy}")
    elif counts(top, 0) and (frame.table.separator != SPACE or not ("0" in nodes or _is_sorted(rest[:100]))):
        warnings.append(
            f"The first line may be an edge, or a header from pandas; it was read as an edge. {remedy}"
        )


def _is_sorted(rows: Rows) -> bool:
    """As a program that walks a graph writes its edges."""
    keys = [[cell.zfill(18) for cell in row[:2]] for row in rows]
    return keys == sorted(keys)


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
        # Alone, `bus1 bus2` is an edge.
        if (ends := named_ends(row)) and (i + 1 < len(rows) or not row[0][-1:].isdigit()):
            short = len(row) + 1 == len(rows[-1]) and not options.index
            weighted = short and not _is_shifted(rows[i + 1 :], *ends[0][:2])
            return [*row, *["weight"] * weighted], i + 1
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
    unnamed = ["", "", "weight", *[""] * len(rows[-1])][: len(rows[-1])]
    return (above if whole else unnamed if options.header else None), first


def _past_words(table: Table, start: int) -> int:
    """The first row that is written like the edges below it."""
    rows, first = table.rows, start

    def differs(j: int) -> bool:
        top, cells = rows[first][j], [row[j] for row in rows[first + 1 : first + 100] if j < len(row)]
        if top.isdigit():  # as in pandas' 0, 1, 2 above names, or above weights with a decimal mark
            return (
                counts(rows[first], 0)
                and len(cells) > 1
                and not any(map(str.isdigit, cells))
                and (j < 2 or all("." in cell or "," in cell for cell in cells))
            )
        return is_label(top) and bool(cells) and all(map(is_number, cells)) and not recurs(rows, first)

    sample = rows[-1:] + rows[start + 5 : start + 100]
    if all(all(map(is_number, row[:2])) for row in sample):  # text above numbered nodes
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
