"""Matrices and vectors from any format: choosing the reader and the variable, and checking the numbers."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..containers import Source, open_source
from ..errors import InputError, suggest
from ..files import reading
from ..limits import check_size
from ..options import NO_OPTIONS, ReadOptions, add
from ..tables.delimited import Table
from ..tables.grids import read_grid, table_of
from ..tables.numerals import complex_entries, is_label, not_finite
from ..text import decode, quote
from .market import read_market
from .matlab import mat_variables
from .numpy_files import npz_variables, read_npy

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Variables = dict[str, Callable[[], Any]]


@dataclass(frozen=True)
class MatrixFile:
    matrix: "csr_array"  # float64, finite, canonical
    rhs: np.ndarray | None  # the b that the file carries, if any
    warnings: list[str]


@dataclass(frozen=True)
class VectorFile:
    values: np.ndarray  # 1-D float64, finite
    warnings: list[str]


def read_matrix(path: Path, options: ReadOptions = NO_OPTIONS) -> MatrixFile:
    """Read a real matrix, and the right-hand side that comes with it."""
    warnings: list[str] = []
    with reading(path):
        array, load_rhs = load(open_source(path, options), "A", warnings)
        matrix, rhs = to_sparse(array), None
        try:
            with reading(None):
                rhs = _to_vector(load_rhs()) if load_rhs else None
            if rhs is not None and len(rhs) != shape_of(matrix)[0]:
                raise InputError(f"it has {len(rhs)} entries for {shape_of(matrix)[0]} rows")
        except InputError as error:  # A is still good, and the scenario may bring its own b
            rhs = None
            warnings.append(f"The right-hand side in the file is not used: {error.problem}.")
        return MatrixFile(matrix, rhs, warnings)


def read_vector(path: Path, options: ReadOptions = NO_OPTIONS, prefer: str = "b") -> VectorFile:
    """Read a row or a column. `prefer` names the variable to take from a file that holds several."""
    warnings: list[str] = []
    with reading(path):
        array, _ = load(open_source(path, options, prefer), prefer, warnings, vector=True)
        return VectorFile(_to_vector(array), warnings)


def load(
    source: Source, prefer: str, warnings: list[str], vector: bool = False
) -> tuple[Any, Callable[[], Any] | None]:
    """The dense or sparse array, unchecked, and a loader of its right-hand side."""
    options = source.options
    if source.format == "mtx":
        source.allow("encoding", "decimal")
        matrix = read_market(decode(source.data, options.encoding)[0], options.decimal, warnings)
        rhs = source.rhs
        return matrix, (lambda: load(rhs, "b", warnings)[0]) if rhs else None
    if source.format == "npy":
        source.allow()
        return read_npy(source.data), None
    if source.format in ("mat", "npz"):
        source.allow("variable")
        variables = (mat_variables if source.format == "mat" else npz_variables)(source.data)
        name = _choose(variables, options.variable, prefer, vector, warnings)
        # A `b` belongs to `A`; beside other matrices it may belong to any of them.
        paired = name.rpartition(".")[2] in ("A", "a") or options.variable is None
        rhs_name = name[: name.rfind(".") + 1] + "b"
        return variables[name](), variables.get(rhs_name) if paired and rhs_name != name else None
    table = table_of(source, prefer)
    if options.separator is None and options.decimal is None:
        _check_commas(table, vector, warnings)
    grid = read_grid(table, options, warnings)
    if grid.columns is None and options.header is None and _looks_like_entries(grid.values):
        warnings.append(
            "The rows look like entries (row, column, value), but were read as a matrix of three columns. "
            f"Save entries as Matrix Market. Is it a matrix? {add('header: false')}"
        )
    return grid.values, None


def _looks_like_entries(values: np.ndarray) -> bool:
    if values.shape[1] != 3 or len(values) < 4:
        return False
    positions = values[:, :2]
    whole = not (positions % 1).any() and 0 <= positions.min() <= 1 and positions.max() <= len(values)
    return bool(whole and (values[:, 2] % 1).any() and len(np.unique(positions @ [1, 1j])) == len(values))


def _check_commas(table: Table, vector: bool, warnings: list[str]) -> None:
    """Lines like `1,5` are two whole numbers, or one number with a decimal comma."""
    if table.separator != "," or any(len(row) > 2 for row in table.rows):
        return
    start = next((i for i, row in enumerate(table.rows) if len(row) > 1 or not is_label(row[0])), 0)
    texts = [",".join(row) for row in table.rows[start:]]
    if not all(re.fullmatch(r"[-+−]?\d+(,\d+)?([eE][-+]?\d+)?", text) for text in texts):
        return
    if example := next((text for text in texts if "," in text), None):
        problem = f"{quote(example)} may be two numbers, or one with a decimal comma"
        remedy = add('decimal: ","', 'separator: ","')
        if vector or any(re.search(r",0\d", text) for text in texts):
            raise InputError(problem, remedy, line=table.lines[start + texts.index(example)])
        warnings.append(f"{problem}; it was read as two. {remedy}")


def _choose(variables: Variables, wanted: str | None, prefer: str, vector: bool, warnings: list[str]) -> str:
    if not variables:
        raise InputError(
            "the file holds no numeric variable",
            "Save a plain or sparse matrix, not a cell array or a table.",
        )
    if wanted is not None:
        if wanted not in variables:
            raise InputError(f"there is no numeric variable {wanted!r}", suggest(wanted, variables))
        return wanted
    found = [name for name in variables if name in (prefer, f"Problem.{prefer}")]
    found = found or [name for name in variables if name.rpartition(".")[2] == prefer]
    if not found and "Problem.A" in variables:
        raise InputError(f"the file has no Problem.{prefer}", "Give another file. " + add("variable: NAME"))
    if not found and len(variables) > 1:
        shapes = {name: loader().shape for name, loader in variables.items()}
        found = [name for name, shape in shapes.items() if sum(n > 1 for n in shape) == (1 if vector else 2)]
        if len(found) == 1:
            warnings.append(f"There is no variable {prefer!r}, so {found[0]!r} was read: no other fits.")
    found = found or list(variables)
    if len(found) > 1:
        raise InputError(f"several variables could be meant: {', '.join(found[:20])}", add("variable: NAME"))
    return found[0]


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


def _to_vector(array: Any) -> np.ndarray:
    matrix = to_sparse(array)
    height, width = shape_of(matrix)
    if min(height, width) > 1:
        raise InputError(
            f"expected one row or one column, found {height} rows and {width} columns",
            f"Keep only the vector. Is the rest labels? {add('index: true', 'header: true')}",
        )
    return matrix.toarray().ravel()


def shape_of(matrix: Any) -> tuple[int, int]:
    """The shape, which SciPy's annotations leave optional."""
    return matrix.shape
