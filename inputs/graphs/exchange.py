"""GEXF, through networkx, and the JSON of networkx, D3 and Cytoscape."""

import io
import json
import re
from typing import Any

from ..errors import InputError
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
    # networkx makes up the nodes that only an edge names, and merges those that share an id.
    found = Declared()
    for node, data in graph.nodes(data=True):
        if "label" in data:
            found.node(node, data["label"] or str(data.get("name", "")), None, data)
    if len(found.labels) != len(re.findall(r"<node\s", body)):
        raise InputError("two nodes have the same id", "Give each node an id of its own.")
    for tail, head, data in graph.edges(data=True):
        data.pop("networkx_key", None)
        found.edge(tail, head, graph.is_directed(), None, data)
    return found


def read_json(text: str) -> Declared:
    try:
        return _from_json(json.loads(text))
    except (json.JSONDecodeError, RecursionError) as error:
        problem = f"not valid JSON: {getattr(error, 'msg', 'it is nested too deeply')}"
        raise InputError(problem, _AGAIN, line=getattr(error, "lineno", None)) from None
    except (LookupError, TypeError, AttributeError):
        raise InputError(
            "the JSON is no graph of `nodes` and of `links` with a `source` and a `target`",
            "Write it with networkx.node_link_data, or put its edges in the scenario itself.",
        ) from None


def _from_json(data: Any) -> Declared:
    if "elements" in data:
        nodes, links = ([each["data"] for each in data["elements"][kind]] for kind in ("nodes", "edges"))
    else:
        nodes, links = data["nodes"], data.get("links", data.get("edges"))
    nodes = [node if isinstance(node, dict) else {"id": node} for node in nodes]
    graph, arcs = Declared(), data.get("directed") is True or links is None
    for i, node in enumerate(nodes):
        graph.node(_id(node.get("id", i)), str(node.get("label") or node.get("name") or ""), None, node)
    if links is None:
        lists = ((node["id"], data["adjacency"][i]) for i, node in enumerate(nodes))
        links = [each | {"source": tail, "target": each["id"]} for tail, row in lists for each in row]
    for link in links:
        graph.edge(_id(link["source"]), _id(link["target"]), arcs, None, link)
    return graph


def _id(value: Any) -> str:
    """JSON has made lists of networkx's tuples."""
    return str(tuple(value) if isinstance(value, list) else value)
