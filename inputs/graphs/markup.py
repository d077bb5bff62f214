"""GraphML and GML. Attributes are kept as text, so an odd one cannot spoil a file.

networkx's readers refuse repeated edges and labels, give no line numbers, and expand XML entities.
"""

import html
import re
from typing import Any
from xml.parsers import expat

from ..errors import InputError
from ..limits import MAX_NESTING, within
from ..text import quote
from .declared import Declared

_GML_TOKEN = re.compile(r'#.*|"[^"]*"|[\[\]"\n]|[^\s\[\]"]+')
_ENTITY = re.compile(r"&#?\w{1,32};")
_LABEL_RANK = {"label": 0, "nodelabel": 1, "name": 2}
_ONE_GRAPH = "Save one flat graph per file."


def read_graphml(text: str) -> Declared:
    reader = _GraphML()
    body = text.lstrip()
    reader.skipped = text.count("\n", 0, len(text) - len(body))
    try:
        reader.parser.Parse(body.encode("utf-8", "replace"), True)
    except expat.ExpatError as error:
        raise InputError(
            f"not valid XML: {expat.ErrorString(error.code)}",
            "Correct this line, or export the graph again. Write & as &amp; and < as &lt; in names.",
            line=error.lineno + reader.skipped,
        ) from None
    return reader.graph


class _GraphML:
    def __init__(self) -> None:
        self.graph = Declared()
        self.parser = expat.ParserCreate("utf-8")
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end
        self.parser.CharacterDataHandler = self.characters
        self.parser.EntityDeclHandler = self.entity
        self.skipped = 0  # empty lines before the XML
        self.open: list[tuple[str, dict[str, str], int]] = []  # tag, attributes, line
        self.keys: dict[str, str] = {}  # the name of each key
        self.directed: bool | None = None
        self.value: list[str] = []  # the text since the last tag
        self.labels: dict[int, list[str]] = {}  # of the current node, by rank
        self.data: dict[str, str] = {}  # of the current node
        self.collecting: list[str] | None = None

    def entity(self, *_: Any) -> None:
        line = self.parser.CurrentLineNumber + self.skipped
        raise InputError(
            "XML entities are declared, which are not expanded", "Remove the DOCTYPE.", line=line
        )

    def start(self, name: str, attributes: dict[str, str]) -> None:
        tag, line = name.rpartition(":")[2].lower(), self.parser.CurrentLineNumber + self.skipped
        attributes = {key.lower(): value.strip() for key, value in attributes.items()}
        parent = self.open[-1][0] if self.open else None
        self.open.append((tag, attributes, line))
        within(len(self.open), MAX_NESTING, "levels of nesting", line)
        self.collecting, self.value = None, []
        if tag == "key":
            self.keys[attributes.get("id", "")] = attributes.get("attr.name", attributes.get("id", ""))
        elif tag == "graph":
            if self.directed is not None:
                raise InputError("a second or nested graph starts here", _ONE_GRAPH, line=line)
            self.directed = attributes.get("edgedefault", "").lower() == "directed"
        elif tag == "hyperedge":
            raise InputError("hyperedges cannot be used", "Replace it by edges between pairs.", line=line)
        elif tag == "edge" and parent == "graph":
            arc = attributes.get("directed", str(self.directed)).lower() in ("true", "1")
            self.graph.edge(attributes.get("source"), attributes.get("target"), arc, line, attributes)
        elif tag == "arrows" and any(each[0] == "edge" for each in self.open) and self.graph.edges:
            heads = (attributes.get(end, "none") != "none" for end in ("source", "target"))
            self.graph.edges[-1] = _as_drawn(self.graph.edges[-1], *heads)
        elif tag == "node" and parent == "graph":
            self.labels, self.data = {}, {}
        elif tag == "nodelabel" or (tag == "data" and parent == "node"):  # the first is yEd's
            key = attributes.get("key", tag)
            rank = _LABEL_RANK.get(self.keys.get(key, key).lower())
            if rank is not None and rank not in self.labels:
                self.collecting = self.labels[rank] = []

    def characters(self, text: str) -> None:
        self.value.append(text)
        if self.collecting is not None:
            self.collecting.append(text)

    def end(self, _: str) -> None:
        tag, attributes, line = self.open.pop()
        value, self.collecting, self.value = "".join(self.value).strip(), None, []
        parent, outer, _line = self.open[-1] if self.open else ("", {}, 0)
        name = self.keys.get(key := attributes.get("key", ""), key)
        if value and (tag, parent) == ("data", "edge") and self.graph.edges:
            self.graph.attributes.append((len(self.graph.edges) - 1, name, value))
        elif (tag, parent) == ("data", "node"):
            self.data[name] = value
        elif value and (tag, parent, outer.get("for")) == ("default", "key", "edge"):
            self.graph.attributes.append((-1, self.keys[outer.get("id", "")], value))
        elif tag == "node" and parent == "graph":
            labels = ("".join(self.labels[rank]).strip() for rank in sorted(self.labels))
            self.graph.node(attributes.get("id"), next(filter(None, labels), ""), line, self.data)


