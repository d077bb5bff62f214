"""Tables, which are columns by name, as pandas and notebooks take them."""

import html
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from ..inputs import InputError, suggest
from .text import printable

_SHOWN_ROWS = 20


class Short(NamedTuple):
    """What a notebook or a page shows of an answer."""

    title: str
    head: Sequence[str]
    rows: Sequence[Sequence[Any]]
    notes: Sequence[str]


def frame(tables: Mapping[str, Callable[[], Any]], name: str) -> Any:
    """A table may be columns or rows."""
    if name not in tables:
        raise InputError(f"there is no table {name!r} here", suggest(name, tables))
    try:
        import pandas
    except ImportError:
        raise ImportError("`to_frame` needs pandas: pip install pandas") from None
    return pandas.DataFrame(tables[name]())


def figure(value: Any) -> str:
    if value is None:
        return "-"
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if isinstance(value, int) and value < 1e15:
        return f"{value:,}"
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"


def as_html(title: str, head: Sequence[str], rows: Sequence[Sequence[Any]], notes: Sequence[str] = ()) -> str:
    def text(value: Any) -> str:
        # Jupyter would set what lies between two dollars as mathematics.
        return html.escape(printable(figure(value))).replace("$", "<span>$</span>")

    def line(tag: str, cells: Sequence[Any]) -> str:
        inner = "".join(f'<{tag} style="text-align:left">{text(each)}</{tag}>' for each in cells)
        return f"<tr>{inner}</tr>"

    more = [f"and {len(rows) - _SHOWN_ROWS:,} more"] * (len(rows) > _SHOWN_ROWS)
    lines = [line("th", head)] * bool(head) + [line("td", row) for row in rows[:_SHOWN_ROWS]]
    below = "".join(f"<p>{text(each)}</p>" for each in (*more, *notes))
    return f"<p><b>{text(title)}</b></p><table>{''.join(lines)}</table>{below}"
