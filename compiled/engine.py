"""Opens the compiled network that suits a plan."""

from collections.abc import Callable

from numba.core import event

from ..clusters.engine import Engine
from ..clusters.plan import Plan
from ..clusters.snapshot import Snapshot
from . import cache
from .layout import frame_layout
from .queues import QueueEngine
from .ring import RingEngine, suits


class _Herald(event.Listener):
    """Explains the pause, once, when the cache does not have what is needed."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self._say: Callable[[str], None] | None = say

    def on_start(self, event: object) -> None:
        if self._say:
            self._say("Compiling the engine. This is done once, and takes up to a minute.")
        self._say = None

    def on_end(self, event: object) -> None:
        pass


def open_compiled(plan: Plan, snapshot: Snapshot, threads: int | None, say: Callable[[str], None]) -> Engine:
    with event.install_listener("numba:compile", _Herald(say)):
        engine = (RingEngine if suits(plan, frame_layout(plan)[0]) else QueueEngine)(plan, threads)
        engine.restore(snapshot)
    if cache.unsaved:
        say(
            f"Numba's cache cannot be saved ({cache.unsaved[0]}), so each start compiles again. "
            "Set NUMBA_CACHE_DIR to a writable folder with room."
        )
        cache.unsaved.clear()
    return engine
