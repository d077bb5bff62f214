"""Splits the rows of a sparse matrix into parts that share few columns, with Mt-KaHyPar."""

from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

_IMBALANCE = 0.05


def even(total: int, count: int) -> np.ndarray:
    """The sizes of so many pieces."""
    return total // count + (np.arange(count) < total % count)


def by_sparsity(matrix: Any, count: int) -> np.ndarray:
    """Each row's part. Parts are numbered by their first rows, and none is empty if there are rows enough."""
    rows, columns = matrix.shape[0], sparse.csc_array(matrix)
    sizes = np.diff(columns.indptr)
    telling = np.flatnonzero((sizes > 1) & (sizes < rows))  # any split treats the others alike
    if not (1 < count < rows and len(telling)):
        return np.repeat(np.arange(count), even(rows, count))
    library, partitioner = _library()
    context = partitioner.context_from_preset(library.PresetType.DETERMINISTIC)
    context.set_partitioning_parameters(count, _IMBALANCE, library.Objective.KM1)
    context.logging = False
    library.set_seed(0)
    pins, at = columns.indices, columns.indptr
    nets = [pins[at[each] : at[each + 1]].tolist() for each in telling.tolist()]
    graph = partitioner.create_hypergraph(context, rows, len(nets), nets)
    labels = np.array(graph.partition(context).get_partition(), np.int64)
    for empty in np.setdiff1d(np.arange(count), labels):
        labels[np.flatnonzero(labels == np.bincount(labels).argmax())[-1]] = empty
    return np.argsort(np.argsort(np.unique(labels, return_index=True)[1]))[labels]


@cache
def _library() -> tuple[Any, Any]:
    import mtkahypar  # pyright: ignore[reportMissingImports]

    library: Any = mtkahypar
    return library, library.initialize(1, False)
