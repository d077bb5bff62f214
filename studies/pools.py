"""Where a sweep's runs are done: here, in a process per core, or on Dask. Each yields them as they end."""

import contextlib
import multiprocessing
import os
import pickle
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any

import cloudpickle

from ..clusters.engine import RunFailure
from .job import Job, failed

Todo = deque[tuple[int, dict[str, Any]]]
Done = Iterator[tuple[int, dict[str, Any]]]

_LOST = "its process was lost, perhaps for want of memory"
_own: dict[str, Any] = {}  # in a pool's process: its job, and the flag that stops it


def here(job: Job, todo: Todo, stopping: Callable[[], bool]) -> Done:
    for index, overrides in todo:
        yield index, (row := job(overrides, stopping))
        if stopping() or row["status"] == "interrupted":
            return


def in_processes(job: Job, todo: Todo, count: int, stopping: Callable[[], bool]) -> Done:
    context = multiprocessing.get_context("spawn")
    while todo and not stopping():
        stop = context.Event()
        running: dict[Future, tuple[int, dict[str, Any]]] = {}
        try:
            with ProcessPoolExecutor(count, context, _prepare, (cloudpickle.dumps(job), stop)) as pool:
                try:
                    while (todo or running) and not stopping():
                        while todo and len(running) < count + (count > 1):
                            with _deaf_to_ctrl_c():
                                running[pool.submit(_do, todo[0][1])] = todo[0]
                            todo.popleft()
                        for future in wait(running, 0.1, FIRST_COMPLETED).done:
                            yield running[future][0], future.result()
                            del running[future]
                finally:
                    stop.set()
        except BrokenProcessPool:
            # One death takes the whole pool down. Alone, the run that caused it shows itself.
            for index, overrides in () if stopping() else running.values():
                yield from (
                    in_processes(job, deque([(index, overrides)]), 1, stopping)
                    if count > 1
                    else [(index, failed(_LOST))]
                )


@contextlib.contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """A process started in here inherits the mask, which covers it until `_prepare` has run."""
    mask = getattr(signal, "pthread_sigmask", lambda *_: ())  # Windows has none
    before = mask(getattr(signal, "SIG_BLOCK", 0), {signal.SIGINT})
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
    _own.update(job=pickle.loads(job), stop=stop)


def _do(overrides: dict[str, Any]) -> dict[str, Any]:
    return _own["job"](overrides, _own["stop"].is_set)


def on_dask(job: Job, todo: Todo, dask: Any, stopping: Callable[[], bool], timeout: float = 10) -> Done:
    from ..remote.on_dask import connect, remote_call, wait_for_workers
    from ..remote.protocol import release

    with connect(dask, timeout) as client:
        wait_for_workers(client, None, timeout)
        sent, task = client.submit(bytes, cloudpickle.dumps(job), pure=False), remote_call(f"{__name__}:work")
        running: dict[Any, int] = {}
        room = looked = 0.0
        try:
            while (todo or running) and not stopping():
                if time.monotonic() - looked > 1:  # workers may come and go
                    room, looked = 2 * len(wait_for_workers(client, None, timeout)), time.monotonic()
                while todo and len(running) < room:
                    index, overrides = todo.popleft()
                    running[client.submit(task, release(), sent, overrides, pure=False)] = index
                time.sleep(0.01)
                for future in [each for each in running if each.done()]:
                    if future.status == "error" and isinstance(error := future.exception(), ImportError):
                        raise RunFailure(
                            f"a Dask worker cannot run it: {error}",
                            "Install the same duolayer on every machine.",
                        )
                    if future.status == "cancelled":
                        raise OSError("its tasks were cancelled")
                    yield (
                        running.pop(future),
                        future.result() if future.status == "finished" else failed(_LOST),
                    )
        except OSError as error:
            raise RunFailure(
                f"the Dask scheduler was lost: {error}", "Start it again, and resume the sweep."
            ) from None
        finally:
            for future in (sent, *running):
                future.release()


def work(job: bytes, overrides: dict[str, Any]) -> dict[str, Any]:
    """On a Dask worker. The run stops once nobody wants its result."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    return pickle.loads(job)(overrides, lambda: task.state == "cancelled")
