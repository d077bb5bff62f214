"""Where a sweep's runs are done: here, in a process per core, or on Dask. Each yields them as they end."""

import contextlib
import functools
import multiprocessing
import os
import pickle
import signal
import threading
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any

import cloudpickle

from ..clusters.engine import RunFailure
from ..scenarios.running.interrupt import Interrupt
from .job import Job, describe, failed

Todo = deque[tuple[int, dict[str, Any]]]
Done = Iterator[tuple[int, dict[str, Any]]]

_GRACE = 0.5  # seconds; a signal to a whole job reaches its processes one by one
_own: dict[str, Any] = {}  # in a pool's process: its job, and the flag that stops it


def here(job: Job, todo: Todo, interrupt: Interrupt) -> Done:
    for index, overrides in todo:
        if interrupt.requested:
            return
        yield index, job(overrides, interrupt)


def in_processes(job: Job, todo: Todo, count: int, interrupt: Interrupt) -> Done:
    context = multiprocessing.get_context("spawn")
    while todo and not interrupt.requested:
        stop = context.RawValue("b")  # an Event has a lock, which a process could die holding
        running: dict[Future, tuple[int, dict[str, Any]]] = {}
        others, members = set(multiprocessing.active_children()), set()
        with _deaf_to_the_terminal():
            pool = ProcessPoolExecutor(count, context, _prepare, (cloudpickle.dumps(job), stop))
        try:
            with pool:
                try:
                    while (todo or running) and not interrupt.requested:
                        while todo and len(running) < count + (count > 1):
                            with _deaf_to_the_terminal():
                                running[pool.submit(_do, todo[0][1])] = todo[0]
                            todo.popleft()
                            members |= set(multiprocessing.active_children()) - others
                        for future in wait(running, 0.1, FIRST_COMPLETED).done:
                            if isinstance(error := future.exception(), BrokenProcessPool):
                                raise error
                            yield (
                                running.pop(future)[0],
                                failed(describe(error)) if error else future.result(),
                            )
                finally:
                    stop.value = 1
        except BrokenProcessPool:
            time.sleep(0 if interrupt.requested else _GRACE)
            # One death takes the whole pool down. Alone, the run that caused it shows itself.
            for index, overrides in running.values():
                if count > 1:
                    yield from in_processes(job, deque([(index, overrides)]), 1, interrupt)
                else:
                    yield index, failed(_death(next((each.exitcode for each in members), None)))


def _death(code: int | None) -> str:
    if code is None or code >= 0:
        return "its process ended" + f" with exit code {code}" * (code is not None)
    hint = ", perhaps for want of memory" * (-code == getattr(signal, "SIGKILL", None))
    return f"its process was ended by signal {-code} ({signal.strsignal(-code)}){hint}"


@contextlib.contextmanager
def _deaf_to_the_terminal() -> Iterator[None]:
    """A process started in here inherits the mask, and leaves Ctrl-C and a hang-up to the sweep."""
    mask = getattr(signal, "pthread_sigmask", lambda *_: ())  # Windows has none
    before = mask(getattr(signal, "SIG_BLOCK", 0), {signal.SIGINT, getattr(signal, "SIGHUP", signal.SIGINT)})
    try:
        yield
    finally:
        mask(getattr(signal, "SIG_SETMASK", 0), before)


def _prepare(job: bytes, stop: Any) -> None:
    def follow_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent
        parent.join()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow_parent, daemon=True).start()
    # Unpickled by the first run, which can report what goes wrong with that.
    _own.update(job=functools.cache(lambda: pickle.loads(job)), stop=stop)


def _do(overrides: dict[str, Any]) -> dict[str, Any]:
    interrupt = Interrupt(lambda: bool(_own["stop"].value))
    interrupt.deferring = True
    row = _own["job"]()(overrides, interrupt)
    if interrupt.requested and not _own["stop"].value:
        # The run caught a signal to this process. Die of it, as between runs, and let the sweep judge.
        signal.raise_signal(signal.SIGTERM)
    return row


def on_dask(job: Job, todo: Todo, dask: Any, interrupt: Interrupt, timeout: float = 10) -> Done:
    from ..remote.on_dask import connect, remote_call, wait_for_workers
    from ..remote.protocol import release

    with connect(dask, timeout) as client:
        wait_for_workers(client, None, timeout)
        sent, task = client.submit(bytes, cloudpickle.dumps(job), pure=False), remote_call(f"{__name__}:work")
        running: dict[Any, int] = {}
        room = looked = 0.0
        try:
            while (todo or running) and not interrupt.requested:
                if time.monotonic() - looked > 1:  # workers may come and go
                    room, looked = 2 * len(wait_for_workers(client, None, timeout)), time.monotonic()
                while todo and len(running) < room:
                    index, overrides = todo.popleft()
                    running[client.submit(task, release(), sent, overrides, pure=False)] = index
                time.sleep(0.01)
                for future in [each for each in running if each.done()]:
                    yield running.pop(future), _row_from(future)
        except OSError as error:
            raise RunFailure(
                f"the Dask scheduler was lost: {error}", "Start it again, and resume the sweep."
            ) from None
        finally:
            for future in (sent, *running):
                future.release()


def _row_from(future: Any) -> dict[str, Any]:
    from distributed import KilledWorker

    if future.status == "cancelled":
        raise OSError("its tasks were cancelled")
    if future.status != "error":
        row = future.result()
        return failed("its Dask worker abandoned it") if row["status"] == "interrupted" else row
    if isinstance(error := future.exception(), ImportError):
        raise RunFailure(
            f"a Dask worker cannot run it: {error}", "Install the same duolayer on every machine."
        )
    if isinstance(error, KilledWorker):
        return failed("each Dask worker that took it died; their logs say if memory ran out")
    return failed(describe(error))


def work(job: bytes, overrides: dict[str, Any]) -> dict[str, Any]:
    """On a Dask worker. The run stops once nobody wants its result."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    return pickle.loads(job)(overrides, Interrupt(lambda: task.state == "cancelled"))
