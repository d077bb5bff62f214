"""The `duolayer` command. Heavy modules are imported inside the commands, so that `--help` is instant."""

from .app import main

__all__ = ["main"]
