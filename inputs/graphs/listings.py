"""Formats that list nodes and edges line by line: METIS, DIMACS, TGF and Pajek.

networkx reads only Pajek, and takes its `*Edgeslist` for edges and nodes with one label for one node.
"""

import re
from collections.abc import Iterator

from ..errors import InputError
from ..limits import MAX_NODES, within
from ..remedies import add
from ..text import decode, peek, quote, split_words
from .declared import Declared

_METIS = re.compile(r"(?:\s|%.*)*+(\d+)[ \t]+(\d+)(?:[ \t]+([01]{1,3})(?:[ \t]+(\d+))?)?[ \t]*[\r\n]")
_DIMACS = re.compile(r"(?:\s|c\b.*)*+p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+")


def _lines(text: str, remark: str) -> Iterator[tuple[int, list[str]]]:
    for line, content in enumerate(text.split("\n"), 1):
        if content.strip() and not re.match(remark, content.strip()):
            yield line, split_words(content)


def _numbered(size: str, line: int) -> Declared:
    within(int(size), MAX_NODES, "nodes", line)
    graph = Declared()
    for node in range(1, int(size) + 1):
        graph.node(str(node), "", line, {})
    return graph


def _unexpected(words: list[str], line: int, kind: str) -> InputError:
    return InputError(
        f"{quote(' '.join(words))} is not valid {kind} here", "Correct or remove the line.", line=line
    )


def is_metis(data: bytes, named: bool) -> bool:
    """Whether the counts on top are borne out. Rows of unequal length, in a file so `named`, need not be."""
    if not (top := _METIS.match(peek(data).replace("\r", "\n"))) or not 1 < int(top[1]) <= MAX_NODES:
        return False
    if not named and abs(max(data.count(b"\n"), data.count(b"\r")) - data.count(b"%") - int(top[1])) > 100:
        return False
    text = decode(data)[0]
    try:
        edges = {edge[:2] for edge in read_metis(text).edges}
    except InputError:
        rows = [words for _, words in _lines(text, "%")][1:]
        ragged = len(set(map(len, rows))) > 1 and all(word.isdecimal() for row in rows for word in row)
        return ragged and (named or (len(rows), sum(map(len, rows))) == (int(top[1]), 2 * int(top[2])))
    return bool(edges) and all(edge[::-1] in edges for edge in edges)


def read_metis(text: str) -> Declared:
    """After the counts, line i lists the neighbours of node i, perhaps with weights."""
    otherwise = f"Is it a list of edges? {add('format: edges')}"
    if not (top := _METIS.match(text + "\n")):
        raise InputError("METIS starts with the numbers of nodes and edges", f"Add them. {otherwise}", line=1)
    first, flags = text.count("\n", 0, top.end() - 1) + 1, (top[3] or "").zfill(3)
    skip, step = int(flags[0]) + int(flags[1]) * int(top[4] or 1), 1 + int(flags[2])
    rows = [
        (i, row.split())
        for i, row in enumerate(text[top.end() :].split("\n"), first + 1)
        if row.lstrip()[:1] != "%"
    ]
    size, listed = int(top[1]), sum(len(row[skip:]) for _, row in rows) / step
    if any(row for _, row in rows[size:]) or listed != 2 * int(top[2]):
        problem = f"as METIS, it needs {size} lines that list {top[2]} edges at both their ends"
        raise InputError(problem, f"Correct the counts. {otherwise}", line=first)
    graph = _numbered(top[1], first)
    for node, (line, row) in enumerate(rows[:size], 1):
        if len(row[skip:]) % step or not all(w.isdecimal() and 0 < int(w) <= size for w in row[skip::step]):
            raise InputError(
                f"METIS counts its nodes from 1 to {size}", f"Correct the line. {otherwise}", line=line
            )
        for k in range(skip, len(row), step):
            graph.edge(str(node), str(int(row[k])), True, line, {"weight": row[k + 1]} if step > 1 else {})
    return graph


def is_dimacs(head: str) -> bool:
    """A long preamble may hide the line that states the problem."""
    return bool(_DIMACS.match(head)) or (
        len(head) > 2000 and all(re.match(r"c?$|c ", x) for x in head.split("\n"))
    )


def read_dimacs(text: str) -> Declared:
    graph, declared, top = Declared(), None, 1
    for line, words in _lines(text, r"c\b"):
        if words[0].isdecimal() and len(words) == 2:  # as in the PACE challenges
            words = ["e", *words]
        if declared is None and re.fullmatch(r"p (?!cnf )\S+ \d+ \d+", " ".join(words)):
            graph, declared, top = _numbered(words[2], line), int(words[3]), line
        elif words[0] in ("e", "a") and declared is not None and len(words) > 2:
            names = ("weight",) if len(words) < 6 else ("low", "capacity", "cost")
            graph.edge(words[1], words[2], words[0] == "a", line, dict(zip(names, words[3:], strict=False)))
        elif words[0] != "n":
            raise _unexpected(words, line, "DIMACS")
    # Some files count each edge at both its ends, and some list it so.
    if declared not in (found := len(graph.edges), 2 * found, found / 2):
        problem = f"{declared or 0} edges declared, {found} found"
        raise InputError(problem, "Download it again, or correct the count.", line=top)
    return graph


def read_tgf(text: str) -> Declared:
    """Nodes with their labels, a `#`, and edges. The format does not say whether those are arcs."""
    graph, edges = Declared(), False
    for line, words in _lines(text, "#."):
        if words == ["#"]:
            edges = True
        elif not edges:
            graph.node(words[0], " ".join(words[1:]), line, {})
        elif len(words) > 1:
            graph.edge(words[0], words[1], None, line, {"weight": " ".join(words[2:])} if words[2:] else {})
        else:
            raise _unexpected(words, line, "TGF")
    return graph


def read_pajek(text: str) -> Declared:
    graph, section, row = Declared(), "", 0
    for line, words in _lines(text, "%"):
        if words[0].startswith("*"):
            section, row = words[0].lower(), 0
            if section == "*vertices" and not graph.labels and "".join(words[1:2]).isdecimal():
                graph = _numbered(words[1], line)
            elif section not in ("*network", "*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix"):
                remedy = "Keep one network in the file, and nothing else."
                raise InputError(f"{quote(words[0])} is not read here", remedy, line=line)
        elif section == "*vertices" and words[0] in graph.labels:
            graph.labels[words[0]] = "".join(words[1:2])
        elif section in ("*edges", "*arcs") and len(words) > 1:
            weight = {"weight": words[2]} if words[2:] and not words[2].isalpha() else {}
            graph.edge(words[0], words[1], section == "*arcs", line, weight)
        elif section.endswith("list"):
            for other in words[1:]:
                graph.edge(words[0], other, section == "*arcslist", line, {})
        elif section == "*matrix" and len(words) == len(graph.labels):
            row += 1
            for column, value in enumerate(words, 1):
                if value.strip("-0."):
                    graph.edge(str(row), str(column), True, line, {"weight": value})
        else:
            raise _unexpected(words, line, "Pajek")
    return graph
