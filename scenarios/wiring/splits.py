"""The scenario's `split` on each layer: which cluster gets each row or column, and which of its agents."""

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from ...analysis.memo import remembered
from ...clusters import partition
from ...clusters.holdings import table
from ...inputs import InputError, suggest
from ...inputs.grids.records import Records, read_records
from ...inputs.labels import read_labels
from ..schema.complaints import Keys
from . import power
from .sources import Sources

CLUSTERS, AGENTS = ("clusters", "split"), ("agents", "split")
WORDS = ("contiguous", "auto", "area", "zone")


def given(sources: Sources, keys: Keys, length: int, side: str, grid: power.Power | None) -> Any:
    """The labels that the scenario gives: a row of them, or for agents one per cluster. Or None."""
    script, part = sources.script, getattr(sources.script.model, str(keys[0]))
    spec = part.split
    if spec != "contiguous" and part.sizes is not None:
        remedy = f"Remove `sizes`, or add --set {keys[0]}.sizes=null; `count` gives the number."
        raise script.error(keys, "`sizes` is only for a contiguous split", remedy)
    if spec in WORDS[:2]:
        return None
    if spec in WORDS:
        if not grid:
            raise script.error(
                keys, f"only a grid has {spec}s", "Use `auto`, or an A of the kind power_flow."
            )
        return grid.grid.case.regions[spec][grid.buses_of(side)][np.newaxis]
    if isinstance(spec, str) and spec.isalpha() and not sources.has(keys, spec):
        raise script.error(keys, f"{spec!r} is no split, and no file", suggest(spec, WORDS))
    if isinstance(spec, list):
        rows = spec if any(isinstance(each, list) for each in spec) else [spec]
        lengths = {len(each) if isinstance(each, list) else 0 for each in rows}
        labels: Any = np.array(rows) if lengths == {length} else np.empty((1, min(lengths - {length})))
    elif grid and (records := _pairs(sources, keys, spec)):
        with script.at(*keys):
            labels = power.regions(records, grid, side)[np.newaxis]
    else:
        reader = partial(read_labels, length=length, several=keys == AGENTS)
        labels = sources.read(keys, spec, reader).labels
    if labels.shape[1] != length or (keys == CLUSTERS and labels.shape[0] != 1):
        found = " × ".join(f"{each:,}" for each in labels.shape if each != 1) or 1
        raise script.error(keys, f"it has {found} labels for {length:,} {side}", "Give one for each.")
    return labels


def _pairs(sources: Sources, keys: Keys, spec: Any) -> Records | None:
    """The file's rows, if it is a table of two columns, or has one called bus."""
    reader = partial(read_records, least=2)
    try:
        records = Sources(sources.script).read(keys, spec, reader)
    except InputError:  # the reader of labels may take it, or else says what is wrong
        return None
    paired = len(records.rows[0]) == 2 or "bus" in map(str.lower, records.rows[0])
    return sources.read(keys, spec, reader) if paired else None


def named(labels: Any) -> tuple[np.ndarray, list[str]]:
    """One row of labels as numbers from 0, in the order of the labels, and those as names."""
    values = labels.toarray()[0].astype(np.int64) if sparse.issparse(labels) else labels[0]
    names, numbers = np.unique(values, return_inverse=True)
    return numbers, list(map(str, names.tolist()))


def of_agents(labels: Any, counts: list[int] | None) -> Any:
    """As a sparse array of numbers from 0. Other labels count in their order, within each row."""
    if sparse.issparse(labels) or labels.dtype.kind == "i":
        numbers: Any = sparse.csr_array(labels).astype(np.int64)
        if counts and numbers.min() >= 0 and (numbers.max(axis=1).toarray().ravel() < counts).all():
            return numbers
    return sparse.csr_array([named(labels[[row]])[0] for row in range(labels.shape[0])])


def clusters_by_sparsity(sources: Sources, matrix: Any, count: int) -> np.ndarray:
    pattern = matrix.indices, matrix.indptr
    sources.made[CLUSTERS] = remembered(lambda: partition.by_sparsity(matrix, count), *pattern, count)
    return sources.made[CLUSTERS]


def agents_by_sparsity(
    sources: Sources, matrix: Any, clusters: np.ndarray, counts: list[int], fill: bool
) -> Any:
    """With `fill`, the entries that a cluster does not touch are dealt round its agents."""

    def compute() -> Any:
        members, rows = table(clusters, np.arange(len(clusters)), (len(counts), len(clusters))), []
        for own, count in zip(np.split(members.indices, members.indptr[1:-1]), counts, strict=True):
            block = matrix[own]
            touched, columns = np.unique(block.indices, return_inverse=True)
            block = sparse.csr_array((block.data, columns, block.indptr), shape=(len(own), len(touched)))
            labels = partition.by_sparsity(block.T, count)
            if fill:
                whole = np.arange(matrix.shape[1]) % count
                whole[touched] = labels
                touched, labels = np.arange(len(whole)), whole
            rows.append(sparse.csr_array((labels, touched, [0, len(labels)]), shape=(1, matrix.shape[1])))
        found = sparse.csr_array(sparse.vstack(rows))
        found.eliminate_zeros()
        return found

    pattern = matrix.shape, matrix.indices, matrix.indptr
    sources.made[AGENTS] = remembered(compute, *pattern, clusters, counts, fill)
    return sources.made[AGENTS]
