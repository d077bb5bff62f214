"""One agent: its block, the update rules and its coroutine. Subclass `Method` for a rule of your own."""

from .about import About, Arrangement, Key
from .messenger import Message, Messenger
from .method import Block, Heard, Link, Method, State

__all__ = ["About", "Arrangement", "Block", "Heard", "Key", "Link", "Message", "Messenger", "Method", "State"]
