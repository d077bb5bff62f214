"""Starts workers as tasks on a Dask cluster. Dask only launches them; the run's traffic is ZeroMQ's."""

import contextlib
import ipaddress
import os
import re
import time
import uuid
from collections.abc import Iterator
from typing import Any

from ..clusters.engine import RunFailure
from ..inputs import InputError, suggest
from .placement import Placement
from .protocol import STARTUP, Card, Ticket, release


@contextlib.contextmanager
def connect(dask: Any, timeout: float) -> Iterator[Any]:
    """A client for an address or a scheduler file. The user's own client is left open."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "Dask is not installed", 'In the checkout, run: pip install ".[dask]"', key="--dask"
        ) from None
    if not isinstance(dask, str | os.PathLike):
        yield dask
        return
    dask = os.fspath(dask)
    # Dask would wait for a missing file for ever, and start a cluster of its own for an empty address.
    is_file = os.path.isfile(dask)
    if not (is_file or re.fullmatch(r"\S+:\d+/?|inproc://.+", dask)):
        remedy = "Give the address that `dask scheduler` prints, such as tcp://HOST:8786, or its file."
        raise InputError(f"{dask!r} is neither a file nor HOST:PORT", remedy, key="--dask")
    where: dict[str, Any] = {"scheduler_file" if is_file else "address": dask}
    try:
        client = Client(**where, timeout=timeout, set_as_default=False)
    except Exception as error:
        remedy = "Start `dask scheduler` and give the address that it prints, such as tcp://HOST:8786."
        raise InputError(f"no Dask scheduler answers at {dask}: {error}", remedy, key="--dask") from None
    try:
        yield client
    finally:
        with contextlib.suppress(Exception):  # the scheduler may be what was lost
            client.close(timeout=1)


def wait_for_workers(client: Any, wanted: int | None, timeout: float) -> list[dict[str, Any]]:
    """The cluster's workers, host by host. A number that is asked for gets longer to start."""
    deadline = time.monotonic() + (max(timeout, STARTUP) if wanted else timeout)
    while len(found := client.sync(client.scheduler.identity, n_workers=-1)["workers"]) < (wanted or 1):
        if time.monotonic() > deadline:
            cause = f"the Dask cluster has {len(found)} of the {wanted or 1} workers needed"
            raise RunFailure(
                cause, "Start `dask worker`, one per core. --workers N waits longer for late ones."
            )
        time.sleep(0.1)
    workers = [
        {"address": address, "name": str(each["name"]), "host": each["host"]}
        for address, each in found.items()
    ]
    return sorted(workers, key=lambda each: (each["host"], each["name"]))[:wanted]


def remote_call(target: str) -> Any:
    """A task that imports its function only on the worker, since the scheduler may lack duolayer."""

    def call(expected: str, *arguments: Any) -> Any:
        from pkgutil import resolve_name

        if (found := resolve_name("duolayer.remote.protocol:release")()) != expected:
            raise ImportError(f"it has duolayer {found}, and the runner has {expected}")
        return resolve_name(target)(*arguments)

    return call


class DaskWorkers:
    def __init__(self, dask: Any, placement: Placement) -> None:
        self._placement = placement
        self._futures: list[Any] = []
        with contextlib.ExitStack() as stack:
            self._client = stack.enter_context(connect(dask, placement.timeout))
            self._workers = wait_for_workers(self._client, placement.workers, placement.timeout)
            self.names = [each["name"] for each in self._workers]
            known = [*self.names, *(each["host"] for each in self._workers)]
            for name in set(placement.advertise) - set(known):
                raise InputError(f"there is no worker {name!r}", suggest(name, known), key="--advertise")
            self._stack = stack.pop_all()

    def start(self, chosen: list[int], tickets: list[Ticket]) -> list[Card]:
        self._workers = [self._workers[i] for i in chosen]
        topic, options = f"duolayer-{uuid.uuid4().hex}", self._placement
        for worker, ticket in zip(self._workers, tickets, strict=True):
            advertised = options.advertise.get(worker["name"]) or options.advertise.get(worker["host"])
            arguments = release(), tuple(ticket), options.interface, advertised, topic
            task = remote_call(f"{__name__}:work")
            self._futures.append(
                self._client.submit(task, *arguments, workers=[worker["address"]], pure=False)
            )
        deadline = time.monotonic() + STARTUP
        while True:
            cards = {rank: Card(*card) for _, (rank, card) in self._client.get_events(topic)}
            if not (waiting := [rank for rank in range(len(tickets)) if rank not in cards]):
                return [cards[rank] for rank in range(len(tickets))]
            for rank in waiting:
                if self._futures[rank].status == "error":
                    cause = f"{self.describe(rank)} cannot start: {self._futures[rank].exception()}"
                    raise RunFailure(cause, "Install the same duolayer on every machine.")
            alive = self._client.nthreads()
            for rank in waiting:
                if time.monotonic() > deadline or self._workers[rank]["address"] not in alive:
                    raise RunFailure(
                        f"{self.describe(rank)} did not start", "See that it is up and has a free thread."
                    )
            time.sleep(0.05)

    def describe(self, rank: int) -> str:
        worker = self._workers[rank]
        return f"worker {worker['name']}" + f" at {worker['address']}" * (worker["name"] != worker["address"])

    def ended(self, rank: int) -> str | None:
        return "has ended" if self._futures[rank].status == "error" else None

    def close(self) -> None:
        # Dask would run a task again if its worker came back.
        for future in self._futures:
            with contextlib.suppress(Exception):
                future.release()
        self._stack.close()


def work(fields: tuple, interface: str | None, advertised: str | None, topic: str) -> None:
    from distributed import get_worker
    from distributed.utils import get_ip_interface

    from .worker import serve

    ticket, worker = Ticket(*fields), get_worker()

    def announce(card: Card) -> None:
        worker.log_event(topic, [ticket.rank, list(card)])

    try:
        host = str(ipaddress.ip_address(interface)) if interface else worker.ip
    except ValueError:
        try:
            host = get_ip_interface(str(interface))
        except ValueError as error:
            announce(Card(release(), problem=str(error)))
            return
    serve(
        ticket, host, advertised or (worker.ip if host in ("0.0.0.0", "::") else host), announce, orphan=True
    )
