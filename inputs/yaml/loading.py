"""YAML 1.2 to plain data with line numbers. ruamel.yaml parses; values, aliases and merges are built here."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError
from ..files import read_bytes, reading
from ..limits import MAX_ALIAS_VALUES, MAX_NESTING, MAX_YAML_BYTES, within
from ..text import decode, normalise, quote

_WORDS: dict[str, Any] = {"": None, "~": None} | {
    spell(word): value
    for word, value in {"null": None, "true": True, "false": False}.items()
    for spell in (str.lower, str.title, str.upper)
}
_NUMBER = r"[-+]?(?:[0-9]{1,400}+(?:\.[0-9]*+)?|\.[0-9]++)(?:[eE][-+]?[0-9]++)?"
_INTEGER = re.compile(r"[-+]?(?:[0-9]{1,400}|[0-9]{1,3}(?:_[0-9]{3}){1,99})")
_FLOAT = re.compile(_NUMBER)
_BASED = re.compile(r"0x[0-9a-fA-F]{1,300}|0o[0-7]{1,300}")
_NOT_FINITE = re.compile(r"[-+]?\.(?:inf|Inf|INF)|\.(?:nan|NaN|NAN)")
_TAGS = {"str": str, "int": int, "float": float, "bool": bool, "null": type(None), "seq": list, "map": dict}

# The parser is slow, so each run of numbers on a line reaches it as one placeholder.
_RUN = re.compile(rf"(?<=[\[ ]){_NUMBER}(?:, *{_NUMBER}(?= *[,\]]))++")
_PLACEHOLDER = "\ue000"

# The parser refuses tabs that YAML allows: all but those that indent.
_INDENT_OR_TAB = re.compile(r"(^[ \t]*+(?=[^#\n]))|\t", re.M)


class _Place(NamedTuple):
    line: int
    children: Any = None  # a dict or list of places, shaped like the value


@dataclass(frozen=True)
class Document:
    """Plain data, and where each piece of it was written."""

    data: Any
    _root: _Place | None = field(default=None, repr=False, compare=False)
    warnings: list[str] = field(default_factory=list, compare=False)

    def line(self, keys: tuple[str | int, ...]) -> int | None:
        """The 1-based line of that key, or of its nearest existing ancestor."""
        place = self._root
        if place is None:
            return None
        for key in keys:
            children = place.children
            if isinstance(children, dict) and str(key) in children:
                place = children[str(key)]
            elif isinstance(children, list) and isinstance(key, int) and 0 <= key < len(children):
                place = children[key]
            else:
                break
        return place.line


def read_yaml(path: Path) -> Document:
    """Read a YAML file in any encoding."""
    with reading(path):
        text, guessed = decode(read_bytes(Path(path), MAX_YAML_BYTES))
        document = _parse(text)
    if guessed and not repr(document.data).isascii():
        document.warnings.append(
            "The file is not UTF-8, so it was read as Windows-1252. If names look wrong, save it as UTF-8."
        )
    return document


def parse_yaml(text: str, name: str) -> Document:
    """Parse YAML text. `name` stands for the file in messages."""
    with reading(name):
        within(len(text), MAX_YAML_BYTES, "characters")
        return _parse(normalise(text))


def parse_value(text: str) -> Any:
    """One YAML value, as typed after `--set KEY=`."""
    try:
        return parse_yaml(text, "").data
    except InputError as error:
        raise InputError(f"cannot read the value {quote(text)}: {error.problem}", error.remedy) from None


def _plain(text: str) -> Any:
    """The value of an unquoted scalar."""
    if text in _WORDS:
        return _WORDS[text]
    if _INTEGER.fullmatch(text):
        return int(text)
    if _FLOAT.fullmatch(text):
        return float(text)
    if _BASED.fullmatch(text):
        return int(text, 0)
    return float(text.replace(".", "")) if _NOT_FINITE.fullmatch(text) else text


def _events(text: str) -> Iterator[Any]:
    from ruamel.yaml import YAML

    return YAML(typ="safe", pure=True).parse(text)


def _parse(text: str) -> Document:
    from ruamel.yaml.error import YAMLError

    # The parser looks a thousand brackets ahead before it yields the first, which takes it a second.
    if "[" * MAX_NESTING in text and (deep := re.search(r"""(?m)^[^"'#\[\n]*+(\[+)""", text)):
        within(len(deep[1]) - 1, MAX_NESTING, "levels of nesting", text.count("\n", 0, deep.start()) + 1)
    try:
        if _PLACEHOLDER not in text:
            try:
                return _Builder(text, shorten=True).document()
            except _RunInText:
                pass
        return _Builder(text, shorten=False).document()
    except YAMLError as error:
        raise _explain(error, text) from None
    except AssertionError:  # how the parser refuses a version
        raise InputError("unknown YAML version", "Remove the `%YAML` line.") from None


