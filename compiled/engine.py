"""Opens the compiled network that suits a plan."""

import contextlib
from collections.abc import Callable, Iterator

from numba.core import event

from ..agents import Messenger
from ..clusters.engine import Engine
from ..clusters.plan import Plan
from ..clusters.snapshot import Snapshot
from . import cache
from .base import Compiled
from .channel_queues import ChannelEngine
from .kernels import GENERAL, kernel_of
from .layout import ports_of
from .queues import QueueEngine
from .ring import RingEngine
from .ring_tables import suits


class _Herald(event.Listener):
    """Explains the pause, once, when the cache does not have what is needed."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self._say: Callable[[str], None] | None = say

    def on_start(self, event: object) -> None:
        if self._say:
            self._say("Compiling the engine for this method and network. It is kept for later runs.")
        self._say = None

    def on_end(self, event: object) -> None:
        pass


def refusal(plan: Plan) -> str | None:
    """Why the plan cannot run here, if it cannot."""
    if kernel_of(plan) is not GENERAL:
        return None
    if plan.conditions.expire and issubclass(plan.method, Messenger):
        return "an expired link changes its equations"
    if issubclass(plan.method, Messenger) and not plan.network.n.all():
        return "some of its agents hold no unknown"
    return plan.affine if isinstance(plan.affine, str) else None


def takes_ring(plan: Plan) -> bool:
    return not plan.by_channel and suits(plan, ports_of(plan).frame)


def open_compiled(plan: Plan, snapshot: Snapshot, threads: int | None, say: Callable[[str], None]) -> Engine:
    with heralded(say):
        engine = network_of(plan, None, threads)
        engine.restore(snapshot)
    return engine


def network_of(plan: Plan, ring: bool | None, threads: int | None) -> Compiled:
    """All parts of a plan must take the same kind, so they are told."""
    ports = ports_of(plan)
    ring = suits(plan, ports.frame) if ring is None else ring
    return (ChannelEngine if plan.by_channel else RingEngine if ring else QueueEngine)(plan, ports, threads)


@contextlib.contextmanager
def heralded(say: Callable[[str], None]) -> Iterator[None]:
    with event.install_listener("numba:compile", _Herald(say)):
        yield
    if cache.unsaved:
        say(
            f"Numba's cache cannot be saved ({cache.unsaved[0]}), so each start compiles again. "
            "Set NUMBA_CACHE_DIR to a writable folder with room."
        )
        cache.unsaved.clear()
