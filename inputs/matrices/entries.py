"""A sparse matrix from a list of its entries: row, column and value."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError
from ..remedies import add

if TYPE_CHECKING:
    from scipy.sparse import coo_array


def positions(
    given: np.ndarray, shape: tuple[int, int], base: int, line: Callable[[int], int | None]
) -> np.ndarray:
    """Indices that count from `base`, checked and counted from 0."""
    index = given - base
    wrong = (index < 0) | (index >= shape[: given.shape[1]]) | (index != np.floor(index))
    if wrong.any():
        entry = int(wrong.any(axis=1).argmax())
        remedy = f"Indices are whole numbers from {base}, within the size."
        if given.min() == 1 - base:
            remedy += f" Is the first {1 - base}? {add(f'base: {1 - base}')}"
        raise InputError(
            f"({', '.join(f'{i:.10g}' for i in given[entry])}) is no position "
            f"in a {shape[0]} × {shape[1]} matrix",
            remedy,
            line=line(entry),
        )
    return index.astype(np.int64)


def assemble(
    rows: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    shape: tuple[int, int],
    warnings: list[str],
    pattern: bool = False,
) -> "coo_array":
    """The matrix, with its entries sorted."""
    from scipy.sparse import coo_array

    matrix = coo_array((values, (rows, columns)), shape=shape).tocsr().tocoo()
    if repeats := len(values) - matrix.nnz:
        warnings.append(
            f"{repeats} of the entries repeat a position, and were {'merged' if pattern else 'added up'}."
        )
        if pattern:
            matrix.data[:] = 1
    return matrix
