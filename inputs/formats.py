"""Recognising a file's format from its content."""

import re
from pathlib import PurePosixPath

from .foreign import REMARKS, foreign, refuse_foreign
from .graphs.listings import is_dimacs, is_metis
from .matrices.harwell_boeing import HEADING
from .matrices.market import BANNER
from .text import peek

FORMATS = {
    "mtx": "a Matrix Market file",
    "harwell-boeing": "a Harwell-Boeing file",
    "npy": "a .npy file",
    "npz": "a .npz file",
    "mat": "a .mat file",
    "octave": "an Octave text file",
    "xlsx": "a workbook",
    "text": "a text table",
    "graphml": "a GraphML file",
    "gml": "a GML file",
    "gexf": "a GEXF file",
    "json": "a JSON file",
    "pajek": "a Pajek file",
    "metis": "a METIS graph",
    "dimacs": "a DIMACS graph",
    "sif": "a SIF graph",
    "tgf": "a TGF graph",
}
_SUFFIXES = {".mtx": "mtx", ".mm": "mtx", ".graphml": "graphml", ".gml": "gml"}
_PLAIN_SUFFIXES = {".metis": "metis", ".sif": "sif", ".tgf": "tgf"}  # of formats that can look like a table

_TEXT = (
    (HEADING.pattern, "harwell-boeing"),
    (r"[#%] Created by Octave|\s*([#%].*\s+)?[#%] name: .*\s+[#%] type:", "octave"),
    (r"(?s)\s*<(.*<)?gexf\b", "gexf"),
    (r"(?s).*<(\w+:)?graphml\b", "graphml"),
    (REMARKS + r"\*(vertices|network)\s", "pajek"),
    (r'\s*(\{\s*"|\[\s*[\[{])', "json"),
    (r"(?sm).*^[ \t]*graph\s*\[", "gml"),
)


def recognise(name: str, data: bytes, guess: bool = True) -> str:
    """Without `guess`, a file that can be a plain table is one."""
    suffix, head = PurePosixPath(name).suffix.lower(), peek(data).replace("\r\n", "\n").replace("\r", "\n")
    if data.startswith(b"\x93NUMPY"):
        return "npy"
    refuse_foreign(data[:200])
    if data[124:128] in (b"\0\x01IM", b"\x01\0MI") or (suffix == ".mat" and "\0" in head):
        return "mat"
    if BANNER.search(head):
        return "mtx"
    refuse_foreign(head)
    for pattern, kind in _TEXT:
        if re.match(pattern, head, re.I):
            return kind
    if is_dimacs(head):
        return "dimacs"
    if guess and is_metis(data, suffix == ".graph"):
        return "metis"
    if head.lstrip().startswith("<?xml") and suffix not in _SUFFIXES:
        raise foreign("an XML", "Export a graph as GraphML or GEXF, and a table as CSV.")
    return (_SUFFIXES | (_PLAIN_SUFFIXES if guess else {})).get(suffix, "text")
