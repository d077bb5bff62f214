"""The interface of a rule that chooses its messages: on each link, any arrays or nothing."""

from typing import Any, NamedTuple

from .method import Link, Method, State


class Message(NamedTuple):
    """The newest that has come in on one link."""

    link: Link
    value: Any  # a read-only array, or a tuple of them, as it was sent
    age: float  # the seconds since then
    new: bool  # whether it has arrived since the agent's last step


class Messenger(Method):
    """A link starts out holding what `send` gives for the initial state, which is not `new`."""

    def capacity(self, link: Link) -> int:
        """The most numbers that one message on this outgoing link will hold."""
        return len(link.entries)

    def send(self, state: State) -> Any:
        """For each of `block.outgoing`: an array, a tuple of arrays, or None for silence. Or just None.

        It is called once a tick, before the step, and may change the state.
        """
        own = {"consensus": state.x, "conservation": state.z}
        return [own[link.kind][link.entries] for link in self.block.outgoing]

    def step(self, state: State, heard: list[Message]) -> None:  # type: ignore[override]
        """Take one step. `heard` leaves out the links that have expired, or have never carried anything."""
        raise NotImplementedError
