"""Starts workers as tasks on a Dask cluster. Dask only launches them; the run's traffic is ZeroMQ's."""

import contextlib
import inspect
import ipaddress
import logging
import os
import platform
import re
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from ..clusters.engine import RunFailure, WorkerLost
from ..inputs import InputError, suggest
from .placement import Placement
from .protocol import RESUME, STARTUP, Card, Ticket, release
from .versions import check_python
from .waiting import looks

_SAME = "Install the same duolayer on every machine, and restart the workers."
_FREE = "It needs a free thread, and must not be paused for want of memory."
_log = logging.getLogger("duolayer")
_checked: set[tuple[str, str]] = set()  # the processes known to match, each with our release


@contextlib.contextmanager
def connect(dask: Any, timeout: float) -> Iterator[Any]:
    """A client for an address or a scheduler file. The user's own client is left open."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("Dask is not installed", "Run: pip install distributed", key="--dask") from None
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


def wait_for_workers(
    client: Any,
    wanted: int | None,
    timeout: float,
    warn: Callable[[str], None] = _log.warning,
) -> list[dict[str, Any]]:
    """The cluster's workers, host by host, once they match the runner. A number asked for gets longer."""
    seconds, found = max(timeout, STARTUP) if wanted else timeout, []

    def lack() -> str:
        return f"the Dask cluster has {len(found)} of the {wanted or 1} workers needed"

    for _ in looks(seconds, lambda: warn(f"Waiting up to {seconds:g} s: {lack()}.")):
        if len(found := _workers(client, STARTUP)) >= (wanted or 1):
            _check(client, found[:wanted], timeout)
            return found[:wanted]
    raise RunFailure(lack(), "Start `dask worker`, one per core. --workers N waits longer for late ones.")


def _remaining(
    client: Any, placement: Placement, shunned: set[str | None], warn: Callable[[str], None]
) -> list[dict[str, Any]]:
    """The workers that answer. The scheduler goes on listing a lost machine's for minutes."""

    def answers(worker: dict[str, Any]) -> bool:
        with contextlib.suppress(Exception):
            return bool(
                client.run(
                    platform.python_version,
                    workers=[worker["address"]],
                    callback_timeout=placement.timeout / 2,
                )
            )
        return False

    for _ in looks(STARTUP, lambda: warn(f"Waiting up to {STARTUP:g} s for a Dask worker to return.")):
        listed = _workers(client, placement.timeout)
        with ThreadPoolExecutor(64) as threads:
            alive = [
                each for each, answer in zip(listed, threads.map(answers, listed), strict=True) if answer
            ]
        if found := ([each for each in alive if _describe(each) not in shunned] or alive)[
            : placement.workers
        ]:
            _check(client, found, placement.timeout)
            return found
    raise RunFailure(f"no Dask worker returned within {STARTUP:g} s", f"Start `dask worker`; {RESUME}")


def _workers(client: Any, timeout: float) -> list[dict[str, Any]]:
    # From distributed 2025.4 on, only a few are listed unless all are asked for.
    every = {"n_workers": -1} if "n_workers" in inspect.signature(client.scheduler_info).parameters else {}
    found = client.sync(client.scheduler.identity, callback_timeout=timeout, **every)["workers"]
    workers = [
        {
            "address": address,
            "name": str(each["name"]),
            "host": each["host"],
            # A restarted worker may keep its address and name, but not its scratch folder.
            "process": f"{address} {each['local_directory']}",
        }
        for address, each in found.items()
    ]
    return sorted(workers, key=lambda each: (each["host"], each["name"]))


def _describe(worker: dict[str, Any]) -> str:
    return f"worker {worker['name']}" + f" at {worker['address']}" * (worker["name"] != worker["address"])


def _check(client: Any, workers: list[dict[str, Any]], timeout: float) -> None:
    """Compare versions with the new ones. One that does not answer is no mismatch, and is asked again."""
    new = {each["address"]: each for each in workers if (each["process"], release()) not in _checked}

    def ask(addresses: Iterable[str], *call: Any) -> dict[str, Any]:
        with contextlib.suppress(TimeoutError):
            if addresses := list(addresses):
                answers = client.run(*call, workers=addresses, on_error="return", callback_timeout=timeout)
                return {at: answer for at, answer in answers.items() if not isinstance(answer, OSError)}
        return {}

    if not new:
        return
    # This function is pickled by its name, so any Python can answer. The scheduler unpickles tasks too.
    pythons = ask(new, platform.python_version)
    check_python(
        {_describe(new[address]): answer for address, answer in pythons.items() if isinstance(answer, str)}
    )
    check_python({"the Dask scheduler": client.run_on_scheduler(platform.python_version)})
    for address, answer in ask(pythons, remote_call("builtins:bool"), release()).items():
        if isinstance(answer, Exception):
            raise RunFailure(f"{_describe(new[address])} cannot be used: {answer}", _SAME)
        _checked.add((new[address]["process"], release()))


