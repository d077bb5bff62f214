"""What a table means as a graph: edges, an adjacency matrix, lists of neighbours, SIF or TGF."""

from itertools import chain

from ..errors import InputError
from ..options import ReadOptions
from ..remedies import add
from ..tables.blocks import is_square
from ..tables.delimited import Table
from ..tables.frames import read_frame
from ..tables.headers import are_default, cross_labelled, skip_titles
from ..tables.numerals import TRUTHS, is_gap, is_label, is_number
from .edge_columns import is_node_number, named_ends, recurs
from .edge_lists import SAY_WHICH, neighbours

_RELATIONS = {"pp", "pd", "interacts", "interacts with", "-", "--", "->", "<->"}
NAMES = {
    "adjlist": "lists of neighbours",
    "sif": "SIF (node, relation, nodes)",
    "tgf": "TGF (nodes, #, edges)",
}


def layout_of(table: Table, options: ReadOptions, warnings: list[str], matrix: bool) -> str:
    """The likeliest. Without `matrix`, it is no adjacency matrix."""
    plain = (options.header, options.index, options.columns) == (None, None, None)
    start = skip_titles(table)
    if options.columns or (named_ends(table.rows[start]) and not recurs(table.rows, start)):
        return "edges"
    tests = (("tgf", _is_tgf), ("sif", _is_sif), ("adjlist", _is_adjlist)) if plain else ()
    found = next((layout for layout, test in tests if test(table)), None)
    if found:
        other = "adjacency" if matrix and {len(table.rows)} == set(map(len, table.rows)) else "edges"
        warnings.append(f"The file was read as {NAMES[found]}. {add(f'format: {found}', f'format: {other}')}")
    return found or ("adjacency" if matrix and _is_adjacency(table, options, warnings) else "edges")


def _is_tgf(table: Table) -> bool:
    marks = [line for line, comment in table.comments.items() if comment == "#"]
    if len(marks) != 1 or not table.lines[0] < marks[0] < table.lines[-1]:
        return False
    words = [" ".join(row).split() for row in table.rows]
    count = sum(line < marks[0] for line in table.lines)
    nodes = {row[0] for row in words[:count]}
    return len(nodes) == count and all(len(row) > 1 and nodes >= set(row[:2]) for row in words[count:])


def _is_sif(table: Table) -> bool:
    """Its second column holds a few words that are never nodes."""
    rows = [row for row in table.rows if len(row) > 1]
    if not rows or min(map(len, rows)) < 3:
        return False
    relations, tails = {row[1] for row in rows}, {row[0] for row in rows}
    heads = {cell for row in rows for cell in row[2:]}
    if relations & (tails | heads | {"<-"}) or any(map(is_number, relations)) or "" in tails:
        return False
    alike = any(map(is_number, heads)) == any(map(is_number, tails))
    repeated = len({tuple(row[:2]) for row in rows}) < len(rows) and alike
    varied = len(relations) == len(rows)
    linked = len(tails & heads) > varied and not (varied and any(map(is_number, heads)))
    return relations <= _RELATIONS or repeated or linked


def _is_adjlist(table: Table) -> bool:
    """Each node starts one row, and beyond the second column there are nodes, not weights or notes."""
    rows = neighbours(table.rows)
    if table.comments.get(2, "").startswith("# GMT "):  # networkx's heading
        return True
    heads, lengths = {row[0] for row in rows}, set(map(len, rows))
    if len(heads) < len(rows) or len(rows) < 2 or any("" in row or len(set(row)) < len(row) for row in rows):
        return False
    if all(":" in row[0] for row in table.rows) and rows != table.rows:
        return True
    further = [cell for row in rows for cell in row[2:]]
    if not further or any(is_number(cell) and not cell.isdecimal() for cell in further):
        return False
    # A title, or a header that lacks its corner, shares no word with the other rows.
    if len(rows[0]) > 1 and set(rows[0]).isdisjoint(chain(*rows[1:])):
        return False
    known = heads | {row[1] for row in rows if len(row) > 1}
    if not any(map(is_number, further)) and not all(map(is_number, heads)):
        return not known.isdisjoint(further)
    if len(lengths) == 1:
        pairs = {(row[0], cell) for row in rows for cell in row[1:]}
        return all(pair[::-1] in pairs for pair in pairs)
    # Only a shorter first row may be a header, or the counts.
    uneven = len(set(map(len, rows[1:]))) > 1 or len(rows[0]) > len(rows[1])
    return uneven and all(cell.isdecimal() for cell in known)


