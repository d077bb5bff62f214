"""Opening a data file: decompression, archives, and recognising the format from the content."""

import io
import re
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

from .errors import InputError, suggest
from .files import read_bytes
from .limits import MAX_DECOMPRESSED_BYTES, MAX_MEMBERS, within
from .matrices.market import BANNER
from .options import ReadOptions, add
from .text import peek

if TYPE_CHECKING:
    from zipfile import ZipFile

FORMATS = {
    "mtx": "a Matrix Market file",
    "npy": "a .npy file",
    "npz": "a .npz file",
    "mat": "a .mat file",
    "xlsx": "a workbook",
    "text": "a text table",
    "graphml": "a GraphML file",
    "gml": "a GML file",
}
_SUFFIXES = {".mtx": "mtx", ".mm": "mtx", ".graphml": "graphml", ".gml": "gml"}

_TO_MARKET = "scipy.io.mmwrite('A.mtx', scipy.io.hb_read(FILE))"
_RESAVE = "In MATLAB or Octave, load it and run save('A.mat', 'A', '-v7')."
_EXPORT = "Open it and save it as .xlsx or CSV."
_TO_GRAPHML = "Convert it with networkx: load it, then call write_graphml."
_TO_NUMPY = "Load it where you trust it, then use numpy.save or scipy.sparse.save_npz."
_FOREIGN_BYTES = (
    (rb"MATLAB 7\.3", "MATLAB 7.3 (HDF5)", _RESAVE),
    (rb"Octave-1-|# Created by Octave|# name: .*\s+# type:", "Octave's own", _RESAVE),
    (rb"\x89HDF", "HDF5", "Load it with h5py, then use numpy.save."),
    (rb"\x80[\x02-\x05][^\0]", "Python's pickle", _TO_NUMPY),
    (rb"\xd0\xcf\x11\xe0", "the old or password-protected Excel", _EXPORT),
    (rb"(?s)PK.{28}mimetypeapplication/vnd.oasis", "OpenDocument", _EXPORT),
    (rb"PAR1|ARROW1", "Parquet or Arrow", "Load it with pandas, then use to_csv."),
    (rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!", "a zstd, 7z or RAR", "Unpack it first."),
    (rb"%PDF|\{\\rtf", "PDF or rich text", "Save the numbers as plain text."),
    (rb"version https://git-lfs", "Git LFS pointer", "Run `git lfs pull` to fetch the real file."),
)
_FOREIGN_TEXT = (
    (
        r".*\n[ \d]+\r?\n[RCPIQ][SUHZR][AE] +\d+ +\d+ +\d+",
        "Harwell-Boeing or Rutherford-Boeing",
        f"Take the collection's Matrix Market version, or convert it: {_TO_MARKET}.",
    ),
    (r"\s*<(!doctype )?html", "HTML", "This is a web page. Download the raw file instead."),
    (r"(?s)\s*<.*<gexf", "GEXF", _TO_GRAPHML),
    (r"(?s)\s*<.*<workbook", "Excel 2003 XML", _EXPORT),
    (r"\s*\*(vertices|network)\s", "Pajek", _TO_GRAPHML),
    (r'\s*(strict\s+)?(di)?graph\s*[\w"]*\s*\{', "Graphviz", _TO_GRAPHML),
    (r'\s*(\{\s*"|\[\s*[\[{])', "JSON", "Put the rows or edges in the scenario itself, or save as CSV."),
)


@dataclass(frozen=True)
class Source:
    """A file's content, unpacked, with the options that are still to be applied."""

    name: str
    data: bytes
    format: str
    options: ReadOptions
    rhs: "Source | None" = None  # the `_b` file beside it in an archive

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix.lower()

    def allow(self, *names: str) -> None:
        self.options.allow(FORMATS[self.format], *names)


def open_source(path: Path, options: ReadOptions, prefer: str = "A") -> Source:
    """Read and unpack a file. `prefer` says which member of an archive is wanted."""
    if options.format not in (None, *FORMATS):
        raise InputError(f"unknown format {options.format!r}", suggest(options.format, FORMATS))
    name, data = _decompress(Path(path).name, read_bytes(Path(path)))
    members = _members(data)
    if members is None:
        return _source(name, data, options)
    name = _choose(list(members), options.variable, prefer)
    source = _source(*_decompress(name, members[name]), replace(options, variable=None))
    rhs = re.sub(r"\.mtx$", "_b.mtx", name)
    if rhs != name and rhs in members:
        return replace(source, rhs=Source(rhs, members[rhs], "mtx", ReadOptions()))
    return source


def _source(name: str, data: bytes, options: ReadOptions) -> Source:
    if not data or data.isspace():
        raise InputError("the file is empty", "Check that it is the right file and was saved.")
    return Source(name, data, options.format or _recognise(name, data), options)


def _decompress(name: str, data: bytes) -> tuple[str, bytes]:
    import bz2
    import gzip
    import lzma

    for magic, module in ((rb"\x1f\x8b", gzip), (rb"BZh\d(1AY|\x17rE)", bz2), (rb"\xfd7zXZ", lzma)):
        if re.match(magic, data):
            content = io.BytesIO()
            with module.open(io.BytesIO(data), "rb") as stream:
                while chunk := stream.read(1 << 20):
                    content.write(chunk)
                    within(content.tell(), MAX_DECOMPRESSED_BYTES, "bytes after decompression")
            data = content.getvalue()
    return re.sub(r"(?i)\.(gz|bz2|xz)$", "", name), data


def open_zip(data: bytes) -> "ZipFile":
    """A zip file whose members are within the limits."""
    from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

    within(data.count(b"PK\x01\x02"), MAX_MEMBERS, "files in the archive")
    archive = ZipFile(io.BytesIO(data))
    members = archive.infolist()
    within(sum(member.file_size for member in members), MAX_DECOMPRESSED_BYTES, "bytes after decompression")
    # zipfile decompresses the other methods without any bound.
    if any(m.compress_type not in (ZIP_STORED, ZIP_DEFLATED) or m.flag_bits & 1 for m in members):
        raise InputError("the archive is encrypted, or compressed in an unusual way", "Unpack it first.")
    return archive


def read_member(archive: "ZipFile", name: str) -> bytes:
    """A member's content. Asking for its declared size bounds the memory, should that size be false."""
    with archive.open(name) as member:
        return member.read(archive.getinfo(name).file_size + 1)


def _zip_format(data: bytes) -> str | None:
    names = open_zip(data).namelist()
    if "xl/workbook.bin" in names:
        raise _foreign("Excel's binary (.xlsb)", _EXPORT)
    if "[Content_Types].xml" in names:
        return "xlsx"
    return "npz" if all(name.endswith(".npy") for name in names) else None


def _members(data: bytes) -> dict[str, bytes] | None:
    """The files of a tar or zip archive, or None for anything else. Nothing is written to disk."""
    members: dict[str, bytes] = {}
    if data[257:262] == b"ustar" and b"\0" in data[:257]:
        import tarfile

        with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as tar:
            total = 0
            for count, member in enumerate(tar, 1):
                within(count, MAX_MEMBERS, "files in the archive")
                within(total := total + member.size, MAX_DECOMPRESSED_BYTES, "bytes after decompression")
                if member.isfile() and (file := tar.extractfile(member)):
                    members[member.name] = file.read()
    elif data.startswith(b"PK\x03\x04") and data[30:38] != b"mimetype" and not _zip_format(data):
        archive = open_zip(data)
        members = {name: read_member(archive, name) for name in archive.namelist() if name[-1:] != "/"}
    else:
        return None
    return {
        name: content for name, content in members.items() if not PurePosixPath(name).name.startswith(".")
    }


def _choose(names: list[str], wanted: str | None, prefer: str) -> str:
    if not names:
        raise InputError("the archive holds no files", "Check that it is the right file.")
    stems = {name: PurePosixPath(name).stem for name in names}
    if wanted is not None:
        found = [name for name in names if wanted in (name, PurePosixPath(name).name, stems[name])]
        if not found:
            raise InputError(f"the archive holds no {wanted!r}", suggest(wanted, names))
    else:
        # The collection packs NAME/NAME.mtx with NAME_b.mtx, NAME_x.mtx and the like.
        found = [name for name in names if stems[name] == prefer or stems[name].endswith(f"_{prefer}")]
        if prefer == "A":
            market = [name for name in names if name.endswith(".mtx")]
            found = [a for a in market if all(stems[b].startswith(stems[a]) for b in market)] or found
    found = found or names
    if len(found) > 1:
        raise InputError(f"the archive holds several files: {', '.join(found[:20])}", add("variable: NAME"))
    return found[0]


def _foreign(kind: str, remedy: str) -> InputError:
    return InputError(f"the file is in {kind} format, which is not read", remedy)


def _recognise(name: str, data: bytes) -> str:
    suffix, head = PurePosixPath(name).suffix.lower(), peek(data)
    if data.startswith(b"\x93NUMPY"):
        return "npy"
    for pattern, kind, remedy in _FOREIGN_BYTES:
        if re.match(pattern, data[:200]):
            raise _foreign(kind, remedy)
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")) and (packed := _zip_format(data)):
        return packed
    if data[124:128] in (b"\0\x01IM", b"\x01\0MI") or (suffix == ".mat" and "\0" in head):
        return "mat"
    if BANNER.search(head):
        return "mtx"
    for pattern, kind, remedy in _FOREIGN_TEXT:
        if re.match(pattern, head, re.I):
            raise _foreign(kind, remedy)
    if suffix == ".adjlist":
        raise _foreign("networkx's adjacency list", _TO_GRAPHML)
    if re.search(r"<(\w+:)?graphml\b", head):
        return "graphml"
    if re.search(r"(?im)^[ \t]*graph\s*\[", head):
        return "gml"
    return _SUFFIXES.get(suffix, "text")