def remote_call(target: str) -> Any:
    """A task that imports its function only on the worker, since the scheduler may lack duolayer."""

    def call(expected: str, *arguments: Any) -> Any:
        from pkgutil import resolve_name

        if (found := resolve_name("duolayer.remote.protocol:release")()) != expected:
            raise ImportError(f"it has duolayer {found}, and the runner has {expected}")
        return resolve_name(target)(*arguments)

    return call


@contextlib.contextmanager
def _through_scheduler() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise WorkerLost(f"the Dask scheduler was lost: {error}", f"Start it again; {RESUME}") from None


class DaskWorkers:
    def __init__(
        self, dask: Any, placement: Placement, warn: Callable[[str], None], losses: list[WorkerLost]
    ) -> None:
        self._placement = placement
        self._warn = warn
        self._futures: list[Any] = []
        self.slates = {}
        with contextlib.ExitStack() as stack:
            self._client = stack.enter_context(connect(dask, placement.timeout))
            with _through_scheduler():
                self._earlier_kills = self._kills(STARTUP)
                if losses:
                    self._workers = _remaining(self._client, placement, {each.shun for each in losses}, warn)
                else:
                    self._workers = wait_for_workers(self._client, placement.workers, placement.timeout, warn)
            self.names = [each["name"] for each in self._workers]
            known = [*self.names, *(each["host"] for each in self._workers)]
            for name in () if losses else set(placement.advertise) - set(known):
                raise InputError(f"there is no worker {name!r}", suggest(name, known), key="--advertise")
            self._stack = stack.pop_all()

    @_through_scheduler()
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
        waiting: list[int] = []

        def explain() -> None:
            self._warn(f"Waiting up to {STARTUP:g} s for {self.describe(waiting[0])} to start. {_FREE}")

        for _ in looks(STARTUP, explain):
            cards = {rank: Card(*card) for _, (rank, card) in self._client.get_events(topic)}
            if not (waiting := [rank for rank in range(len(tickets)) if rank not in cards]):
                return [cards[rank] for rank in range(len(tickets))]
            alive = {each["process"] for each in _workers(self._client, STARTUP)}
            for rank in waiting:
                gone = self.ended(rank) or self._workers[rank]["process"] not in alive
                if gone and (loss := self.explain(rank, 0)):
                    raise loss
        raise RunFailure(f"{self.describe(waiting[0])} did not start within {STARTUP:g} s", _FREE)

    def describe(self, rank: int) -> str:
        return _describe(self._workers[rank])

    def ended(self, rank: int) -> bool:
        return self._futures[rank].status == "error"

    def explain(self, rank: int, absence: float) -> WorkerLost | None:
        name, worker = self.describe(rank), self._workers[rank]
        with contextlib.suppress(Exception):  # the scheduler may be out of reach too
            if worker["process"] not in {each["process"] for each in _workers(self._client, 1)}:
                time.sleep(0.2)  # its nanny's word may come after the news of its end
                if any(address == worker["address"] for _, address in self._kills(1) - self._earlier_kills):
                    remedy = f"Raise `dask worker --memory-limit`, or use more workers; {RESUME}"
                    return WorkerLost(f"{name} was killed by Dask for exceeding its memory limit", remedy)
                remedy = f"See its log; {RESUME}"
                return WorkerLost(f"{name} has left the Dask cluster, or was restarted", remedy)
            if self.ended(rank):
                error = self._futures[rank].exception(1)
                remedy = _SAME if isinstance(error, ImportError) else f"See its log; {RESUME}"
                return WorkerLost(f"on {name}, the task raised {type(error).__name__}: {error}", remedy)
        if absence:
            cause = f"the runner was suspended or stalled for {absence:.3g} s, so its workers gave it up"
            return WorkerLost(cause, f"A longer --timeout allows for such a pause; {RESUME}")
        return None

    def close(self) -> None:
        # This ends a task that the runner never reached, and one that Dask ran again on a restarted worker.
        for future in self._futures:
            with contextlib.suppress(Exception):
                future.release()
        self._stack.close()

    def _kills(self, timeout: float) -> set[tuple[float, str]]:
        """When Dask has killed which worker for its memory."""
        client = self._client
        events = client.sync(client.scheduler.events, topic="worker-restart-memory", callback_timeout=timeout)
        return {(when, event["worker"]) for when, event in events}


def work(fields: tuple, interface: str | None, advertised: str | None, topic: str) -> None:
    from distributed import get_worker
    from distributed.utils import get_ip_interface

    from .worker import serve

    ticket, worker = Ticket(*fields), get_worker()
    task = worker.state.tasks[worker.get_current_task()]

    def announce(card: Card) -> None:
        worker.log_event(topic, [ticket.rank, list(card)])

    try:
        host = str(ipaddress.ip_address(interface)) if interface else worker.ip
    except ValueError:
        try:
            host = get_ip_interface(str(interface))
        except ValueError as error:
            announce(Card(problem=str(error)))
            return
    advertised = advertised or (worker.ip if host in ("0.0.0.0", "::") else host)
    serve(ticket, host, advertised, announce, abandoned=lambda: task.state == "cancelled")
