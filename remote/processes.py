"""Starts workers as processes of this machine, on loopback. Run as a module, it is such a worker.

A worker's standard input is its lifeline: when the runner dies, however, that closes and it exits.
"""

import contextlib
import gc
import json
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from ..clusters import signals, streams
from ..clusters.engine import RunFailure, WorkerLost
from .protocol import RESUME, Card, Ticket
from .slate import Slate
from .waiting import looks


class Processes:
    def __init__(self, count: int, startup: float, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._startup = startup
        self.names = [str(i) for i in range(count)]
        self.slates: dict[int, Slate] = {}
        self._children: list[subprocess.Popen[bytes]] = []

    def start(self, chosen: list[int], tickets: list[Ticket]) -> list[Card]:
        command, pipe = [sys.executable, "-P", "-m", __name__], subprocess.PIPE
        # A session of its own keeps Ctrl-C for the runner to handle. Windows has only groups.
        group = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
        try:
            for rank in range(len(tickets)):
                if slate := Slate.new():
                    self.slates[rank], tickets[rank] = slate, tickets[rank]._replace(slate=slate.descriptor)
                child = subprocess.Popen(
                    command,
                    stdin=pipe,
                    stdout=pipe,
                    start_new_session=True,
                    creationflags=group,
                    pass_fds=[slate.descriptor] if slate else (),
                )
                self._children.append(child)
            for child, ticket in zip(self._children, tickets, strict=True):
                assert child.stdin
                pickle.dump((sys.path, tuple(ticket)), child.stdin)
                child.stdin.flush()
        except OSError as error:
            raise RunFailure(f"the processes cannot be started: {error}", "Use fewer processes.") from None
        return self._cards()

    def describe(self, rank: int) -> str:
        return f"process {rank} (pid {self._children[rank].pid})"

    def ended(self, rank: int) -> bool:
        return self._children[rank].poll() is not None

    def explain(self, rank: int, absence: float) -> WorkerLost | None:
        if not self.ended(rank):
            return None
        return WorkerLost(self._ending(rank), f"See its message, if any, or the system's log. {RESUME}")

    def close(self) -> None:
        for child in self._children:
            child.kill()  # it has nothing to save, and may be hung
        for child in self._children:
            with contextlib.suppress(OSError):
                child.communicate()
        while self.slates:
            self.slates.popitem()[1].close()

    def _ending(self, rank: int) -> str:
        code = self._children[rank].wait()
        number = code - 128 if 128 < code < 192 else -code
        how = f"was killed by signal {number}" if number > 0 else f"exited with code {code}"
        return f"{self.describe(rank)} {how}"

    def _cards(self) -> list[Card]:
        reader, cards = ThreadPoolExecutor(1), []
        lines = [reader.submit(child.stdout.readline) for child in self._children if child.stdout]
        reader.shutdown(wait=False)
        waiting = f"Waiting up to {self._startup:g} s for the processes to start."
        for _ in looks(self._startup, lambda: self._warn(waiting)):
            while lines[len(cards)].done():
                if not (line := lines[len(cards)].result()):
                    raise WorkerLost(f"{self._ending(len(cards))} while starting", "See its message above.")
                cards.append(Card(*json.loads(line)))
                if len(cards) == len(lines):
                    return cards
        cause = f"{self.describe(len(cards))} did not start within {self._startup:g} s"
        raise RunFailure(cause, "Use fewer processes, or a longer --timeout.")


def _work() -> None:
    gc.set_threshold(20_000)  # as the command does
    sys.path[:], fields = pickle.load(sys.stdin.buffer)
    ticket, cards = Ticket(*fields), os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # whatever a plug-in prints must not pass for a result

    def hold_lifeline() -> None:
        os.read(0, 1)
        os._exit(0)

    def linger(number: int, _: object) -> None:
        # A batch system signals the runner too, which needs this process for its checkpoint.
        threading.Timer(ticket.patience, os._exit, [128 + number]).start()

    signals.catch(linger)
    threading.Thread(target=hold_lifeline, daemon=True).start()
    from .worker import serve

    with streams.lasting(results=False):
        serve(
            ticket,
            "127.0.0.1",
            "127.0.0.1",
            lambda card: print(json.dumps(card), file=cards, flush=True),
            None,
        )


if __name__ == "__main__":
    _work()
