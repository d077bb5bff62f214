"""Bytes to text: encodings, byte-order marks and line endings, for every text format."""

import codecs
import re
import unicodedata
from collections.abc import Sequence

from .errors import InputError
from .remedies import add

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']((?!utf-?(?:16|32))[\w.-]+)", re.I)
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "backslashreplace") for byte in range(128, 256)}
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_FENCED = re.compile(r"(\s*)```\w*(?=\n)")
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\0-\x08\x0e-\x1b\x7f-\x9f\u200b\u200e\u200f\u202a-\u202e]")


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Wide encodings without a mark show in the zero bytes of their ASCII characters.
    head = data[:400]
    zeros = "".join("0" if head[i::4].count(0) > len(head) / 8 else "x" for i in range(4))
    wide = {"x0x0": "16-le", "0x0x": "16-be", "x000": "32-le", "000x": "32-be"}
    if zeros in wide:
        return f"utf-{wide[zeros]}"
    declared = _DECLARED.match(head)
    return declared[1].decode() if declared else None


def peek(data: bytes) -> str:
    """The first characters, decoded well enough to recognise a format."""
    try:
        head = data[:4096].decode(_evident_encoding(data) or "utf-8", "replace")
    except (LookupError, UnicodeError):
        head = data[:4096].decode("latin-1")
    return head.lstrip("\ufeff")


def decode(data: bytes, encoding: str | None = None) -> tuple[str, bool]:
    """The text, with `\\n` ending its lines, and whether its code page had to be guessed."""
    encoding = encoding or _evident_encoding(data)
    guessed = False
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(
            f"unknown encoding {encoding!r}", "Use a name such as utf-8, utf-16, cp1252 or shift_jis."
        ) from None
    except UnicodeError as error:
        if encoding:
            raise InputError(
                f"the file is not valid {encoding}",
                "Save it as UTF-8, or give its real `encoding` beside `file:`.",
                line=data.count(b"\n", 0, getattr(error, "start", 0)) + 1,
            ) from None
        text, guessed = data.decode("utf-8", "surrogateescape"), True
    if "\0" in text:
        raise InputError(
            "the file is not text, nor in a binary format that is read",
            "Check that it is the right file, and save it again as UTF-8 text.",
        )
    return normalise(text.translate(_STRAY_BYTES) if guessed else text), guessed


def normalise(text: str) -> str:
    """Text with `\\n` ending its lines, accents composed, and no marks or code fence around it."""
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if (fence := _FENCED.match(text)) and text.rstrip().endswith("\n```"):
        text = fence[1] + text[fence.end() :].rstrip().removesuffix("```")
    return unicodedata.normalize("NFC", text)


def tidy_name(name: str) -> str:
    """A name as a person would type it: single spaces, and nothing invisible."""
    return unicodedata.normalize("NFC", " ".join(_INVISIBLE.sub("", name).split()))


def code_page_warnings(guessed: bool, names: list[str]) -> list[str]:
    """A warning if a guessed code page has shaped a name."""
    doubtful = [name for name in names if not name.isascii()] if guessed else []
    return [
        f"The file is not UTF-8, so it was read as Windows-1252, which gives the name {quote(name)}. "
        f"Is that wrong? {add('encoding: NAME')}"
        for name in doubtful[:1]
    ]


def split_words(line: str) -> list[str]:
    """The words of a line, where double quotes make one of several."""
    return [quoted.strip() or bare for quoted, bare in _WORD.findall(line)]


def some(items: Sequence[str], most: int) -> str:
    """The first few, and how many are left out."""
    return ", ".join(items[:most]) + f" and {len(items) - most:,} more" * (len(items) > most)


def quote(text: str) -> str:
    """A piece of a file, short and safe to print."""
    return repr(text if len(text) <= 40 else text[:37] + "...")
