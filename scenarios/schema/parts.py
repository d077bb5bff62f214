"""What both halves of the schema are built from."""

from dataclasses import fields
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, Tag, model_validator

from ...inputs import ReadOptions
from .values import Flag, Text, Whole, by_form

Node = Annotated[
    Annotated[Whole, Tag("<False>")] | Annotated[str, Tag("<True>")],
    by_form(lambda value: isinstance(value, str), "a number or a name"),
]
Pair = Annotated[list[Node], Field(min_length=2, max_length=2)]


class Part(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _empty_is_default(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        known = {field.alias or name for name, field in cls.model_fields.items()}
        return {key: value for key, value in data.items() if value is not None or key not in known}


class File(Part):
    """A file, with what it takes to read it where the file itself leaves doubt."""

    file: Text = Field(description="Its path, relative to the scenario.")
    sha256: Text | None = Field(None, description="If given, a file with another checksum is refused.")
    format: Text | None = Field(None, description="Overrides what the name and the content suggest.")
    variable: Text | None = Field(None, description="Which array of a .mat, .npz or archive.")
    sheet: Text | None = Field(None, description="Which sheet of a workbook.")
    encoding: Text | None = Field(None, description="The text encoding.")
    separator: Text | None = Field(None, description="What stands between the cells.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark.")
    header: Flag | None = Field(None, description="Whether the first row holds labels.")
    index: Flag | None = Field(None, description="Whether the first column holds labels.")
    columns: Annotated[list[Node], Field(min_length=1)] | None = Field(
        None, description="Which columns to read, by header or counted from 1: an edge's two ends, say."
    )
    base: Annotated[Whole, Field(le=1)] | None = Field(
        None, description="Whether triplets or Matrix Market count rows and columns from 0 or 1."
    )

    def options(self) -> ReadOptions:
        return ReadOptions(**{field.name: getattr(self, field.name) for field in fields(ReadOptions)})
