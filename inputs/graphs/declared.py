"""The nodes and edges that a reader collects, before they are checked against each other."""

from ..errors import InputError
from ..text import quote, tidy_name
from .cleaning import GraphFile, clean, unused

_STRUCTURE = ("source", "target", "directed", "sourceport", "targetport")


class Declared:
    """The nodes and edges of a format that declares each node with an id."""

    def __init__(self) -> None:
        self.labels: dict[str, str] = {}  # by id, in the file's order
        self.edges: list[tuple[str | None, str | None, bool | None, int | None]] = []  # ends, if an arc, line
        self.attributes: list[tuple[int, str, str]] = []  # an edge's number, or -1 for a default; name; value
        self.nodes: list[dict[str, str]] = []  # each one's attributes

    def node(self, identifier: str | None, label: str, line: int | None, attributes: dict[str, str]) -> None:
        if identifier is None or identifier in self.labels:
            problem = "a node has no id" if identifier is None else f"the id {quote(identifier)} is repeated"
            raise InputError(problem, "Give each node an id of its own.", line=line)
        self.labels[identifier] = label
        self.nodes.append(attributes)

    def edge(
        self, tail: str | None, head: str | None, arc: bool | None, line: int | None, data: dict[str, str]
    ) -> None:
        """Where the format leaves `arc` open, the scenario decides."""
        self.attributes += [(len(self.edges), *each) for each in data.items() if each[0] not in _STRUCTURE]
        self.edges.append((tail, head, arc, line))

    def graph(self, warnings: list[str], arrows: bool) -> GraphFile:
        position: dict[str | None, int] = {identifier: i for i, identifier in enumerate(self.labels)}
        for source, target, _, line in self.edges:
            for end in (source, target):
                if end not in position:
                    problem = "lacks an end" if end is None else f"names the unknown node {quote(end)}"
                    raise InputError(f"an edge {problem}", "Give it the ids of two nodes.", line=line)
        labels = [tidy_name(label) or tidy_name(identifier) for identifier, label in self.labels.items()]
        pairs = [(position[edge[0]], position[edge[1]]) for edge in self.edges]
        warnings = warnings + unused(each[1:] for each in self.attributes)
        values = {
            (edge, name): value for at, name, value in self.attributes if at < 0 for edge in range(len(pairs))
        }
        values |= {(edge, name): value for edge, name, value in self.attributes if edge >= 0}
        arcs = [arrows if edge[2] is None else edge[2] for edge in self.edges]
        carried = ((*pairs[edge], arcs[edge], name, value) for (edge, name), value in values.items())
        return clean(labels, pairs, arcs, warnings, arrows).annotated(self.nodes, carried)