def _is_weights(row: list[str]) -> bool:
    return all(is_number(cell) or is_gap(cell) for cell in row)


def _is_adjacency(table: Table, options: ReadOptions, warnings: list[str]) -> bool:
    """A table that could as well be a list of edges is refused."""
    start = skip_titles(table)
    top, line = table.rows[start], table.lines[start]
    if len(table.rows) > 100 and max(map(len, table.rows)) <= 3:
        return False
    try:
        frame = read_frame(table, options, [], fits=is_square)
    except InputError:  # labels in doubt, on a table that is not square either way
        frame = read_frame(table, ReadOptions(header=False, index=False), [])
    rows = [[TRUTHS.get(cell, cell) for cell in row[frame.skip :]] for row in frame.rows]
    size, width, titles = len(rows), len(frame.columns), list(map(frame.title, frame.columns))
    mirrored = list(map(list, zip(*rows, strict=False)))
    # A flawed labelled matrix is better explained as a matrix than read as edges.
    named = set(filter(is_label, top)) & {cell for row in table.rows[start + 1 :] for cell in row}
    numeric = 2 * sum(is_number(cell) or cell in TRUTHS for cell in table.rows[-1]) >= len(table.rows[-1])
    if len(top) > 2 and len(named) > 1 and numeric and not any(map(is_number, top)):
        return True
    cross = cross_labelled(table.rows[start:]) and not (are_default(titles) or are_default(top[1:]))
    if cross and size > 1 and not top[0]:
        return True
    if not rows or not all(map(_is_weights, rows)):
        return False
    hollow = not any("".join(row[i : i + 1]).strip("0.,e+") for i, row in enumerate(rows))
    as_matrix = hollow or {*chain(*rows)} <= {"0", "1"}
    if width > 3 and size != width:
        if frame.header or frame.skip:
            return as_matrix or (
                not are_default(titles) and len({*titles} & {*(frame.index or ())}) > size / 2
            )
        remedy = add("format: edges", "header: true", "index: true", *["format: adjlist"] * (size == 1))
        problem = f"{size} rows of {width} numbers are no square matrix"
        raise InputError(problem, f"Is each an edge, or are there labels? {remedy}", line=line)
    if width > 3:
        if not (as_matrix or rows == mirrored or cross):
            warnings.append(f"The table was read as an adjacency matrix. {SAY_WHICH}")
        return True
    if size != width or (size == 1 and frame.skip):
        return False
    unmarked = frame.rows[0][0].isdigit() and (top[0].isdigit() or len(top) == 2) and not are_default(top)
    if size == 2 and frame.skip and unmarked and not (cross or (hollow and rows == mirrored)):
        return False  # two edges with their weights
    named_rows = size == 3 and not frame.header and is_label(frame.rows[0][0])
    if frame.skip and size > 1 and (named_rows or cross):
        return True
    if any(len(row) < width for row in rows):
        return bool(frame.skip and frame.header)
    ends = {frozenset(row[:2]) for row in rows}
    as_edges = len(ends) == size and all(len(pair) == 2 and all(map(is_node_number, pair)) for pair in ends)
    if as_matrix and frame.skip and frame.header and rows == mirrored:
        return True
    if as_matrix == as_edges and (as_matrix or size == 3):
        raise InputError("the table could be a list of edges or an adjacency matrix", SAY_WHICH, line=line)
    return as_matrix