def _explain(error: Any, text: str) -> InputError:
    if hasattr(error, "character"):
        character = error.character if isinstance(error.character, str) else chr(error.character)
        line = text.count("\n", 0, max(text.find(character), 0)) + 1
        return InputError(f"YAML does not allow the character {character!r}", "Remove it.", line=line)
    problem, context = error.problem or "", error.context or ""
    line = error.problem_mark.line + 1 if error.problem_mark else None
    start = error.context_mark.line + 1 if error.context_mark else line
    remedy = "Check the indentation, put a space after each colon, and quote text that holds `: ` or ` #`."
    if "\\t" in problem:
        problem, remedy = "a tab is used to indent", "Indent with spaces."
    elif "escape" in problem:
        remedy = "In double quotes a backslash starts an escape. Write a path with / or in single quotes."
    elif "flow" in context or "quoted" in context:
        remedy = f"Check the commas, and close the bracket or quote that opens on line {start}."
    elif "simple key" in context:
        line = start
    return InputError(f"not valid YAML: {problem}", remedy, line=line)


class _RunInText(Exception):
    """What looked like a run of numbers was not in a list."""


class _Builder:
    """Builds one document from the parser's events."""

    def __init__(self, text: str, shorten: bool) -> None:
        self.runs: list[str] = []
        self.source = _RUN.sub(self._set_aside, text) if shorten else text
        spaced = self.source.replace("\xa0", " ")
        if "\t" in spaced:
            spaced = _INDENT_OR_TAB.sub(lambda match: " " if match[1] is None else match[1], spaced)
        self.spaced = spaced
        self.events = _events(spaced)
        self.anchors: dict[str, tuple[Any, _Place, int]] = {}
        self.values = 0
        self.copied = 0

    def _set_aside(self, match: re.Match[str]) -> str:
        self.runs.append(match[0])
        return f"{_PLACEHOLDER}{len(self.runs) - 1}"

    def _until(self, end: str) -> Iterator[Any]:
        while type(event := next(self.events)).__name__ != end:
            yield event

    def document(self) -> Document:
        document = Document(None)
        for event in self._until("StreamEndEvent"):
            if type(event).__name__ == "DocumentStartEvent":
                data, place = self._node(next(self.events), 0)
                if data is not None and document.data is not None:
                    raise InputError(
                        "a second YAML document starts here",
                        "Remove the `---`, or keep each document in its own file.",
                        line=event.start_mark.line + 1,
                    )
                if data is not None:
                    document = Document(data, place)
        return document

    def _node(self, event: Any, depth: int) -> tuple[Any, _Place]:
        kind, line, before = type(event).__name__, event.start_mark.line + 1, self.values
        within(depth, MAX_NESTING, "levels of nesting", line)
        if kind == "AliasEvent":
            return self._alias(event.anchor, line, depth)
        self.values += 1
        if kind == "ScalarEvent":
            value, children = self._scalar(event, line), None
        elif kind == "SequenceStartEvent":
            value, children = self._sequence(event.flow_style, depth + 1)
        else:
            value, children = self._mapping(depth + 1)
        if event.tag not in (None, "!"):
            name = str(event.tag).removeprefix("tag:yaml.org,2002:")
            value = float(value) if name == "float" and type(value) is int else value
            if type(value) is not _TAGS.get(name):
                raise InputError(f"the tag {quote(name)} cannot be used here", "Remove it.", line=line)
        place = _Place(line, children)
        if event.anchor:
            self.anchors[event.anchor] = (value, place, self.values - before)
        return value, place

    def _alias(self, name: str, line: int, depth: int) -> tuple[Any, _Place]:
        if name not in self.anchors:
            raise InputError(
                f"the alias {quote('*' + name)} refers to nothing complete above it",
                "Mark the value with `&name` first, or quote text that starts with `*`.",
                line=line,
            )
        value, place, size = self.anchors[name]
        self.values += size
        self.copied += size
        within(self.copied, MAX_ALIAS_VALUES, "values copied by aliases", line)

        def copy(value: Any, depth: int) -> Any:
            if not isinstance(value, list | dict):
                return value
            within(depth, MAX_NESTING, "levels of nesting", line)
            if isinstance(value, list):
                return [copy(item, depth + 1) for item in value]
            return {key: copy(item, depth + 1) for key, item in value.items()}

        return copy(value, depth), _Place(line, place.children)

    def _text(self, event: Any) -> str:
        if self.runs and _PLACEHOLDER in event.value:
            raise _RunInText
        span = slice(event.start_mark.index, event.end_mark.index)
        if event.style and self.source[span] != self.spaced[span]:  # quoted text keeps its tabs
            return list(_events(self.source[span]))[2].value
        return event.value

    def _scalar(self, event: Any, line: int) -> Any:
        text = self._text(event)
        if event.tag == "!" or str(event.tag).endswith(":str") or (event.style and not event.tag):
            return text
        if text.startswith(tuple("“”„‘’")):
            raise InputError(f"{quote(text)} has curly quotes", "Use straight quotes, or none.", line=line)
        return _plain(text)

    def _sequence(self, flow: bool, depth: int) -> tuple[list[Any], list[_Place]]:
        values: list[Any] = []
        places: list[_Place] = []
        for event in self._until("SequenceEndEvent"):
            text = getattr(event, "value", "")
            is_run = flow and self.runs and re.fullmatch(rf"{_PLACEHOLDER}\d+", text)
            if is_run and not (event.style or event.tag or event.anchor):
                words = self.runs[int(text[1:])].replace(" ", "").split(",")
                values += [int(word) if word.lstrip("+-").isdigit() else float(word) for word in words]
                places += [_Place(event.start_mark.line + 1)] * len(words)
                self.values += len(words)
            else:
                value, place = self._node(event, depth)
                values.append(value)
                places.append(place)
        return values, places

    def _mapping(self, depth: int) -> tuple[dict[str, Any], dict[str, _Place]]:
        values: dict[str, Any] = {}
        places: dict[str, _Place] = {}
        written: dict[tuple[str, bool], int] = {}
        for event in self._until("MappingEndEvent"):
            line = event.start_mark.line + 1
            if type(event).__name__ != "ScalarEvent":
                raise InputError("a key must be text", "Check the brackets and colons here.", line=line)
            self._node(event, depth)
            key = self._text(event)
            merge = key == "<<" and not event.style
            if (key, merge) in written:
                raise InputError(
                    f"the key {quote(key)} is given twice, on line {written[key, merge]} and line {line}",
                    "Keep one of them.",
                    line=line,
                )
            written[key, merge] = line
            value, place = self._node(next(self.events), depth)
            if not merge:
                values[key], places[key] = value, _Place(line, place.children)
                continue
            sources = zip(value, place.children, strict=True) if isinstance(value, list) else [(value, place)]
            for source, origin in sources:
                if not isinstance(source, dict):
                    raise InputError("`<<` merges only mappings", "Write `<<: *name`.", line=line)
                for name in source:
                    values.setdefault(name, source[name])
                    places.setdefault(name, origin.children[name])
        return values, places
