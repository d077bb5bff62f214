"""One process's TCP connections to the others of a run: encrypted, authenticated and reliable.

Each process makes its own CURVE key pair, whose secret half never leaves its memory. It admits
only the public keys that it was told of. Whatever else comes is counted and dropped.
"""

import asyncio
import contextlib
import math
import sys
import time
from collections.abc import Callable
from functools import partial

import zmq
from zmq.utils import z85
from zmq.utils.monitor import parse_monitor_message

from .channel import Channel
from .frames import MAX_FRAME, Frame, FrameError
from .sockets import Watch, new_socket

_REFUSALS = zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL


class Post:
    """`receive(rank, message)` gets each peer's messages once and in order, and may raise `FrameError`.

    `lost(rank)` is called when a peer has been silent for `patience` seconds.
    """

    def __init__(
        self, rank: int, patience: float, receive: Callable[[int, bytes], None], lost: Callable[[int], None]
    ) -> None:
        self.channels: dict[int, Channel] = {}
        self.strangers = 0
        self.malformed = 0
        self.patience = patience
        self._absence = -math.inf, 0.0  # when this process last came back from a long one, and its length
        public, self._secret = zmq.curve_keypair()
        self.key = public.decode()
        self._rank = rank
        self._receive = receive
        self._lost = lost
        self._loop = asyncio.get_running_loop()
        self._context = zmq.Context()
        self._watches: list[Watch] = []
        self._allowed: dict[bytes, int] = {}
        self._routes: dict[int, bytes] = {}
        self._router: Watch | None = None
        self._interval = min(0.2, patience / 10)
        self._beaten = self._loop.time(), _elapsed()
        self._timer = self._loop.call_soon(self._beat)

    def listen(self, host: str, ports: range | None) -> int:
        """Bind to the first free port of the range, or to any. Raises `OSError` if that fails."""
        gate = new_socket(self._context, zmq.REP)
        gate.bind("inproc://zeromq.zap.01")
        self._watch(gate, partial(self._admit, gate))
        router = self._socket(zmq.ROUTER)
        router.curve_server = True
        router.zap_domain = b"duolayer"
        router.router_mandatory = True
        router.ipv6 = ":" in host
        self._watch(router.get_monitor_socket(_REFUSALS), self._refused)
        self._router = self._watch(router, self._routed)
        problem = ""
        for port in ports or ["*"]:
            try:
                router.bind(endpoint(host, port))
            except zmq.ZMQError as error:
                problem = zmq.strerror(error.errno or 0)
            else:
                return int(router.get_string(zmq.LAST_ENDPOINT).rpartition(":")[2])
        where = f"ports {ports[0]}-{ports[-1]}" if ports else "any port"
        raise OSError(f"cannot listen on {host}, {where}: {problem}")

    def expect(self, rank: int, key: str, within: float) -> None:
        """Admit the peer with this public key, which must first be heard `within` so many seconds."""
        self._allowed[z85.decode(key.encode())] = rank
        self._open(rank, partial(self._reply, rank), within)

    def connect(self, rank: int, address: str, key: str) -> None:
        dealer = self._socket(zmq.DEALER)
        dealer.curve_serverkey = key.encode()
        dealer.ipv6 = "[" in address
        dealer.connect_timeout = round(self.patience * 250)
        watch = self._watch(dealer, lambda parts: self._take(parts, rank))
        dealer.connect(address)

        def transmit(frame: bytes) -> None:
            with contextlib.suppress(zmq.Again):  # the channel makes up for any loss
                dealer.send(frame, zmq.NOBLOCK)
            watch.poke()

        self._open(rank, transmit, self.patience)

    def send(self, rank: int, message: bytes) -> None:
        self.channels[rank].send(message)

    def absence(self, rank: int) -> float:
        """For how long this process stood still, if that can be why the peer has since fallen silent."""
        back, seconds = self._absence
        return seconds if self.channels[rank].heard < back + self.patience / 2 else 0.0

    def close(self) -> None:
        self._timer.cancel()
        for watch in reversed(self._watches):
            watch.close()
        self._context.destroy(linger=0)

    def _socket(self, kind: int) -> zmq.Socket:
        socket = new_socket(self._context, kind)
        socket.curve_secretkey = self._secret
        socket.curve_publickey = self.key.encode()
        socket.maxmsgsize = MAX_FRAME + 64  # CURVE's own envelope
        # TCP backs off for longer and longer after a break; a fresh connection is quicker.
        socket.heartbeat_ivl = round(self.patience * 125)
        socket.heartbeat_timeout = round(self.patience * 375)
        return socket

    def _watch(self, socket: zmq.Socket, handle: Callable[[list[bytes]], None]) -> Watch:
        self._watches.append(Watch(socket, handle))
        return self._watches[-1]

    def _open(self, rank: int, transmit: Callable[[bytes], None], within: float) -> None:
        self.channels[rank] = Channel(self._rank, transmit, self._loop.time() + within - self.patience)
        self.channels[rank].beat(self._loop.time())

    def _admit(self, gate: zmq.Socket, request: list[bytes]) -> None:
        """Answer ZeroMQ's authentication protocol, ZAP (RFC 27)."""
        known = request[5] == b"CURVE" and request[6] in self._allowed
        gate.send_multipart([b"1.0", request[1], b"200" if known else b"400", b"", b"", b""])

    def _refused(self, event: list[bytes]) -> None:
        self.strangers += bool(parse_monitor_message(event)["event"] & _REFUSALS)

    def _routed(self, parts: list[bytes]) -> None:
        self._take(parts[1:], route=parts[0])

    def _take(self, parts: list[bytes], rank: int | None = None, route: bytes | None = None) -> None:
        try:
            frame = Frame.decode(parts[0])
            senders = self._allowed.values() if rank is None else (rank,)
            if len(parts) != 1 or frame.sender not in senders:
                raise FrameError("a frame from the wrong sender")
            if route:
                self._routes[frame.sender] = route
            message = self.channels[frame.sender].receive(frame, self._loop.time())
            if message is not None:
                self._receive(frame.sender, message)
        except FrameError:
            self.malformed += 1

    def _reply(self, rank: int, frame: bytes) -> None:
        if self._router and rank in self._routes:
            with contextlib.suppress(zmq.ZMQError):  # no route just now; the channel makes up for it
                self._router.socket.send_multipart([self._routes[rank], frame], zmq.NOBLOCK)
            self._router.poke()

    def _beat(self) -> None:
        before, self._beaten = self._beaten, (self._loop.time(), _elapsed())
        now, away = self._beaten[0], self._beaten[1] - before[1]
        if away > 0.75 * self.patience:
            self._absence = now, away
        # While this process was busy it could hear nobody, and that is not the others' silence.
        deaf = now - before[0] - self._interval
        self._timer = self._loop.call_later(self._interval, self._beat)
        for rank, channel in list(self.channels.items()):
            if deaf > self._interval and channel.heard < now:
                channel.heard = min(channel.heard + deaf, now)
            channel.beat(now)
            if now - channel.heard > self.patience:
                self._lost(rank)


def _elapsed() -> float:
    """Seconds on a clock that, unlike the loop's, goes on while the machine sleeps."""
    return time.clock_gettime(time.CLOCK_BOOTTIME) if sys.platform == "linux" else time.time()


def endpoint(host: str, port: int | str) -> str:
    return f"tcp://[{host}]:{port}" if ":" in host else f"tcp://{host}:{port}"
