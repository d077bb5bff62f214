"""GEXF and JSON, which networkx reads."""

import io
import json
import re
import warnings
from collections.abc import Iterable
from typing import Any

from ..errors import InputError
from ..limits import MAX_NODES, within
from .declared import Declared

_AGAIN = "Export the graph again, as GraphML if you can."


def read_gexf(text: str) -> Declared:
    from xml.etree.ElementTree import ParseError

    import networkx

    if "<!ENTITY" in text:
        raise InputError("XML entities are declared, which are not expanded", "Remove the DOCTYPE.")
    body = re.sub(r"^\s*<\?xml[^>]*>", "", text)  # its encoding no longer holds
    # The versions differ in nothing that is read here, and networkx knows only some of their addresses.
    body = re.sub(
        r"""xmlns=["'][^"']*gexf[^"']*["']""", 'xmlns="http://www.gexf.net/1.2draft"', body, count=1
    )
    try:
        graph = networkx.read_gexf(io.BytesIO(body.encode("utf-8", "replace")))
    except (ParseError, networkx.NetworkXError, KeyError, ValueError, TypeError) as error:
        raise InputError(f"the GEXF cannot be read: {str(error)[:200]}", _AGAIN) from None
    declared = [node for node, data in graph.nodes(data=True) if "label" in data]
    return _declared(graph, declared, len(re.findall(r"<node\s", body)))


def read_json(text: str) -> Declared:
    """As networkx, D3 and Cytoscape write a graph."""
    from networkx import NetworkXError, node_link_graph

    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        problem = f"not valid JSON: {getattr(error, 'msg', 'it is nested too deeply')}"
        raise InputError(
            problem, "Correct it, or export the graph again.", line=getattr(error, "lineno", None)
        ) from None
    try:
        with warnings.catch_warnings(action="ignore"):  # about the default name of the edges
            if "elements" in data:
                nodes = [node["data"] for node in data["elements"]["nodes"]]
                links = [edge["data"] for edge in data["elements"]["edges"]]
            else:
                nodes, links = data["nodes"], data.get("links", data.get("edges"))
            nodes = [node if isinstance(node, dict) else {"id": node} for node in nodes]
            arcs = data.get("directed") is True or links is None
            if links is None:
                lists = zip(nodes, data["adjacency"], strict=True)
                links = [
                    each | {"source": node["id"], "target": each["id"]} for node, row in lists for each in row
                ]
            given = {"directed": arcs, "multigraph": True, "nodes": nodes, "links": links, "edges": links}
            graph = node_link_graph(given)
    except (NetworkXError, LookupError, TypeError, ValueError, AttributeError):
        raise InputError(
            "the JSON is no graph of `nodes` and of `links` with a `source` and a `target`",
            "Write it with networkx.node_link_data, or put its edges in the scenario itself.",
        ) from None
    # It adds the listed nodes first.
    distinct = len({str(node.get("id", i)) for i, node in enumerate(nodes)})
    return _declared(graph, list(graph)[:distinct], len(nodes))


def _declared(graph: Any, nodes: Iterable[Any], count: int) -> Declared:
    """networkx merges nodes that share an id, and makes up those that an edge names."""
    within(count, MAX_NODES, "nodes")
    found = Declared()
    for node in nodes:
        data = graph.nodes[node]
        found.node(str(node), str(data.get("label") or data.get("name") or ""), None, data)
    if len(found.labels) != count:
        raise InputError("two nodes have the same id", "Give each node an id of its own.")
    for tail, head, data in graph.edges(data=True):
        own = {name: value for name, value in data.items() if name != "networkx_key"}
        found.edge(str(tail), str(head), graph.is_directed(), None, own)
    return found
