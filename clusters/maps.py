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


class Affine(NamedTuple):
    maps: list[affine.Maps]  # by agent
    # By channel: where a parcel goes in its receiver's [state, what it has heard], and where it comes
    # from in its sender's [state, payloads].
    heard: list[np.ndarray]
    sent: list[np.ndarray]


def tabulate(plan: "Plan") -> Affine | str:
    """Or the reason why the method is not affine."""
    channels, agents = plan.channels, range(plan.network.agents)
    first, heard, sent = ([np.empty(0, int)] * len(channels) for _ in range(3))
    chooses, maps = issubclass(plan.method, Messenger), []
    with blamed(plan.method):
        steppers = map(plan.started, agents)
        for agent, stepper in enumerate(steppers := list(steppers)) if chooses else ():
            for channel, parcel in zip(channels.out_of(agent), stepper.parcels(), strict=True):
                first[channel] = first[channel] if parcel is None else parcel
        for agent, stepper in enumerate(steppers):
            ends = channels.into(agent), channels.out_of(agent)
            parcels = [[first[channel] for channel in each] for each in ends]
            try:
                maps.append(affine.tabulate(stepper, *parcels))
            except NotAffine as reason:
                return str(reason)
            cells = [_in_turn(stepper.size, each) for each in parcels] if chooses else stepper.cells[::2]
            for table, own, places in zip((heard, sent), ends, cells, strict=True):
                for channel, each in zip(own, places, strict=True):
                    table[channel] = each
    return Affine(maps, heard, sent)


def _in_turn(start: int, parcels: list[np.ndarray]) -> list[np.ndarray]:
    at = start + offsets([len(each) for each in parcels])
    return [np.arange(*at[i : i + 2]) for i in range(len(parcels))]
