"""Formats that are not read: how each is recognised, and how to convert it."""

import re

from .errors import InputError
from .matrices.octave import RESAVE

EXPORT = "Open it and save it as .xlsx or CSV."
REMARKS = r"(?:\s|/\*(?s:.*?)\*/|(?://|#|%).*)*+"

_TO_NUMPY = "Load it where you trust it, then use numpy.save or scipy.sparse.save_npz."
_BYTES = (
    (rb"MATLAB 7\.3", "MATLAB 7.3 (HDF5)", RESAVE),
    (rb"Octave-1-", "Octave's binary", RESAVE),
    (
        rb"\x89HDF",
        "HDF5",
        "Load it with h5py, then use numpy.save. Transpose it if Octave or Julia saved it.",
    ),
    (rb"(\0{4})?\0\x12\x7b[\x4e\x50]", "PETSc's binary", "Load it in PETSc, and view it as `ascii_matlab`."),
    (rb"RD[XA][23]\n|X\n\0\0\0[\x02\x03]", "R's own", "Load it in R, then use write.csv."),
    (rb"\x80[\x02-\x05][^\0]", "Python's pickle", _TO_NUMPY),
    (rb"\xd0\xcf\x11\xe0", "the old or password-protected Excel", EXPORT),
    (rb"(?s)PK.{28}mimetypeapplication/vnd.oasis", "OpenDocument", EXPORT),
    (rb"PAR1|ARROW1", "Parquet or Arrow", "Load it with pandas, then use to_csv."),
    (rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!", "a zstd, 7z or RAR", "Unpack it first."),
    (rb"%PDF|\{\\rtf", "PDF or rich text", "Save the numbers as plain text."),
    (rb"version https://git-lfs", "Git LFS pointer", "Run `git lfs pull` to fetch the real file."),
)

_DOT = REMARKS + r'(strict\s+)?(di)?graph\b\s*("[^"]*"|[\w.]*)' + REMARKS + r"\{"
_DL, _UCINET = r"\s*dl\b[\s,]*(n[rcm]?\s*=|n\s+\d|format\b)(?s:.*)", "UCINET's DL"
_FROM_DL = (
    "Cut off its heading with `awk 'on; tolower($0) ~ /data:/ {on = 1}' FILE > graph.txt`, "
    "and read that with `format: %s`."
)
_PETSC = "PETSc's text"
_FROM_PETSC = (
    "Run `awk -F'[^-+.e0-9]+' '/^row/ {for (i = 3; i < NF; i += 2) {print $2, $i, $(i + 1)%s}}' "
    "FILE > A.txt`, and read that with `format: triplets`. PETSc prints only six digits."
)
_MIRRORED = "; if ($i != $2) print $i, $2, $(i + 1)"  # the type sbaij prints one triangle
_NUMBERS = "Keep its numbers with `sed -n 's/^[0-9]*: //; /^ *-*[0-9]/p' FILE > A.txt`"
_NETWORKX = "Convert it with networkx: `networkx.write_graphml(networkx.read_%s(FILE), 'graph.graphml')`."
_TEXT = (
    (r"\s*<(!doctype )?html", "HTML", "This is a web page. Download the raw file instead."),
    (r"(?s)\s*<.*<workbook", "Excel 2003 XML", EXPORT),
    (r"(?s)\s*<(.*<)?gxl\b", "GXL", "Convert it with Graphviz: `gxl2gv FILE | gv2gml > graph.gml`."),
    (_DOT, "Graphviz", "Convert it with Graphviz: `gv2gml FILE > graph.gml`."),
    (r"graph( [\d.]+){3}\nnode ", "Graphviz's plain", "Convert the graph's source with `gv2gml`."),
    (r"\s*(graph|flowchart) (TD|TB|LR|RL|BT)\b(?s:.*)--", "Mermaid", "Write two names a line."),
    (_DL + r"(edgelist1|=\s*el1)", _UCINET, _FROM_DL % "edges"),
    (_DL + r"(nodelist1|=\s*nl1)", _UCINET, _FROM_DL % "adjlist"),
    (_DL + r"(list2|half|block|absent|\bn[rm]\s*=)", _UCINET, "Export one network from UCINET, as Pajek."),
    (_DL, _UCINET, _FROM_DL % "adjacency"),
    (r"\s*(nodedef>|\*node data|\(tlp\b)", "GDF, VNA or Tulip", "Export it from Gephi, as GraphML."),
    (REMARKS + r"LEDA\.GRAPH", "LEDA", _NETWORKX % "leda"),
    (">>graph6<<", "graph6", _NETWORKX % "graph6"),
    (">>sparse6<<", "sparse6", _NETWORKX % "sparse6"),
    (REMARKS + r"(\S+ 0\n)*\S+ \d+\n\S+ \{", "networkx's multiline", _NETWORKX % "multiline_adjlist"),
    (r"(?s).*type: \w*sbaij.*\nrow \d+:\s+\(", _PETSC, _FROM_PETSC % _MIRRORED),
    (r"(?s)(.*\n)?row \d+:\s+\(\d+,", _PETSC, _FROM_PETSC % ""),
    (r"(?s)(.*\n)?%\s*Mat Object:.*\nzzz = ", _PETSC, f"{_NUMBERS}, and read that with `format: triplets`."),
    (r"(?s)(.*\n)?%?(Mat|Vec)(rix|tor)? Object:", _PETSC, f"{_NUMBERS}."),
    (r" *\[,1\] .*\n *\[1,\] ", "R's printed", "Save it from R with write.csv."),
)


def foreign(kind: str, remedy: str) -> InputError:
    return InputError(f"the file is in {kind} format, which is not read", remedy)


def refuse_foreign(start: bytes | str) -> None:
    """Refuse a file by its first bytes, or by its first characters."""
    for pattern, kind, remedy in _BYTES if isinstance(start, bytes) else _TEXT:
        if re.match(pattern, start, re.I if isinstance(start, str) else 0):  # type: ignore[arg-type]
            raise foreign(kind, remedy)
