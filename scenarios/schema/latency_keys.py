"""The scenario's `network.latency`."""

from typing import Annotated, Literal

from pydantic import Field, Tag

from .parts import File, Part
from .values import Duration, Flag, Number, Positive, Text, by_form

Unit = Literal["ns", "us", "ms", "s", "min"]
Scale = Annotated[Number, Field(ge=0, description="Multiplies every latency.")]


class Latency(File):
    """Sets the cluster links' delays from a table. `network.clusters.delay` and `jitter` come on top."""

    unit: Unit = Field(description="The unit of the table's numbers.")
    round_trip: Flag = Field(description="If true, a link gets half of the table's entry.")
    sites: list[Text] | None = Field(
        None, description="Each cluster's label in the table. Default: its name."
    )
    scale: Scale = 1.0


class InlineLatency(Part):
    """The same, with the table in the scenario. From Python it can be an array or a DataFrame."""

    values: list[list[Annotated[Number, Field(ge=0)] | None]] = Field(description="A row for each sender.")
    labels: list[Text] | None = Field(
        None, description="Of the rows and columns. Default: the clusters' names."
    )
    unit: Unit = Field("s", description="The unit of the table's numbers.")
    round_trip: Flag = Field(False, description="If true, a link gets half of the table's entry.")
    sites: list[Text] | None = Field(
        None, description="Each cluster's label in the table. Default: its name."
    )
    scale: Scale = 1.0


class DistanceLatency(Part):
    """From the great circles between the clusters' coordinates."""

    kind: Literal["distance"]
    speed: Positive = Field(200_000.0, description="In km/s. The default is that of light in fibre.")
    missing: Duration | None = Field(None, description="For a link with an end that has no coordinates.")
    scale: Scale = 1.0


class AttributeLatency(Part):
    """From a number on each edge of the clusters' graph."""

    kind: Literal["attribute"]
    name: Text = Field(
        description="The attribute, or the column of an edge list; an unnamed one is `weight`."
    )
    unit: Unit = Field(description="The unit of its numbers.")
    missing: Duration | None = Field(None, description="For an edge that lacks it.")
    scale: Scale = 1.0


AnyLatency = Annotated[
    Annotated[Latency, Tag("<file>")]
    | Annotated[InlineLatency, Tag("<values>")]
    | Annotated[DistanceLatency, Tag("<distance>")]
    | Annotated[AttributeLatency, Tag("<attribute>")],
    by_form(
        lambda value: (
            value.get("kind", "values" if "values" in value else "file") if isinstance(value, dict) else ""
        ),
        "`file:`, `values:`, or a kind: distance, attribute",
    ),
]