def read_gml(text: str) -> Declared:
    graphs = [(items, line) for key, items, line in _gml_items(text) if key == "graph"]
    if len(graphs) != 1 or isinstance(graphs[0][0], str):
        line = graphs[-1][1] if graphs else None
        raise InputError(f"expected one `graph [ ... ]`, found {len(graphs)}", _ONE_GRAPH, line=line)
    graph, items = Declared(), graphs[0][0]
    yed = bool(re.match(r'\s*Creator\s+"yFiles', text))
    directed = any(key == "directed" and str(value).lower() not in ("0", "false") for key, value, _ in items)
    for key, value, line in items:
        if key not in ("node", "edge"):
            continue
        fields: dict[str, str] = {}
        for name, content, at in [] if isinstance(value, str) else value:
            if name in fields and name in ("id", "source", "target"):
                raise InputError(f"`{name}` is given twice", f"Write one `{key} [ ... ]` for each.", line=at)
            if isinstance(content, str):
                fields[name] = content
        if key == "node":
            graph.node(fields.get("id"), fields.get("label", fields.get("name", "")), line, fields)
        else:
            graph.edge(fields.get("source"), fields.get("target"), directed, line, fields)
            for drawn in (each[1] for each in value if yed and each[0] == "graphics"):
                keys = {each[0] for each in drawn if each[1:2] != ("none",)}
                if "arrow" not in keys:  # its older way to say the same
                    graph.edges[-1] = _as_drawn(graph.edges[-1], "sourcearrow" in keys, "targetarrow" in keys)
    return graph


def _as_drawn(edge: tuple[Any, Any, Any, Any], at_source: bool, at_target: bool) -> tuple[Any, Any, Any, Any]:
    """yEd calls every graph directed, and shows by the arrowheads what is meant."""
    source, target, arc, line = edge
    ends = (target, source) if at_source and not at_target else (source, target)
    return (*ends, arc and at_source != at_target, line)


def _gml_items(text: str) -> list[tuple[str, Any, int]]:
    """Each key with its value (text, or more items) and its line."""
    stack: list[list[tuple[str, Any, int]]] = [[]]
    key, line = None, 1
    for match in _GML_TOKEN.finditer(text):
        token = match[0]
        if token == "\n" or token[0] == "#":
            pass
        elif key is None and token == "]" and len(stack) > 1:
            stack.pop()
        elif key is None and (token[0].isalpha() or token[0] == "_"):
            key = token.lower()
        elif key is None or token in ("]", '"'):
            raise InputError(
                f"not valid GML: expected {'a value' if key else 'a key'}, found {quote(token)}",
                "Check the brackets, and put text in straight double quotes.",
                line=line,
            )
        elif token == "[":
            stack[-1].append((key, items := [], line))
            stack.append(items)
            within(len(stack), MAX_NESTING, "levels of nesting", line)
            key = None
        elif token[0] in "“”„‘'":
            raise InputError(f"{quote(token)} has the wrong quotes", "Use straight double quotes.", line=line)
        else:
            value = token.strip('"')
            if "&" in value:
                value = _ENTITY.sub(lambda entity: html.unescape(entity[0]), value)
            stack[-1].append((key, value, line))
            key = None
        line += token.count("\n")
    if key or len(stack) > 1:
        raise InputError("the GML ends early", "Close every bracket, or export the graph again.", line=line)
    return stack[0]
