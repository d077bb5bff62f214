"""Graphs from any format, or from networkx. Connectivity is not checked here."""

from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from ..containers import FORMATS, Source, open_source
from ..errors import InputError, suggest
from ..files import reading
from ..limits import MAX_NODES, within
from ..matrices.any_matrix import load, shape_of, to_sparse
from ..options import NO_OPTIONS, ReadOptions, add
from ..tables.delimited import Table
from ..tables.grids import read_grid, table_of
from ..text import code_page_warnings, decode
from .cleaning import GraphFile, clean, unused
from .edge_lists import is_adjacency, read_edges
from .markup import read_gml, read_graphml

_LAYOUTS = ("edges", "adjacency")
_EDGE_SUFFIXES = (".edges", ".edgelist", ".el", ".ncol")


def read_graph(path: Path, options: ReadOptions = NO_OPTIONS, arrows: bool = False) -> GraphFile:
    """Read GraphML, GML, an edge list or an adjacency matrix. With `arrows`, links may be one-way."""
    warnings: list[str] = []
    with reading(path):
        if options.format not in (None, *_LAYOUTS, *FORMATS):
            remedy = suggest(options.format, (*_LAYOUTS, *FORMATS))
            raise InputError(f"unknown format {options.format!r}", remedy)
        layout = options.format if options.format in _LAYOUTS else None
        source = open_source(path, replace(options, format=None) if layout else options)
        if source.format in ("graphml", "gml"):
            if layout:
                raise InputError(
                    f"`format: {layout}` does not apply to {FORMATS[source.format]}", "Remove it."
                )
            source.allow("encoding")
            text, guessed = decode(source.data, options.encoding)
            within(text.count("<node ") + text.count("node ["), MAX_NODES, "nodes")
            graph = (read_gml if source.format == "gml" else read_graphml)(text).graph(warnings, arrows)
        elif source.format in ("text", "xlsx"):
            table = table_of(source)
            graph, guessed = _from_table(table, source, layout, warnings, arrows), table.guessed_encoding
        else:
            graph, guessed = _from_array(load(source, "A", warnings)[0], layout, warnings, arrows), False
        graph.warnings.extend(code_page_warnings(guessed, graph.names))
        return graph


def from_networkx(graph: Any) -> GraphFile:
    """Clean a networkx graph. Integer nodes go in numeric order, others in the graph's own."""
    nodes = list(graph.nodes)
    if all(isinstance(node, Integral) for node in nodes):
        nodes.sort()
    position = {node: i for i, node in enumerate(nodes)}
    pairs = [(position[tail], position[head]) for tail, head in graph.edges()]
    warnings = unused(item for *_, data in graph.edges(data=True) for item in data.items())
    names = [str(node) or str(position[node]) for node in nodes]
    values = (
        (*pair, graph.is_directed(), *item)
        for pair, (*_, data) in zip(pairs, graph.edges(data=True), strict=True)
        for item in data.items()
    )
    return clean(names, pairs, graph.is_directed(), warnings, True).annotated(
        map(graph.nodes.get, nodes), values
    )


def _from_table(
    table: Table, source: Source, layout: str | None, warnings: list[str], arrows: bool
) -> GraphFile:
    options = source.options
    if layout is None and source.suffix not in _EDGE_SUFFIXES and is_adjacency(table, options):
        layout = "adjacency"
    if layout != "adjacency":
        options.allow("an edge list", "encoding", "separator", "header", "sheet")
        return read_edges(table, replace(options, format=layout), warnings, arrows)
    labels, values = read_grid(table, options, warnings, gaps=True).aligned()
    return _from_adjacency(to_sparse(np.nan_to_num(values)), labels, warnings, arrows)


def _from_array(array: Any, layout: str | None, warnings: list[str], arrows: bool) -> GraphFile:
    matrix = to_sparse(array)
    height, width = shape_of(matrix)
    if layout == "edges" or (layout is None and height != width == 2):
        if width > 3:
            raise InputError(f"a list of edges has two columns, not {width}", "Save one edge a row.")
        if (matrix[:, :2].data % 1).any():
            raise InputError("the nodes of an edge must be whole numbers", "Save one edge a row.")
        warnings += unused(("weight", value) for value in matrix[:, 2:].toarray().ravel().tolist())
        rows = [[str(int(node)) for node in row] for row in matrix[:, :2].toarray()]
        return read_edges(
            Table(rows, list(range(1, height + 1))), ReadOptions(header=False), warnings, arrows
        )
    if height != width:
        raise InputError(
            f"an adjacency matrix must be square, not {height} × {width}",
            f"Is each row an edge? {add('format: edges')}",
        )
    if layout is None and width == 2 and isinstance(array, np.ndarray) and matrix.diagonal().any():
        remedy = add("format: edges", "format: adjacency")
        raise InputError("the array could be two edges or an adjacency matrix", remedy)
    return _from_adjacency(matrix, None, warnings, arrows)


def _from_adjacency(matrix: Any, labels: list[str] | None, warnings: list[str], arrows: bool) -> GraphFile:
    size = matrix.shape[0]
    within(size, MAX_NODES, "nodes")
    if (matrix.data != 1).any():
        warnings.append("Every entry that is not zero was read as an edge; weights are not used.")
    names = [label or str(i) for i, label in enumerate(labels or [""] * size)]
    entries = matrix.tocoo()
    values = (
        (a, b, True, "weight", value) for a, b, value in zip(*entries.coords, entries.data, strict=True)
    )
    graph = clean(names, np.column_stack(matrix.nonzero()), True, warnings, arrows)
    return graph.annotated((), values) if (matrix.data != 1).any() else graph
