"""Matrices and vectors from any format: choosing the reader and the variable, and checking the numbers."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..containers import Source, open_source
from ..errors import InputError, suggest
from ..files import reading
from ..options import NO_OPTIONS, Inapplicable, ReadOptions
from ..remedies import add, read_with
from ..tables.blocks import read_block, table_of
from ..tables.delimited import Table
from ..tables.doubts import Fits
from ..tables.frames import read_frame
from ..tables.headers import are_keys
from ..tables.numerals import is_label
from ..text import decode, quote
from .entries import shape_of, to_sparse
from .harwell_boeing import read_harwell_boeing
from .market import read_market
from .matlab import mat_variables
from .numpy_files import npz_variables, read_npy
from .octave import octave_variables
from .triplets import LOOK_LIKE, check_not_triplets, from_triplets, look_like_triplets, read_triplets

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Variables = dict[str, Callable[[], Any]]

_LAYOUTS = ("triplets",)
_CONTAINERS = {"mat": mat_variables, "npz": npz_variables, "octave": octave_variables}


@dataclass(frozen=True)
class MatrixFile:
    matrix: "csr_array"  # float64, finite, canonical
    rhs: np.ndarray | None  # the b that the file carries, if any
    warnings: list[str]


@dataclass(frozen=True)
class VectorFile:
    values: np.ndarray  # 1-D float64, finite
    warnings: list[str]


def read_matrix(
    path: Path, options: ReadOptions = NO_OPTIONS, rows: int | None = None, columns: int | None = None
) -> MatrixFile:
    """Read a real matrix, and the right-hand side that comes with it. A known size settles doubts."""

    def fits(height: int, width: int) -> bool:
        return rows in (None, height) and columns in (None, width)

    def read(options: ReadOptions) -> MatrixFile:
        warnings: list[str] = []
        source = open_source(path, options, layouts=_LAYOUTS)
        array, load_rhs = load(source, "A", warnings, fits=fits if rows or columns else None)
        matrix, rhs = to_sparse(array), None
        if not (source.is_table or options.format) and look_like_triplets(array):
            warnings.append(f"{LOOK_LIKE} {add('format: triplets', f'format: {source.format}')}")
        try:
            with reading(None):
                rhs = _to_vector(load_rhs()) if load_rhs else None
            if rhs is not None and len(rhs) != shape_of(matrix)[0]:
                raise InputError(f"it has {len(rhs)} entries for {shape_of(matrix)[0]} rows")
        except InputError as error:  # A is still good, and the scenario may bring its own b
            rhs = None
            warnings.append(f"The right-hand side in the file is not used: {error.problem}.")
        return MatrixFile(matrix, rhs, warnings)

    return read_with(path, options, read)


def read_vector(
    path: Path, options: ReadOptions = NO_OPTIONS, prefer: str = "b", length: int | None = None
) -> VectorFile:
    """Read a row or a column. `prefer` names the variable to take from a file that holds several."""

    def fits(height: int, width: int) -> bool:
        return min(height, width) == 1 and height * width == length

    def read(options: ReadOptions) -> VectorFile:
        warnings: list[str] = []
        source = open_source(path, options, prefer, _LAYOUTS)
        array, _ = load(source, prefer, warnings, vector=True, fits=fits if length else None)
        return VectorFile(_to_vector(array, source.is_table), warnings)

    return read_with(path, options, read)


def load(
    source: Source, prefer: str, warnings: list[str], vector: bool = False, fits: Fits | None = None
) -> tuple[Any, Callable[[], Any] | None]:
    """The dense or sparse array, unchecked, and a loader of its right-hand side."""
    options = source.options
    if source.layout == "triplets":
        plain = replace(source, layout=None, options=replace(options, base=None))
        if source.is_table:
            return read_triplets(table_of(plain, prefer), options, warnings), None
        listed = to_sparse(load(plain, prefer, warnings)[0])
        if shape_of(listed)[1] != 3 or source.format in ("mtx", "harwell-boeing"):
            raise Inapplicable("`format: triplets` needs a table or array of three columns", "Remove it.")
        return from_triplets(listed.toarray(), options.base, warnings), None
    if source.format == "mtx":
        source.allow("encoding", "decimal", "base")
        matrix = read_market(decode(source.data, options.encoding)[0], options, warnings)
        rhs = source.rhs
        return matrix, (lambda: load(rhs, "b", warnings)[0]) if rhs else None
    if source.format == "harwell-boeing":
        source.allow("encoding")
        matrix, load_rhs = read_harwell_boeing(decode(source.data, options.encoding)[0], warnings)
        return (load_rhs(), None) if vector and load_rhs else (matrix, load_rhs)
    if source.format == "npy":
        source.allow()
        return read_npy(source.data), None
    if source.format in _CONTAINERS:
        source.allow("variable")
        variables = _CONTAINERS[source.format](source.data)
        name = _choose(variables, options.variable, prefer, vector, warnings)
        # A `b` belongs to `A`; beside other matrices it may belong to any of them.
        paired = name.rpartition(".")[2] in ("A", "a") or options.variable is None
        rhs_name = name[: name.rfind(".") + 1] + "b"
        return variables[name](), variables.get(rhs_name) if paired and rhs_name != name else None
    return _from_table(source, prefer, warnings, vector, fits), None


def _from_table(source: Source, prefer: str, warnings: list[str], vector: bool, fits: Fits | None) -> Any:
    table, options = table_of(source, prefer), source.options
    if not (options.separator or options.decimal) and _has_decimal_commas(table, vector, fits, warnings):
        options = replace(options, decimal=",")
        table = table_of(replace(source, options=options), prefer)
    frame = read_frame(table, options, warnings, fits=fits)
    block = read_block(frame, options, warnings)
    if options.header is None and options.format is None and not vector:
        check_not_triplets(frame, block.values, fits, warnings)
    labels = block.rows if options.index is None else None
    if labels and all(map(str.isdecimal, labels)) and labels != sorted(labels, key=int):
        warnings.append(
            f"The rows are numbered {', '.join(labels[:3])}, ... out of order, and were taken in the "
            f"file's order. Is that right? {add('index: true')}"
        )
    return block.values


def _has_decimal_commas(table: Table, vector: bool, fits: Fits | None, warnings: list[str]) -> bool:
    """Lines like `1,5` are two whole numbers, or one number with a decimal comma."""
    if table.separator != "," or any(len(row) > 2 for row in table.rows):
        return False
    if table.written(-1).startswith('"'):  # a quoted label, and a number
        return False
    start = next((i for i, row in enumerate(table.rows) if len(row) > 1 or not is_label(row[0])), 0)
    texts = [",".join(row) for row in table.rows[start:]]
    if not all(re.fullmatch(r"[-+−]?\d+(,\d+)?([eE][-+]?\d+)?", text) for text in texts):
        return False
    if not (example := next((text for text in texts if "," in text), None)):
        return False
    problem = f"{quote(example)} may be two numbers, or one with a decimal comma"
    remedy = add('decimal: ","', 'separator: ","')
    padded = any(re.search(r",0\d", text) for text in texts)
    if vector and fits:
        indexed = are_keys([row[0] for row in table.rows[start:]]) and all("," in text for text in texts)
        if fits(len(texts), 2) and not padded:
            return False
        if fits(len(texts), 1) and not indexed and not re.search(r",\d{3}\b", " ".join(texts)):
            warnings.append(f"{problem}; only the second gives the right length. " + add('decimal: ","'))
            return True
    if vector or padded:
        raise InputError(problem, remedy, line=table.lines[start + texts.index(example)])
    warnings.append(f"{problem}; it was read as two. {remedy}")
    return False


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


def _to_vector(array: Any, table: bool = False) -> np.ndarray:
    matrix = to_sparse(array)
    height, width = shape_of(matrix)
    if min(height, width) > 1:
        choose = add("index: true", "header: true", "columns: [NAME]")
        raise InputError(
            f"expected one row or one column, found {height} rows and {width} columns",
            "Keep only the vector." + f" Is the rest labels, or other data? {choose}" * table,
        )
    return matrix.toarray().ravel()
