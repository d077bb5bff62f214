"""Opening a data file: decompression, archives, and recognising the format from the content."""

import io
import re
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

from .errors import InputError, suggest
from .files import read_bytes
from .foreign import EXPORT, foreign
from .formats import FORMATS, recognise
from .limits import MAX_DECOMPRESSED_BYTES, MAX_MEMBERS, within
from .options import ReadOptions
from .remedies import add

if TYPE_CHECKING:
    from zipfile import ZipFile


@dataclass(frozen=True)
class Source:
    """A file's content, unpacked, with the options that are still to be applied."""

    name: str
    data: bytes
    format: str
    options: ReadOptions
    rhs: "Source | None" = None  # the `_b` file beside it in an archive
    layout: str | None = None  # a `format` that says what a table or array means, not how it is stored

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix.lower()

    @property
    def is_table(self) -> bool:
        return self.format in ("text", "xlsx")

    def allow(self, *names: str) -> None:
        self.options.allow(FORMATS[self.format], *names)

    def is_not(self, wanted: str) -> InputError:
        if self.format == "json":
            remedy = "Put the rows in the scenario itself, or save as CSV."
            return InputError(f"this is JSON or a printed array, not {wanted}", remedy)
        doubt = f" Is it a table after all? {add('format: text')}" * (self.format in ("metis", "sif", "tgf"))
        return InputError(f"this is {FORMATS[self.format]}, not {wanted}", f"Give another file.{doubt}")


def open_source(path: Path, options: ReadOptions, prefer: str = "A", layouts: tuple[str, ...] = ()) -> Source:
    """Read and unpack a file. `prefer` says which member of an archive is wanted."""
    if options.format not in (None, *layouts, *FORMATS):
        raise InputError(f"unknown format {options.format!r}", suggest(options.format, (*layouts, *FORMATS)))
    name, data = _decompress(Path(path).name, read_bytes(Path(path)))
    members = _members(data)
    if members is None:
        return _source(name, data, options)
    # Where there is no member to choose, `variable` is for the .mat or .npz inside.
    inner = len(members) == 1 and not _named(list(members), options.variable)
    inner = inner and next(iter(members)).endswith((".mat", ".npz"))
    name = _choose(list(members), None if inner else options.variable, prefer)
    source = _source(*_decompress(name, members[name]), options if inner else replace(options, variable=None))
    rhs = re.sub(r"\.mtx$", "_b.mtx", name)
    if rhs != name and rhs in members:
        return replace(source, rhs=Source(rhs, members[rhs], "mtx", ReadOptions()))
    return source


def _source(name: str, data: bytes, options: ReadOptions) -> Source:
    if not data or data.isspace():
        raise InputError("the file is empty", "Check that it is the right file and was saved.")
    if options.format in FORMATS:
        return Source(name, data, options.format, options)
    kind = _zip_format(data) or recognise(name, data, guess=not options.format)
    if kind == "zip":
        raise InputError("the archive is packed twice", "Unpack it first.")
    return Source(name, data, kind, options, layout=options.format)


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
    """What a zip file holds, which may be no more than an archive. OpenDocument is left to `recognise`."""
    if not data.startswith((b"PK\x03\x04", b"PK\x05\x06")) or data[30:38] == b"mimetype":
        return None
    names = open_zip(data).namelist()
    if "xl/workbook.bin" in names:
        raise foreign("Excel's binary (.xlsb)", EXPORT)
    if "[Content_Types].xml" in names:
        return "xlsx"
    return "npz" if all(name.endswith(".npy") for name in names) else "zip"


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
    elif _zip_format(data) == "zip":
        archive = open_zip(data)
        members = {name: read_member(archive, name) for name in archive.namelist() if name[-1:] != "/"}
    else:
        return None
    return {
        name: content for name, content in members.items() if not PurePosixPath(name).name.startswith(".")
    }


def _named(names: list[str], wanted: str | None) -> list[str]:
    return [name for name in names if wanted in (name, PurePosixPath(name).name, PurePosixPath(name).stem)]


def _choose(names: list[str], wanted: str | None, prefer: str) -> str:
    if not names:
        raise InputError("the archive holds no files", "Check that it is the right file.")
    stems = {name: PurePosixPath(name).stem for name in names}
    if wanted is not None:
        found = _named(names, wanted)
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
