"""The numeric variables of Octave's text format, which `save` writes by default."""

import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..errors import InputError
from ..limits import MAX_MEMBERS, check_size, within
from ..tables.numerals import complex_entries, parse_numbers
from ..text import decode
from .entries import assemble, positions

# A function among the variables would stop `save` halfway.
RESAVE = (
    "In MATLAB or Octave, run `s = load(FILE); n = fieldnames(s); "
    "s = rmfield(s, n(structfun(@(v) isa(v, 'function_handle'), s))); save('-v7', 'A.mat', '-struct', 's')`."
)
_VARIABLE = re.compile(r"^[#%] name: (.*)\n[#%] type: (?:global )?(.*)", re.M)
_PLAIN = re.compile(r"((float|bool|u?int\d+|sparse|diagonal|complex) )*(matrix|scalar|bool)")


def octave_variables(data: bytes) -> dict[str, Callable[[], Any]]:
    """A loader for each variable that is not text."""
    text = decode(data)[0]
    within(text.count(" name: "), MAX_MEMBERS, "variables")
    found, loaders, line = list(_VARIABLE.finditer(text)), {}, 1
    # The members of these look like variables of their own.
    if not found or any(re.search("struct|cell|class|handle", each[2]) for each in found):
        raise InputError("Octave's text format is not read unless all its variables are plain", RESAVE)
    starts = [0, *(each.start() for each in found), len(text)]
    for i, each in enumerate(found):
        line += text.count("\n", starts[i], starts[i + 1])
        if "string" not in each[2]:
            loaders[each[1].strip()] = partial(_load, each[2].strip(), text[each.end() : starts[i + 2]], line)
    return loaders


def _load(kind: str, text: str, line: int) -> Any:
    if "complex" in kind:
        raise complex_entries("the variable is complex", line)
    if not _PLAIN.fullmatch(kind):
        raise InputError(f"Octave's type `{kind}` is not read", RESAVE, line=line)
    sizes = {name: int(size) for name, size in re.findall(r"(?m)^[#%] (\w+): (\d+)", text)}
    words = re.sub(r"(?m)^[#%].*", "", text).split()
    values = parse_numbers(words, lambda i: (f"number {i + 1} of the variable", line), ".")
    skipped = sizes.get("ndims", 0)  # so many numbers give the shape, and the rest go by column
    shape: Any = tuple(map(int, values[:skipped])) or (sizes.get("rows", 1), sizes.get("columns", 1))
    values, dense = values[skipped:], min(shape) if "diagonal" in kind else math.prod(shape)
    check_size(shape, len(values))
    if len(values) != (count := 3 * sizes.get("nnz", 0) if "sparse" in kind else dense):
        raise InputError(f"{count} numbers declared, {len(values)} found", "Save it again.", line=line)
    if "sparse" in kind:
        table = values.reshape(-1, 3)
        rows, columns = positions(table[:, :2], shape, 1, lambda _: line).T
        return assemble(rows, columns, table[:, 2], shape, [])
    if "diagonal" in kind:
        return assemble(np.arange(count), np.arange(count), values, shape, [])
    return values.reshape(shape, order="F" if skipped else "C")
