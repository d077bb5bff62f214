"""Graphs from any format, or from networkx. Connectivity is not checked here."""

from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from ..containers import Source, open_source
from ..errors import InputError
from ..formats import FORMATS
from ..limits import MAX_NODES, within
from ..matrices.any_matrix import load
from ..matrices.entries import shape_of, to_sparse
from ..options import NO_OPTIONS, Inapplicable, ReadOptions
from ..remedies import add, read_with
from ..tables.blocks import is_square, read_block, table_of
from ..tables.delimited import Table
from ..tables.frames import read_frame
from ..text import code_page_warnings, decode
from .cleaning import GraphFile, clean, unused
from .edge_lists import read_edges, read_lists
from .exchange import read_gexf, read_json
from .layouts import NAMES, layout_of
from .listings import read_dimacs, read_metis, read_pajek, read_tgf
from .markup import read_gml, read_graphml

_LAYOUTS = ("edges", "adjacency", "adjlist")
_EDGE_SUFFIXES = (".edges", ".edgelist", ".el", ".ncol")
_READERS = {
    "graphml": read_graphml,
    "gml": read_gml,
    "gexf": read_gexf,
    "json": read_json,
    "pajek": read_pajek,
    "metis": read_metis,
    "dimacs": read_dimacs,
    "tgf": read_tgf,
}


def read_graph(path: Path, options: ReadOptions = NO_OPTIONS, arrows: bool = False) -> GraphFile:
    """Read a graph in any format. With `arrows`, links may be one-way."""
    return read_with(path, options, lambda options: _read(open_source(path, options, "A", _LAYOUTS), arrows))


def _read(source: Source, arrows: bool) -> GraphFile:
    warnings: list[str] = []
    options, kind, layout = source.options, source.format, source.layout
    if source.is_table or kind == "sif":
        table = table_of(source if source.is_table else replace(source, format="text"))
        named = "sif" if kind == "sif" else "adjlist" if source.suffix == ".adjlist" else None
        kind = layout or named or layout_of(table, options, warnings, source.suffix not in _EDGE_SUFFIXES)
        if kind != "tgf":
            graph = _from_table(table, options, kind, warnings, arrows)
            return _announced(graph, table.guessed_encoding)
    elif layout and (kind in _READERS or layout == "adjlist"):
        raise Inapplicable(f"`format: {layout}` does not apply to {FORMATS[kind]}", "Remove it.")
    if kind not in _READERS:
        return _from_array(load(source, "A", warnings)[0], layout, warnings, arrows)
    options.allow(FORMATS[kind], "encoding")
    text, guessed = decode(source.data, options.encoding)
    within(text.count("<node ") + text.count("node ["), MAX_NODES, "nodes")
    if kind == "metis" and not options.format and source.suffix not in (".graph", ".metis"):
        warnings.append(f"The file was read as METIS. {add('format: metis', 'format: edges')}")
    return _announced(_READERS[kind](text).graph(warnings, arrows), guessed)


def _announced(graph: GraphFile, guessed: bool) -> GraphFile:
    return replace(graph, warnings=graph.warnings + code_page_warnings(guessed, graph.names))


def from_networkx(graph: Any) -> GraphFile:
    """Clean a networkx graph. Integer nodes go in numeric order, others in the graph's own."""
    nodes = list(graph.nodes)
    if all(isinstance(node, Integral) for node in nodes):
        nodes.sort()
    position = {node: i for i, node in enumerate(nodes)}
    pairs = [(position[tail], position[head]) for tail, head in graph.edges()]
    names, arcs = [str(node) or str(position[node]) for node in nodes], graph.is_directed()
    edges = graph.edges(data=True)
    values = [(position[a], position[b], arcs, *item) for a, b, data in edges for item in data.items()]
    cleaned = clean(names, pairs, arcs, unused(each[3:] for each in values), True)
    return cleaned.annotated(map(graph.nodes.get, nodes), values)


def _from_table(
    table: Table, options: ReadOptions, layout: str, warnings: list[str], arrows: bool
) -> GraphFile:
    if layout in ("adjlist", "sif"):
        options.allow(NAMES[layout], "encoding", "separator", "header", "sheet")
        return read_lists(table, options, warnings, arrows, layout == "sif")
    if layout == "edges":
        return read_edges(table, options, warnings, arrows)
    frame = read_frame(table, options, warnings, fits=is_square)
    labels, values = read_block(frame, options, warnings, gaps=True).aligned()
    return _from_adjacency(to_sparse(np.nan_to_num(values)), labels, warnings, arrows)


def _from_array(array: Any, layout: str | None, warnings: list[str], arrows: bool) -> GraphFile:
    matrix = to_sparse(array)
    height, width = shape_of(matrix)
    if layout == "edges" or (layout is None and height != width == 2):
        if width not in (2, 3):
            raise InputError(f"a list of edges has two columns, not {width}", "Save one edge a row.")
        if (matrix[:, :2].data % 1).any():
            raise InputError("the nodes of an edge must be whole numbers", "Save one edge a row.")
        warnings += unused(("weight", value) for value in matrix[:, 2:].toarray().ravel().tolist())
        rows = [[str(int(node)) for node in row] for row in matrix[:, :2].toarray()]
        table = Table(rows, list(range(1, height + 1)))
        return read_edges(table, ReadOptions(header=False, index=False), warnings, arrows)
    if height != width:
        raise InputError(
            f"an adjacency matrix must be square, not {height} × {width}",
            f"Save a square matrix. Is each row an edge? {add('format: edges')}",
        )
    if layout is None and width == 2 and isinstance(array, np.ndarray) and matrix.diagonal().any():
        remedy = add("format: edges", "format: adjacency")
        raise InputError("the array could be two edges or an adjacency matrix", remedy)
    return _from_adjacency(matrix, None, warnings, arrows)


def _from_adjacency(matrix: Any, labels: list[str] | None, warnings: list[str], arrows: bool) -> GraphFile:
    size = matrix.shape[0]
    within(size, MAX_NODES, "nodes")
    if weighted := (matrix.data != 1).any():
        warnings.append("Every entry that is not zero was read as an edge; weights are not used.")
    names = [label or str(i) for i, label in enumerate(labels or [""] * size)]
    entries = matrix.tocoo()
    values = ((a, b, True, "weight", x) for a, b, x in zip(*entries.coords, entries.data, strict=True))
    graph = clean(names, np.column_stack(matrix.nonzero()), True, warnings, arrows)
    return graph.annotated((), values) if weighted else graph
