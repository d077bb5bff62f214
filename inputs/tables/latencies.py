"""A labelled square table of latencies between sites."""

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..containers import Source, open_source
from ..errors import InputError
from ..options import NO_OPTIONS, ReadOptions
from ..remedies import add, read_with
from ..text import code_page_warnings, quote, some, tidy_name
from .blocks import is_square, matching, read_block, table_of
from .frames import Frame, read_frame
from .numerals import is_number


@dataclass(frozen=True)
class LatencyTable:
    sites: list[str]
    values: np.ndarray  # [from, to], in the file's own unit; NaN where a cell is empty
    warnings: list[str]


def read_latencies(path: Path, options: ReadOptions = NO_OPTIONS) -> LatencyTable:
    """Read a table with one row and one column per site."""
    return read_with(path, options, lambda options: _read(open_source(path, options)))


def _sites_only(frame: Frame, warnings: list[str]) -> Frame:
    """Without the columns that no row is named after, such as a country or a mean."""
    titles = list(map(frame.title, range(frame.width)))
    if frame.chosen is not None or not frame.header or len(frame.rows) < 2:
        return frame
    # A header that is one short may lack its corner, or the name of the last column.
    short = frame.header not in frame.table.rows[: frame.first]
    if short and all(map(is_number, frame.column(1))) and 0 not in matching(frame.index or [], titles[1:2]):
        return frame
    for j in range(min(frame.width - len(frame.rows), 10)):
        names = list(map(tidy_name, frame.column(j)))
        found = [k + j + 1 for k in matching(names, titles[j + 1 :]) if k is not None]
        if len(found) == len(names) and all(names):
            if extra := sorted({*frame.columns, *range(j + 1, frame.width)} - {j, *found}):
                listed = some([quote(titles[k]) for k in extra], 8)
                warnings.append(f"Columns that name no row were left out: {listed}.")
            return replace(frame, skip=j + 1, chosen=sorted(found))
    return frame


def _read(source: Source) -> LatencyTable:
    warnings: list[str] = []
    table, options = table_of(source), source.options
    frame = _sites_only(read_frame(table, options, warnings, fits=is_square), warnings)
    block = read_block(frame, options, warnings, gaps=True, truths=False)
    sites, values = block.aligned()
    if not sites or not all(sites):
        raise InputError(
            "not every site has a name",
            "Name the sites in the first row and the first column. "
            f"Are the names numbers? {add('header: true', 'index: true')}",
            line=block.lines[sites.index("") if sites else 0],
        )
    site, count = Counter(sites).most_common(1)[0]
    if count > 1:
        line = block.lines[sites.index(site, sites.index(site) + 1)]
        raise InputError(f"the site {quote(site)} is listed twice", "Keep one of them.", line=line)
    for i, j in np.argwhere(values < 0)[:1]:
        raise InputError(
            f"the latency from {quote(sites[i])} to {quote(sites[j])} is negative ({values[i, j]})",
            "Leave the cell empty where there is no measurement.",
            line=block.lines[i],
        )
    return LatencyTable(sites, values, warnings + code_page_warnings(table.guessed_encoding, sites))
