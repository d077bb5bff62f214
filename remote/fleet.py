"""The runner's line to its workers: it gives orders, gathers replies, and notices a loss.

Its loop has a thread of its own, so that heartbeats go on while the runner measures and writes.
"""

import asyncio
import queue
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

import cloudpickle
import zmq

from ..agents.method import Method
from ..clusters.engine import BadMethod, RunFailure, WorkerLost
from ..inputs import InputError
from ..transport.frames import FrameError, unpack
from ..transport.post import Post
from ..transport.sockets import new_loop
from .placement import Placement
from .protocol import CONTROL, RESUME, RUNNER, Card, Launcher, Ticket, control
from .slate import Slate

T = TypeVar("T")

_HASTE = 3.0  # seconds of silence to bear once the runner is told to stop, since SIGKILL may follow


class Fleet:
    def __init__(self, launcher: Launcher, placement: Placement, stopping: Callable[[], bool]) -> None:
        self.cards: list[Card] = []
        self.on_news: Callable[[int, dict[str, Any]], None] = lambda rank, message: None
        self._launcher = launcher
        self._placement = placement
        self._stopping = stopping
        self._failure: RunFailure | None = None
        # The rest of the timeout is for closing down and completing the run folder.
        self._patience = 0.7 * placement.timeout
        self._news: queue.SimpleQueue[tuple[int, dict[str, Any]]] = queue.SimpleQueue()
        self._loop = new_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self.post = self._call(lambda: Post(RUNNER, self._patience, self._receive, self._lost))

    def start(self, chosen: list[int], method: type[Method]) -> None:
        ports, code = self._placement.ports, cloudpickle.dumps(method)
        tickets = [Ticket(rank, self.post.key, self._patience, ports, code) for rank in range(len(chosen))]
        self.cards = self._launcher.start(chosen, tickets)
        for rank, card in enumerate(self.cards):
            try:
                if not card.problem:
                    self._call(lambda rank=rank, card=card: self.post.connect(rank, card.address, card.key))
            except zmq.ZMQError:
                problem = f"{card.address} is no address"
                raise InputError(problem, "Give a host's name or IP address.", key="--advertise") from None
        for rank, card in enumerate(self.cards):
            if card.problem:
                remedy = "Check --interface, and give --ports a free port for each process on a machine."
                raise InputError(f"{self._launcher.describe(rank)}: {card.problem}", remedy)

    def ask(self, do: str, orders: Callable[[int], dict[str, Any]] = lambda rank: {}) -> list[Any]:
        """Give each worker its order, and return their replies."""
        for rank in range(len(self.cards)):
            self._loop.call_soon_threadsafe(self.post.send, rank, control(do=do, **orders(rank)))
        replies = {}
        while len(replies) < len(self.cards):
            replies |= self.listen()
        return [replies[rank] for rank in range(len(self.cards))]

    def listen(self) -> dict[int, Any]:
        """Wait briefly for one message. Returns it if it is a reply. Raises `RunFailure` on a loss."""
        if self._failure:
            raise self._failure
        if self._stopping():
            self.post.patience = min(self._patience, _HASTE)
        try:
            rank, message = self._news.get(timeout=0.1)
        except queue.Empty:
            rank, message = RUNNER, {}
        if failure := self._failure_in(rank, message):
            self._failure = failure
            raise failure
        if message and "reply" not in message:
            self.on_news(rank, message)
        return {rank: message["reply"]} if "reply" in message else {}

    @property
    def slates(self) -> dict[int, Slate]:
        return self._launcher.slates

    @property
    def has_news(self) -> bool:
        return not self._news.empty()

    def close(self) -> None:
        for rank in self.post.channels:
            self._loop.call_soon_threadsafe(self.post.send, rank, control(do="quit"))
        time.sleep(0.05)  # for the word to leave; a worker that misses it quits on the silence
        self._call(self.post.close)
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()
        self._launcher.close()

    def _failure_in(self, rank: int, message: dict[str, Any]) -> RunFailure | None:
        for each in filter(self._launcher.ended, range(len(self.cards))):
            return self._blame(RUNNER, each)
        if "slip" in message:
            return BadMethod(*message["slip"])
        if "failure" in message:
            cause, remedy = message["failure"]
            return RunFailure(f"on {self._launcher.describe(rank)}, {cause}", remedy)
        return self._blame(rank, message["lost"]) if "lost" in message else None

    def _blame(self, witness: int, lost: int) -> WorkerLost:
        """The network is named last, when nothing else is known to have happened."""
        if known := self._launcher.explain(lost, self._call(lambda: self.post.absence(lost))):
            return known
        name, channel = self._launcher.describe(lost), self.post.channels[lost]
        silent = channel.trips and (
            witness == RUNNER or self._loop.time() - channel.heard > self._patience / 2
        )
        if not channel.trips:
            flags = "--interface, --advertise and --ports"
            cause = f"{name} cannot be reached at {self.cards[lost].address}; see {flags}"
        elif silent:
            cause = f"{name} has been silent for {self.post.patience:.3g} s: it is dead, hung or cut off"
        else:
            cause = f"{self._launcher.describe(witness)} and {name} cannot reach each other"
        loss = WorkerLost(cause, f"Check that machine and its network; {RESUME}")
        loss.shun = None if silent else name
        return loss

    def _call(self, function: Callable[[], T]) -> T:
        async def call() -> T:
            return function()

        return asyncio.run_coroutine_threadsafe(call(), self._loop).result()

    def _receive(self, rank: int, message: bytes) -> None:
        if message[:1] != CONTROL:
            raise FrameError("not a control message")
        self._news.put((rank, unpack(message[1:])))

    def _lost(self, rank: int) -> None:
        self._news.put((RUNNER, {"lost": rank}))
