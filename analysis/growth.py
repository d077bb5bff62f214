"""How fast a method's slowest mode decays, or its worst one grows, from a long run without b.

It follows the size of single steps. Those leave out the neutral modes, and weigh each other mode
by its speed, so a slowly growing oscillation stands out from modes that merely decay slowly.
"""

from dataclasses import replace

import numpy as np

from ..clusters.engine import Engine
from ..clusters.plan import Conditions, Plan
from ..transport import draws
from ..transport.faults import PROFILE, Profile
from ..transport.outages import Outages

_POINTS = 64  # in each block of steps
_GOLDEN = (5**0.5 - 1) / 2


def homogeneous(plan: Plan, lags: np.ndarray) -> Plan:
    """The plan with b = 0, a random start, and no fault but a constant lag on each link."""
    network, period = plan.network, plan.conditions.period
    values, profile_of = np.unique(np.append(lags, lags[:1] if len(lags) else 0), return_inverse=True)
    paces = np.zeros_like(plan.conditions.paces)
    paces["period"] = period
    conditions = Conditions(
        seed=0,
        period=period,
        expire=0,
        profiles=np.array([tuple(Profile(offset=lag * period)) for lag in values.tolist()], PROFILE),
        profile_of=profile_of[:-1],
        samples=np.empty(0),
        outages=Outages.of(network.links, []),
        crashes=Outages.of(network.agents, []),
        paces=paces,
    )
    x0, z0 = np.split(draws.normals(0, draws.PROBE, len(plan.x0) + len(plan.z0)), [len(plan.x0)])
    return replace(plan, b=np.zeros_like(plan.b), x0=x0, z0=z0, conditions=conditions)


def decay_per_step(engine: Engine, lag: int, budget: int) -> tuple[float, float]:
    """The rate, negative for growth, and the least rate that this run could tell from zero."""
    middles, levels, step = [], [], 0
    while step < budget or len(levels) < 8:
        length = max(step // 6, 4 * lag, 4)
        # Uneven gaps, or an oscillation could hide between the samples.
        points = step + 1 + 2 * np.unique((np.arange(_POINTS) * _GOLDEN % 1 * (length // 2)).astype(int))
        xs, _ = engine.advance(np.column_stack([points, points + 1]).ravel().tolist())
        step = int(points[-1]) + 1
        move = float(np.sqrt(np.mean(np.square(xs[1::2] - xs[::2]))))
        if not 1e-13 * max(np.abs(xs[-1]).max(), 1e-100) < move < 1e100:
            break
        middles.append(points.mean())
        levels.append(np.log(move))
        if levels[-1] > min(levels) + 25 and len(levels) >= 8:
            break
    if len(levels) < 2:  # over within a block or two
        return (30 if move < 1 else -230) / step, 0.0
    late = min(int(np.searchsorted(middles, middles[-1] / 2)), len(middles) - 2)
    return -float(np.polyfit(middles[late:], levels[late:], 1)[0]), 0.2 / step
