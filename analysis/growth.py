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


def homogeneous(plan: Plan) -> Plan:
    """The plan with b = 0 and a random start."""
    x0, z0 = np.split(draws.normals(0, draws.PROBE, len(plan.x0) + len(plan.z0)), [len(plan.x0)])
    return replace(plan, b=np.zeros_like(plan.b), x0=x0, z0=z0, drift=None)


def lagged(plan: Plan, lags: np.ndarray) -> Plan:
    """The plan with no fault but a constant lag on each link."""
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
    return plan.under(conditions)


def decay_per_step(engine: Engine, lag: int, budget: int) -> tuple[float, int]:
    """The rate, negative for growth, and the steps that it was measured over."""
    middles, levels, step, move = [], [], 0, 1.0
    while step < budget or len(levels) < 8:
        length = max(step // 6, 4 * lag, 4)
        move, size = _typical_move(engine, step, length, lag)
        step += length + 1
        if not 1e-13 * size < move < 1e100:  # lost in rounding, or about to overflow
            break
        middles.append(step - length / 2)
        levels.append(np.log(move))
        if levels[-1] > min(levels) + 25 and len(levels) >= 8:
            break
    if len(levels) < 2:  # over within a block or two
        return (30 if move < 1 else -230) / step, step
    late = min(int(np.searchsorted(middles, middles[-1] / 2)), len(middles) - 2)
    return -float(np.polyfit(middles[late:], levels[late:], 1)[0]), step


def _typical_move(engine: Engine, step: int, length: int, lag: int) -> tuple[float, float]:
    """The root mean square of x's single steps over a block, and the size of the state at its end."""
    # Uneven gaps, or an oscillation could hide between them; and a whole lag, since moves may come in bursts.
    spread = (np.arange(_POINTS) * _GOLDEN % 1 * length).astype(int)
    points = step + 1 + np.union1d(spread, np.arange(length - lag - 1, length))
    points, squares, last = np.union1d(points, points + 1), [], np.empty(0)
    for some in np.array_split(points, -(-len(points) // _POINTS)):
        xs, last, _ = engine.advance(some.tolist())
        with np.errstate(all="ignore"):
            squares += np.square(np.diff(xs, axis=0)).mean(axis=1)[np.diff(some) == 1].tolist()
        last = np.append(last, xs[-1])
    return float(np.mean(squares)) ** 0.5, float(np.abs(last).max(initial=1))
