"""Help pages that name what a flag takes in the user's terms. Recent Typer shows Python's types."""

from typing import Any

from typer.core import TyperCommand, TyperGroup


def _plain(parameters: list[Any]) -> list[Any]:
    for each in parameters:
        if typed := getattr(type(each), "display_type_rich", None):

            def shown(ctx: Any, each: Any = each, typed: Any = typed) -> str | None:
                text = (typed(each, ctx) or "").strip("<>").removeprefix("list[").removesuffix("]")
                return text if each.param_type_name == "option" and text != "bool" else None

            each.display_type_rich = shown
    return parameters


class Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _plain(super().get_params(ctx))


class Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _plain(super().get_params(ctx))
