"""Opens the compiled network that suits a plan."""

from collections.abc import Callable

from numba.core import event

from ..agents import Messenger
from ..clusters.engine import Engine
from ..clusters.plan import Plan
from ..clusters.snapshot import Snapshot
from . import cache
from .channel_queues import ChannelEngine
from .kernels import GENERAL, kernel_of
from .layout import ports_of
from .moving import MovingEngine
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


def refusal(plan: Plan) -> str | None:
    """Why the plan cannot run here, if it cannot."""
    if kernel_of(plan) is not GENERAL:
        return None
    if plan.conditions.expire and issubclass(plan.method, Messenger):
        return "an expired link changes its equations"
    if issubclass(plan.method, Messenger) and not plan.network.n.all():
        return "some of its agents hold no unknown"
    return plan.affine if isinstance(plan.affine, str) else None


def open_compiled(plan: Plan, snapshot: Snapshot, threads: int | None, say: Callable[[str], None]) -> Engine:
    with event.install_listener("numba:compile", _Herald(say)):
        ports = ports_of(plan)
        network = (
            ChannelEngine if plan.by_channel else RingEngine if suits(plan, ports.frame) else QueueEngine
        )
        engine = network(plan, ports, threads)
        engine.restore(snapshot)
    if cache.unsaved:
        say(
            f"Numba's cache cannot be saved ({cache.unsaved[0]}), so each start compiles again. "
            "Set NUMBA_CACHE_DIR to a writable folder with room."
        )
        cache.unsaved.clear()
    return MovingEngine(engine) if plan.drift else engine
