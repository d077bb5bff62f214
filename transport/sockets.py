"""ZeroMQ sockets on an asyncio loop, at a sixth of the cost of `zmq.asyncio`."""

import asyncio
import sys
from collections.abc import Callable

import zmq

_EVENTS, _POLLIN, _NOBLOCK = int(zmq.EVENTS), int(zmq.POLLIN), int(zmq.NOBLOCK)


def new_loop() -> asyncio.AbstractEventLoop:
    # Windows's default loop cannot watch a descriptor.
    return asyncio.SelectorEventLoop() if sys.platform == "win32" else asyncio.new_event_loop()


def new_socket(context: zmq.Context, kind: int) -> zmq.Socket:
    """A socket that never drops for want of room and never holds up the exit. Callers bound its queues."""
    socket = context.socket(kind)
    socket.linger = 0
    socket.sndhwm = 0
    return socket


class Watch:
    """Calls `handle` with the parts of each message that comes in on a socket."""

    def __init__(self, socket: zmq.Socket, handle: Callable[[list[bytes]], None]) -> None:
        self.socket = socket
        self._handle = handle
        self._loop = asyncio.get_running_loop()
        self._descriptor = socket.fileno()
        self._due = False
        self._loop.add_reader(self._descriptor, self.drain)
        self.poke()

    def poke(self) -> None:
        """Look again soon. The descriptor is edge-triggered, and a send can swallow its edge."""
        if not self._due:
            self._due = True
            self._loop.call_soon(self.drain)

    def drain(self) -> None:
        self._due = False
        while not self.socket.closed and self.socket.getsockopt(_EVENTS) & _POLLIN:  # type: ignore[operator]
            self._handle(self.socket.recv_multipart(_NOBLOCK))

    def close(self, linger_ms: int = 0) -> None:
        self._loop.remove_reader(self._descriptor)
        self.socket.close(linger_ms)
