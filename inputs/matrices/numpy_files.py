"""NumPy's .npy and .npz and SciPy's sparse .npz, with sizes checked first and nothing unpickled."""

import io
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.lib import format as npy

from ..containers import open_zip, read_member
from ..errors import InputError
from ..limits import check_size


def read_npy(data: bytes, part: bool = False) -> np.ndarray:
    """The array. A `part` of a sparse matrix is a list of entries, so it may be longer than a dimension."""
    stream = io.BytesIO(data)
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, fortran, dtype = read_header(stream)
    if dtype.hasobject:
        raise InputError(
            "the array holds pickled Python objects, which are never loaded",
            "Save plain numbers with numpy.save, or a sparse matrix with scipy.sparse.save_npz.",
        )
    count = math.prod(shape)
    check_size(() if part else shape, count)
    return np.frombuffer(data, dtype, count, stream.tell()).reshape(shape, order="F" if fortran else "C")


def npz_variables(data: bytes) -> dict[str, Callable[[], Any]]:
    """A loader for each array. A sparse matrix saved by SciPy is named A."""
    archive = open_zip(data)

    def load(name: str, part: bool = False) -> np.ndarray:
        return read_npy(read_member(archive, f"{name}.npy"), part)

    names = [name.removesuffix(".npy") for name in archive.namelist()]
    parts = {"format", "shape", "data"}
    if not parts <= set(names):
        return {name: partial(load, name) for name in names}
    parts |= {"indices", "indptr", "row", "col", "coords", "offsets", "_is_array"}
    others = {name: partial(load, name) for name in names if name not in parts}
    return others | {"A": lambda: _sparse({name: load(name, True) for name in names if name in parts})}


def _sparse(parts: dict[str, np.ndarray]) -> Any:
    import scipy.sparse

    kind, data = parts["format"].astype(str).item(), parts["data"]
    shape = tuple(int(size) for size in parts["shape"][:32])
    check_size(shape, data.size)
    if kind in ("csr", "csc", "bsr"):
        return compressed(kind, data, parts["indices"], parts["indptr"], shape)
    if kind == "dia":
        return scipy.sparse.dia_array((data, parts["offsets"]), shape=shape)
    coordinates = parts["coords"] if "coords" in parts else (parts["row"], parts["col"])
    return scipy.sparse.coo_array((data, tuple(coordinates)), shape=shape)


def compressed(kind: str, data: np.ndarray, indices: np.ndarray, starts: np.ndarray, shape: Any) -> Any:
    """A CSR, CSC or BSR matrix, checked in full because SciPy's compiled code trusts the indices."""
    import scipy.sparse

    if (np.diff(starts.astype(np.int64)) < 0).any():
        raise ValueError("the offsets of the sparse matrix decrease")
    matrix = getattr(scipy.sparse, f"{kind}_array")((data, indices, starts), shape=shape, copy=True)
    matrix.check_format(full_check=True)
    return matrix
