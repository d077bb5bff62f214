"""Some figures have several definitions. Where runs share a table or an axis, this keeps those apart."""

from collections.abc import Sequence
from typing import Any

Row = dict[str, Any]

V, RESIDUAL, LEAST_SQUARES = "V", "residual", "least-squares residual"
AXES = {
    V: "V(t)",
    "error": "relative error",
    "disagreement": "disagreement",
    RESIDUAL: RESIDUAL,
    LEAST_SQUARES: LEAST_SQUARES,
}

TRACKING = ("tracking_mean", "tracking_worst")  # only where b moves

_RATE_COLUMNS = {V: "rate", RESIDUAL: "residual_rate", LEAST_SQUARES: "least_squares_rate"}


def residual_of(run: Row) -> str:
    return LEAST_SQUARES if run.get("least_squares") else RESIDUAL


def marks(least_squares: bool, fits_V: bool) -> Row:
    """What a row needs to say of its run, for its figures to be told from others'."""
    found: Row = {"least_squares": least_squares}
    return found | {"rate_of": V if fits_V else residual_of(found)}


def apart(rows: Sequence[Row]) -> tuple[list[Row], list[str], list[str]]:
    """The rows with one definition in each column, the columns that this has added, and notes that say so."""
    rows, added, notes = [dict(row) for row in rows], [], []
    marked = [row for row in rows if row.get("rate_of")]
    if len({residual_of(row) for row in marked}) > 1:
        added.append("least_squares_residual")
        for row in marked:
            if row["least_squares"]:
                row.update(least_squares_residual=row["residual"], residual=row.get("plain_residual"))
        notes.append(
            "`residual` is ‖Ax − b‖ / ‖b‖ in every row. Runs that seek least squares are judged by "
            "`least_squares_residual`, ‖Aᵀr‖ / (‖A‖‖r‖)."
        )
    first, *others = [each for each in _RATE_COLUMNS if any(row["rate_of"] == each for row in marked)] or [V]
    for other in others:
        added.append(column := _RATE_COLUMNS[other])
        for row in marked:
            if row["rate_of"] == other:
                row.update({column: row["rate"], "rate": None})
        notes.append(f"`rate` is fitted to {AXES[first]} alone; `{column}` is fitted to the {other}.")
    if any("tracking_mean" in row for row in rows):
        added += TRACKING
    added += ["true_error"] * any("true_error" in row for row in rows)
    return [dict.fromkeys(added) | row for row in rows], added, notes
