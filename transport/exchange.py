"""Carries the letters between relays over ZeroMQ: `inproc` within a process, a `Post` between processes.

The relays of a process share its sockets, so no number of clusters runs out of descriptors.
The letters of one instant travel as one bundle per destination.
"""

import asyncio
from collections import defaultdict
from collections.abc import Callable

import zmq

from .frames import letters
from .sockets import Watch, new_socket

Deliver = Callable[[int, int, int, bytes], None]


class Exchange:
    def __init__(self, deliver: Deliver, rank: int, forward: Callable[[int, bytes], None] | None) -> None:
        self._deliver = deliver
        self._rank = rank
        self._forward = forward
        self._loop = asyncio.get_running_loop()
        self._bundles: defaultdict[int, list[bytes]] = defaultdict(list)
        self._context = zmq.Context(io_threads=0)
        incoming = new_socket(self._context, zmq.PULL)
        incoming.bind("inproc://relays")
        self._outgoing = new_socket(self._context, zmq.PUSH)
        self._outgoing.connect("inproc://relays")
        self._watch = Watch(incoming, lambda parts: self.receive(parts[0]))

    def send(self, rank: int, letter: bytes) -> None:
        if not self._bundles:
            self._loop.call_soon(self._flush)
        self._bundles[rank].append(letter)

    def receive(self, bundle: bytes) -> None:
        for letter in letters(bundle):
            self._deliver(*letter)

    def close(self) -> None:
        self._bundles.clear()
        self._watch.close()
        self._outgoing.close()
        self._context.term()

    def _flush(self) -> None:
        bundles, self._bundles = self._bundles, defaultdict(list)
        own = bundles.pop(self._rank, None)
        for rank, bundle in bundles.items():
            assert self._forward
            self._forward(rank, b"".join(bundle))
        if own:
            self._outgoing.send(b"".join(own))
            self._watch.drain()
