"""A plan's method as matrices, for the compiled engine and for spectra."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..agents import affine
from ..agents.blame import blamed
from ..agents.messenger import Messenger
from ..agents.tracing import NotAffine
from .network import offsets

if TYPE_CHECKING:
    from .plan import Plan

_WIDEST = 40_000  # numbers that an agent holds and hears; each costs a step


class Affine(NamedTuple):
    maps: list[affine.Maps]  # by agent, of those that are run here
    # By channel: where a parcel goes in its receiver's [state, what it has heard], and where it comes
    # from in its sender's [state, payloads].
    heard: list[np.ndarray]
    sent: list[np.ndarray]
    gaps: list[tuple[np.ndarray, np.ndarray]]  # by agent: the same for what it hears as its own echo
    first: list[np.ndarray]  # by channel: a `Messenger`'s first parcel


def tabulate(plan: "Plan") -> Affine | str:
    """Or the reason why the method is not affine."""
    channels, agents = plan.channels, plan.network.own_agents.tolist()
    first, heard, sent = ([np.empty(0, int)] * len(channels) for _ in range(3))
    first = list(plan.first_parcels or first)
    chooses, maps, gaps = issubclass(plan.method, Messenger), [], []
    with blamed(plan.method):
        steppers = map(plan.started, agents)
        for agent, stepper in zip(agents, steppers := list(steppers), strict=True) if chooses else ():
            for channel, parcel in zip(channels.out_of(agent), stepper.parcels(), strict=True):
                first[channel] = first[channel] if parcel is None else parcel
        for agent, stepper in zip(agents, steppers, strict=True):
            ends = channels.into(agent), channels.out_of(agent)
            parcels = [[first[channel] for channel in each] for each in ends]
            if stepper.width > _WIDEST:
                return "its blocks are too large to be written out as matrices"
            gaps.append(stepper.gaps)
            try:
                maps.append(affine.tabulate(stepper, parcels[0], parcels[1], plan.network.whole is not None))
            except NotAffine as reason:
                return str(reason)
            cells = [_in_turn(stepper.size, each) for each in parcels] if chooses else stepper.cells[::2]
            for table, own, places in zip((heard, sent), ends, cells, strict=True):
                for channel, each in zip(own, places, strict=True):
                    table[channel] = each
    return Affine(maps, heard, sent, gaps, first)


def _in_turn(start: int, parcels: list[np.ndarray]) -> list[np.ndarray]:
    at = start + offsets([len(each) for each in parcels])
    return [np.arange(*at[i : i + 2]) for i in range(len(parcels))]
