"""The scenario's `system`: A, b, and how b moves."""

from typing import Annotated, Any, Literal, cast

from pydantic import Field, Tag

from .parts import File, Part
from .values import Count, Duration, Flag, Number, Signed, by_form, form


class RandomMatrix(Part):
    kind: Literal["random"]
    rows: Count = Field(description="The number of equations.")
    columns: Count = Field(description="The number of unknowns.")
    condition: Number | None = Field(
        None,
        ge=1,
        description="Singular values run from 1 down to 1 / condition, evenly on a log scale. "
        "Default: standard normal entries divided by √columns.",
    )


class PoissonMatrix(Part):
    """The five-point Laplacian on a square grid, with a zero boundary."""

    kind: Literal["poisson"]
    side: Count = Field(description="Points along a side; A has side² rows.")


Path = Annotated[str, Tag("<text>")] | Annotated[File, Tag("<file>")]
Some = Annotated[
    Annotated[Flag, Tag("<False>")] | Annotated[list[Signed], Tag("<True>")],
    by_form(lambda value: isinstance(value, list), "true, false or a list of numbers"),
]


class GridCase(Part):
    case: Annotated[
        Path | Annotated[dict[str, Any], Tag("<mapping>")],
        by_form(form, "a path, `file:`, or a case's tables"),
    ] = Field(description="A MATPOWER .m or .mat file, or a PYPOWER dict.")


class PowerFlow(GridCase):
    """The DC power flow of a grid. It brings its own b."""

    kind: Literal["power_flow"]


class StateEstimation(GridCase):
    """Weighted least squares for a grid's angles. It brings its own b."""

    kind: Literal["state_estimation"]
    noise: Number = Field(0.01, ge=0, description="The standard deviation of a flow or injection, per unit.")
    angle_noise: Number = Field(0.01, ge=0, description="That of an angle, in degrees.")
    flows: Some = Field(True, description="Measured on all branches, none, or these, counted from 1.")
    injections: Some = Field(True, description="Measured at all buses, none, or these.")
    angles: Some = Field(False, description="The same.")
    measurements: Annotated[Path, by_form(form, "a path or `file:`")] | None = Field(
        None, description="A table to take in place of those three."
    )


class Sine(Part):
    """b, or a grid's injections, times 1 + amplitude · sin(2πt / period)."""

    kind: Literal["sine"]
    amplitude: Number = Field(ge=0, le=1e6, description="Relative.")
    period: Duration = Field(description="Of one swing.")
    settle: Duration | None = Field(None, description="Tracking counts from then. Default: the later half.")


class Walk(Part):
    """Each entry of b, or each injection of a grid, times 1 + a seeded random walk of its own."""

    kind: Literal["walk"]
    amplitude: Number = Field(ge=0, le=1e6, description="The standard deviation of one move.")
    every: Duration = Field(cast(int, "1s"), validate_default=True, description="The time between two moves.")
    settle: Duration | None = Field(None, description="Tracking counts from then. Default: the later half.")


class DriftFile(File):
    """A row for each interval: all of b, or under a header some loads of a grid in MW."""

    every: Duration = Field(description="How long a row holds. The last one stays.")
    by: Literal["bus", "area", "zone"] = Field("bus", description="What a bare number in the header names.")
    settle: Duration | None = Field(None, description="Tracking counts from then. Default: the later half.")


Matrix = Annotated[
    Annotated[str, Tag("<text>")]
    | Annotated[list[list[Number]], Tag("<list>")]
    | Annotated[File, Tag("<file>")]
    | Annotated[RandomMatrix, Tag("<random>")]
    | Annotated[PoissonMatrix, Tag("<poisson>")]
    | Annotated[PowerFlow, Tag("<power_flow>")]
    | Annotated[StateEstimation, Tag("<state_estimation>")],
    by_form(
        form, "a path, a list of rows, `file:`, or a kind: random, poisson, power_flow, state_estimation"
    ),
]
Vector = Annotated[
    Annotated[str, Tag("<text>")] | Annotated[list[Number], Tag("<list>")] | Annotated[File, Tag("<file>")],
    by_form(form, "a path, a list of numbers, or `file:`"),
]


class SystemPart(Part):
    A: Matrix = Field(description="A path, inline rows or a generator.")
    b: Vector | None = Field(
        None, description="A path, a list, or `planted`: A times a seeded x. Default: the one in A's file."
    )
    shares: Literal["equal", "first", "random"] = Field("equal", description="How b splits into the b_ij.")
    solution: Vector | None = Field(None, description="A fixed x* for V. Default: the solution nearest to x̄.")
    drift: (
        Annotated[
            Annotated[Sine, Tag("<sine>")]
            | Annotated[Walk, Tag("<walk>")]
            | Annotated[DriftFile, Tag("<file>")],
            by_form(form, "`file:`, or a kind: sine, walk"),
        ]
        | None
    ) = Field(None, description="How b moves. The run then ends by time.")
