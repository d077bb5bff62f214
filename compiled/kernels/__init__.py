"""A kernel for any affine method, and hand-tuned ones for some. The conformance tests bind them all."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ...agents import Method
from ...agents.methods.admm import Admm
from ...agents.methods.flow import Flow
from ...agents.methods.momentum import Momentum
from ...agents.methods.projection import Projection
from ...clusters.plan import Plan
from ..layout import Rules
from . import admm, affine, flow, projection


class Kernel(NamedTuple):
    tabulate: Callable[[Plan, Rules], Rules]
    update: Any
    emit: Any = None  # needed only for payloads other than x and z
    echoes: bool = True  # whether what no link carries must echo the agent's own, or else stay zero


GENERAL = Kernel(affine.tabulate, affine.update, affine.emit)
BY_HAND: dict[type[Method], Kernel] = {
    Flow: Kernel(flow.tabulate, flow.plain),
    Momentum: Kernel(flow.tabulate, flow.heavy_ball),
    Admm: Kernel(admm.tabulate, admm.update, admm.emit, echoes=False),
    Projection: Kernel(projection.tabulate, projection.update),
}
