"""Python objects that a scenario may hold, as the values that a file would have in their place."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...inputs import GraphFile, InputError


def graph(given: GraphFile) -> dict[str, Any]:
    edges, directed = given.edges.tolist(), given.directed
    least = {
        name: {(a, b): value for a, b, value in sorted(triples, key=lambda each: -each[2])}
        for name, triples in (given.attributes or {}).items()
    }
    if not directed and any(
        each.get((a, b)) != each.get((b, a)) for each in least.values() for a, b in edges
    ):
        edges, directed = edges + [each[::-1] for each in edges], True  # so that each way keeps its number
    found: dict[str, Any] = {"edges": edges, "names": given.names} | ({"directed": True} if directed else {})
    if given.places is not None:
        found["coordinates"] = [None if np.isnan(each).any() else each.tolist() for each in given.places]
    if least:
        found["attributes"] = {name: [each.get((a, b)) for a, b in edges] for name, each in least.items()}
    return found


def latency(given: Any) -> Any:
    """An array or a DataFrame, bare or under `values` or `file`. Anything else comes back as it is."""
    keys = given if isinstance(given, Mapping) else {"values": given}
    key = next((each for each in ("values", "file") if hasattr(keys.get(each), "__array__")), None)
    if key is None:
        return given
    table, found = keys[key], {name: each for name, each in keys.items() if name != key}
    try:
        if hasattr(table, "columns"):
            found["labels"] = [str(each) for each in table.columns]
            if set(table.index) == set(table.columns):
                table = table.loc[list(table.columns)]
            elif list(table.index) != list(range(len(table))):
                raise InputError("its rows and columns have different names", "Give them the same.")
        values = np.array(table, float, ndmin=2)
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError("the table holds more than numbers", "Make the sites' names its index.") from None
    return found | {"values": np.where(np.isnan(values), None, values).tolist()}  # type: ignore[call-overload]
