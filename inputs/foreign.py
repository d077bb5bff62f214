"""Formats that are not read: how each is recognised, and how to convert it."""

from .errors import InputError
from .matrices.octave import RESAVE

EXPORT = "Open it and save it as .xlsx or CSV."
_TO_NUMPY = "Load it where you trust it, then use numpy.save or scipy.sparse.save_npz."
_FROM_PETSC = (
    "Run `awk -F'[^-+.e0-9]+' '/^row/ {for (i = 3; i < NF; i += 2) print $2, $i, $(i + 1)}' FILE > A.txt`, "
    "and read that with `format: triplets`. PETSc prints only six digits."
)
FOREIGN_BYTES = (
    (rb"MATLAB 7\.3", "MATLAB 7.3 (HDF5)", RESAVE),
    (rb"Octave-1-", "Octave's binary", RESAVE),
    (rb"\x89HDF", "HDF5", "Load it with h5py, then use numpy.save."),
    (
        rb"(\0{4})?\0\x12\x7b[\x4e\x50]",
        "PETSc's binary",
        "Load it with PETSc's PetscBinaryIO.py, then use scipy.io.mmwrite.",
    ),
    (rb"RD[XA][23]\n|X\n\0\0\0[\x02\x03]", "R's own", "Load it in R, then use write.csv."),
    (rb"\x80[\x02-\x05][^\0]", "Python's pickle", _TO_NUMPY),
    (rb"\xd0\xcf\x11\xe0", "the old or password-protected Excel", EXPORT),
    (rb"(?s)PK.{28}mimetypeapplication/vnd.oasis", "OpenDocument", EXPORT),
    (rb"PAR1|ARROW1", "Parquet or Arrow", "Load it with pandas, then use to_csv."),
    (rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!", "a zstd, 7z or RAR", "Unpack it first."),
    (rb"%PDF|\{\\rtf", "PDF or rich text", "Save the numbers as plain text."),
    (rb"version https://git-lfs", "Git LFS pointer", "Run `git lfs pull` to fetch the real file."),
)
REMARKS = r"(?:\s|/\*(?s:.*?)\*/|(?://|#|%).*)*+"
_DL = r"\s*dl\b[\s,]*(n[rcm]?\s*=|n\s+\d|format\b)"
_AFTER_DATA = "Cut off its heading with `awk 'on; tolower($0) ~ /data:/ {on = 1}' FILE > graph.txt`"
FOREIGN_TEXT = (
    (r"\s*<(!doctype )?html", "HTML", "This is a web page. Download the raw file instead."),
    (r"(?s)\s*<.*<workbook", "Excel 2003 XML", EXPORT),
    (
        REMARKS + r'(strict\s+)?(di)?graph\b\s*("[^"]*"|[\w.]*)' + REMARKS + r"\{",
        "Graphviz",
        "Convert it with Graphviz: `gv2gml FILE > graph.gml`.",
    ),
    *(
        (rf"{_DL}(?s:.*)({layout})", "UCINET's DL", f"{_AFTER_DATA}, and read that with `format: {ours}`.")
        for layout, ours in (("edgelist1|=\\s*el1", "edges"), ("nodelist1|=\\s*nl1", "adjlist"))
    ),
    (
        _DL + r"(?s:.*)(list2|half|block|absent|\bn[rm]\s*=)",
        "UCINET's DL",
        "Export one network from UCINET, as Pajek.",
    ),
    (_DL, "UCINET's DL", f"{_AFTER_DATA}, and read that with `format: adjacency`."),
    (
        r"\s*(nodedef>|\*node data|\(tlp\b)",
        "GDF, VNA or Tulip",
        "Open it in Gephi, and export it as GraphML.",
    ),
    (
        REMARKS + r"LEDA\.GRAPH",
        "LEDA",
        "Convert it with networkx: `networkx.write_graphml(networkx.read_leda(FILE), 'graph.graphml')`.",
    ),
    (r"(?s)(.*\n)?row \d+:\s+\(\d+,", "PETSc's text", _FROM_PETSC),
    (
        r"(?s)(.*\n)?%\s*Mat Object:.*\nzzz = ",
        "PETSc's MATLAB",
        "Run `grep '^ *[0-9]' FILE > A.txt`, and read that with `format: triplets`.",
    ),
    (
        r"(?s)(.*\n)?%?(Mat|Vec)(rix|tor)? Object:",
        "PETSc's text",
        "Keep its numbers: `grep '^ *-*[0-9]' FILE > A.txt`.",
    ),
)


def foreign(kind: str, remedy: str) -> InputError:
    return InputError(f"the file is in {kind} format, which is not read", remedy)
