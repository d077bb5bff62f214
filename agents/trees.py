"""Shallow spanning trees, for a method that arranges its own messages."""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .about import Whole


def spanning(whole: Whole) -> np.ndarray:
    """Each agent's parent. The tree of the clusters joins the roots of their agents' trees."""
    held, first = sparse.csr_array(sparse.hstack(whole.holdings)), whole.first
    parents, roots = np.empty(first[-1], np.int64), []
    for low, high in pairwise(first):
        own = _shallow(whole.graphs[1][low:high, low:high], held[low:high] @ held[low:high].T)
        parents[low:high] = low + own
        roots.append(low + own.argmin())
    agents = np.arange(first[-1])
    held = sparse.csr_array((np.ones(len(agents)), agents, first)) @ held
    above = _shallow(whole.graphs[0], held @ held.T)
    parents[roots] = np.where(above >= 0, np.array(roots)[above], -1)
    return parents


def _shallow(graph: Any, weights: Any) -> np.ndarray:
    """Each node's parent, or -1 for the centre. Of the neighbours nearer to that, it takes the heaviest."""
    depth, far = _hops(graph, 0), np.zeros(graph.shape[0])
    for _ in range(4):  # the distances from a few extreme nodes pin the centre down
        far = np.maximum(far, _hops(graph, int(depth.argmax())))
        depth = _hops(graph, int(far.argmin()))
    child, parent = sparse.coo_array(graph).coords
    child, parent = (each[depth[parent] < depth[child]] for each in (child, parent))
    parents = np.full(graph.shape[0], -1)
    if len(child):
        order = np.lexsort((parent, -weights[child, parent], child))
        best = order[np.unique(child[order], return_index=True)[1]]
        parents[child[best]] = parent[best]
    return parents


def preorder(parents: np.ndarray) -> tuple[list[int], list[list[int]]]:
    """The nodes with each subtree together after its root, and each node's children."""
    children: list[list[int]] = [[] for _ in range(len(parents) + 1)]
    for node, parent in enumerate(parents.tolist()):
        children[parent].append(node)
    order, stack = [], children.pop()
    while stack:
        order.append(stack.pop())
        stack += children[order[-1]][::-1]
    return order, children


def _hops(graph: Any, start: int) -> np.ndarray:
    return csgraph.dijkstra(graph, indices=start, unweighted=True)
