"""A kernel for any affine method, and hand-tuned ones for some. The conformance tests bind them all."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...agents import Method
from ...agents.methods.admm import Admm
from ...agents.methods.flow import Flow
from ...agents.methods.momentum import Momentum
from ...agents.methods.projection import Projection
from ...clusters.plan import Plan
from ..layout import Rules
from . import admm, affine, flow, projection


def _moves_b(plan: Plan, rules: Rules) -> Callable[[np.ndarray], Any]:
    return lambda change: np.add(plan.b, change, out=rules.b[: len(change)])


class Kernel(NamedTuple):
    tabulate: Callable[[Plan, Rules], Rules]
    update: Any
    emit: Any = None  # needed only for payloads other than x and z
    mover: Any = _moves_b  # makes what takes a change of b in; None if it cannot
    echoes: bool = True  # whether what no link carries must echo the agent's own, or else stay zero


GENERAL = Kernel(affine.tabulate, affine.update, affine.emit, affine.mover)
BY_HAND: dict[type[Method], Kernel] = {
    Flow: Kernel(flow.tabulate, flow.plain),
    Momentum: Kernel(flow.tabulate, flow.heavy_ball),
    Admm: Kernel(admm.tabulate, admm.update, admm.emit, echoes=False),
    Projection: Kernel(projection.tabulate, projection.update, mover=None),
}


def kernel_of(plan: Plan) -> Kernel:
    kernel = BY_HAND.get(plan.method, GENERAL)
    return GENERAL if plan.drift and not kernel.mover else kernel
