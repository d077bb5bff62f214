"""One agent: its block, the update rules and its coroutine. Subclass `Method` for a rule of your own."""

from .method import Block, Heard, Method, State

__all__ = ["Block", "Heard", "Method", "State"]
