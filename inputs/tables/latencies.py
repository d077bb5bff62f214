"""A labelled square table of latencies between sites."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..containers import open_source
from ..errors import InputError
from ..files import reading
from ..options import NO_OPTIONS, ReadOptions, add
from ..text import code_page_warnings, quote
from .grids import read_grid, table_of


@dataclass(frozen=True)
class LatencyTable:
    sites: list[str]
    values: np.ndarray  # [from, to], in the file's own unit; NaN where a cell is empty
    warnings: list[str]


def read_latencies(path: Path, options: ReadOptions = NO_OPTIONS) -> LatencyTable:
    """Read a table with one row and one column per site."""
    warnings: list[str] = []
    with reading(path):
        source = open_source(path, options)
        table = table_of(source)
        grid = read_grid(table, source.options, warnings, gaps=True)
        sites, values = grid.aligned()
        if not sites or not all(sites):
            raise InputError(
                "not every site has a name",
                "Name the sites in the first row and the first column. "
                f"Are the names numbers? {add('header: true', 'index: true')}",
                line=grid.lines[sites.index("") if sites else 0],
            )
        site, count = Counter(sites).most_common(1)[0]
        if count > 1:
            line = grid.lines[sites.index(site, sites.index(site) + 1)]
            raise InputError(f"the site {quote(site)} is listed twice", "Keep one of them.", line=line)
        for i, j in np.argwhere(values < 0)[:1]:
            raise InputError(
                f"the latency from {quote(sites[i])} to {quote(sites[j])} is negative ({values[i, j]})",
                "Leave the cell empty where there is no measurement.",
                line=grid.lines[i],
            )
        return LatencyTable(sites, values, warnings + code_page_warnings(table.guessed_encoding, sites))
