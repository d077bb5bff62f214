"""Which variables each agent of a tree can eliminate, and which it must pass up: its *separator*.

The variables are the unknowns, and what passes between each two sharers of a row that follow each other.
"""

from typing import Any

import numpy as np

from . import trees
from .about import Whole


def of(whole: Whole, parents: np.ndarray, damped: bool) -> list[dict[str, Any]]:
    """An agent numbers its variables: first the `inner` ones, which occur only in its subtree."""
    (rows, columns), (order, children) = whole.holdings, trees.preorder(parents)
    # In the tree's order, at most two flows of a row cross any link.
    sharer = np.repeat(np.argsort(order), np.diff(rows.indptr))
    chain = np.lexsort((sharer, rows.indices))
    joins = np.flatnonzero(np.diff(rows.indices[chain]) == 0)
    unknowns, flows = columns.shape[1], np.full((2, rows.nnz), -1)
    flows[0, chain[joins]] = flows[1, chain[joins + 1]] = unknowns + np.arange(len(joins))
    holders = np.append(np.bincount(columns.indices, minlength=unknowns), np.full(len(joins), 2))
    briefs: list[dict[str, Any]] = [{} for _ in order]
    passed: dict[int, tuple[np.ndarray, np.ndarray]] = {}  # each separator, and its holders so far
    for agent in reversed(order):
        own = columns.indices[columns.indptr[agent] : columns.indptr[agent + 1]]
        ends = flows[:, rows.indptr[agent] : rows.indptr[agent + 1]]
        parts = [(each, np.ones(len(each))) for each in (own, ends[ends >= 0])]
        parts += [passed.pop(child) for child in children[agent]]
        found, which = np.unique(np.concatenate([each for each, _ in parts]), return_inverse=True)
        met = np.bincount(which, np.concatenate([each for _, each in parts]), len(found))
        outer = met < holders[found]
        places = np.argsort(np.argsort(outer, kind="stable"))[which]
        places = np.split(places, np.cumsum([len(each) for each, _ in parts[:-1]]))
        ends = ends.copy()
        ends[ends >= 0] = places[1]
        below = [
            (child, briefs[child]["height"], at)
            for child, at in zip(children[agent], places[2:], strict=True)
        ]
        inner, separator = int((~outer).sum()), int(outer.sum())
        pulled = int((found[~outer] < unknowns).sum()) * damped
        spare = ends.shape[1] + sum(height for _, height, _ in below) + pulled - inner
        passed[agent] = found[outer], met[outer]
        briefs[agent] = {
            "own": places[0],
            "flows": ends,
            "children": below,
            "inner": inner,
            "damped": pulled,
            "separator": separator,
            "height": min(max(spare, 0), separator),
        }
    return briefs
