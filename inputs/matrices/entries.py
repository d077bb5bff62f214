"""A checked sparse matrix, from an array or from a list of its entries."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from ..limits import check_size
from ..remedies import add
from ..tables.numerals import complex_entries, not_finite

if TYPE_CHECKING:
    from scipy.sparse import coo_array, csr_array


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


def mirror(matrix: "coo_array", sign: int, line: Callable[[int, int], int]) -> "coo_array":
    """An assembled triangle with the other one filled in, except where the file has it already."""
    from scipy.sparse import coo_array

    rows, columns, values = matrix.row.astype(np.int64), matrix.col.astype(np.int64), matrix.data
    size, lacking = shape_of(matrix)[0], rows != columns
    if (rows < columns).any():
        keys, opposite = rows * size + columns, columns * size + rows  # the keys are sorted
        partner = np.searchsorted(keys, opposite).clip(max=len(keys) - 1)
        paired = lacking & (keys[partner] == opposite)
        for k in np.flatnonzero(paired & (values != sign * values[partner]))[:1]:
            i, j = int(rows[k]) + 1, int(columns[k]) + 1
            raise InputError(
                f"the matrix is declared {'skew-' * (sign < 0)}symmetric, but entry ({i}, {j}) is "
                f"{values[k]} and entry ({j}, {i}) is {values[partner[k]]}",
                "Keep one triangle, or declare it `general` (in Harwell-Boeing, of the type RUA).",
                line=line(j - 1, i - 1),
            )
        lacking &= ~paired
    places = np.r_[rows, columns[lacking]], np.r_[columns, rows[lacking]]
    return coo_array((np.r_[values, sign * values[lacking]], places), shape=matrix.shape)


def to_sparse(array: Any) -> "csr_array":
    """A dense or sparse array as a finite, canonical float64 matrix. One dimension gives a column."""
    from scipy.sparse import coo_array, csr_array

    shape = array.shape
    if array.dtype.kind not in "biufc":
        raise InputError(f"the array holds {array.dtype}, not numbers", "Save an array of real numbers.")
    if len(shape) > 2 or 0 in shape:
        problem = "is empty" if 0 in shape else f"has {len(shape)} dimensions"
        raise InputError(f"the array {problem} ({' × '.join(map(str, shape))})", "Save a matrix or a vector.")
    check_size(shape, array.size)
    with np.errstate(all="ignore"):  # overflow is reported below, with its place
        array = array.astype(complex if array.dtype.kind == "c" else float)
        matrix = csr_array(coo_array(array.reshape((*shape, 1, 1)[:2])))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()

    def place(entry: int) -> str:
        return f"row {np.searchsorted(matrix.indptr, entry, 'right')}, column {matrix.indices[entry] + 1}"

    if matrix.dtype.kind == "c":
        imaginary = np.flatnonzero(np.imag(matrix.data))
        raise complex_entries(f"{place(imaginary[0]) if imaginary.size else 'the array'} is complex")
    if (bad := np.flatnonzero(~np.isfinite(matrix.data))).size:
        raise not_finite(float(matrix.data[bad[0]]), place(bad[0]))
    return matrix


def shape_of(matrix: Any) -> tuple[int, int]:
    """The shape, which SciPy's annotations leave optional."""
    return matrix.shape
