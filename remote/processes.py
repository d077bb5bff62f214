"""Starts workers as processes of this machine, on loopback. Run as a module, it is such a worker.

A worker's standard input is its lifeline: when the runner dies, however, that closes and it exits.
"""

import contextlib
import json
import os
import pickle
import subprocess
import sys
import threading
import time

from ..clusters.engine import RunFailure
from .protocol import Card, Ticket


class Processes:
    def __init__(self, count: int, startup: float) -> None:
        self._startup = startup
        self.names = [str(i) for i in range(count)]
        self._children: list[subprocess.Popen[bytes]] = []

    def start(self, chosen: list[int], tickets: list[Ticket]) -> list[Card]:
        # A session of its own keeps Ctrl-C for the runner to handle.
        command, pipe = [sys.executable, "-P", "-m", __name__], subprocess.PIPE
        try:
            for _ in tickets:
                child = subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True)
                self._children.append(child)
            for child, ticket in zip(self._children, tickets, strict=True):
                assert child.stdin
                pickle.dump((sys.path, tuple(ticket)), child.stdin)
                child.stdin.flush()
        except OSError as error:
            raise RunFailure(f"the processes cannot be started: {error}", "Use fewer processes.") from None
        deadline = time.monotonic() + self._startup
        return [self._card(rank, deadline) for rank in range(len(tickets))]

    def describe(self, rank: int) -> str:
        return f"process {rank} (pid {self._children[rank].pid})"

    def ended(self, rank: int) -> str | None:
        if (code := self._children[rank].poll()) is None:
            return None
        return f"was killed by signal {-code}" if code < 0 else f"exited with code {code}"

    def close(self) -> None:
        for child in self._children:
            child.kill()  # it has nothing to save, and may be hung
        for child in self._children:
            with contextlib.suppress(OSError):
                child.communicate()

    def _card(self, rank: int, deadline: float) -> Card:
        child = self._children[rank]
        assert child.stdout
        alarm = threading.Timer(deadline - time.monotonic(), child.kill)  # ends the read if the child hangs
        alarm.start()
        try:
            line = child.stdout.readline()
        finally:
            alarm.cancel()
        if line:
            return Card(*json.loads(line))
        child.wait()
        if time.monotonic() >= deadline:
            cause = f"{self.describe(rank)} did not start within {self._startup:g} s"
            raise RunFailure(cause, "Use fewer processes, or a longer --timeout.")
        raise RunFailure(f"{self.describe(rank)} {self.ended(rank)} while starting", "See its message above.")


def _work() -> None:
    sys.path[:], ticket = pickle.load(sys.stdin.buffer)
    cards = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # whatever a plug-in prints must not pass for a result

    def hold_lifeline() -> None:
        os.read(0, 1)
        os._exit(0)

    threading.Thread(target=hold_lifeline, daemon=True).start()
    from .worker import serve

    serve(
        Ticket(*ticket),
        "127.0.0.1",
        "127.0.0.1",
        lambda card: print(json.dumps(card), file=cards, flush=True),
        False,
    )


if __name__ == "__main__":
    _work()
