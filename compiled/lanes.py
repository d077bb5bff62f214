"""What every compiled loop is given, and how it tells how far it has come."""

from typing import NamedTuple

import numpy as np

from ..transport import ledger
from .jit import inline
from .rules import copy

# A lane's progress.
STEP = 0  # the steps finished
SAMPLE = 1  # the samples taken of this batch
UPDATES = 2
TICK = 3  # the relays' next one
START, END = 4, 5  # of the window; its end is 0 while none is open
TICKING, UP, EARLY = 6, 7, 8  # how many agents tick in it, are up, and are up and not later than the relays
HORIZON = 9  # the next time at which the accounts can be read
STRAYS = 10  # how many are listed
FULL = 11  # not 0 if it needs more room for messages
LOGGED, LOG_UNTIL = 12, 13  # how many messages are listed, and from when on none is
OWN = 14  # from here on, a network's own


class Lane(NamedTuple):
    """One thread's clusters. Lanes write nothing in common, so their number changes no result."""

    number: int
    first_cluster: int
    last_cluster: int
    first_x: int
    last_x: int
    agents: np.ndarray
    scratch: np.ndarray
    accounts: np.ndarray
    progress: np.ndarray
    strays: np.ndarray  # (layer, arrival, overtaken); half of it is enough for a window
    log: np.ndarray  # likewise


class Errand(NamedTuple):
    stops: np.ndarray  # the steps at which x is copied into `samples`
    samples: np.ndarray
    traffic: np.ndarray  # by lane and stop: messages and bytes
    limit: int  # the step to stop at
    safe: int  # no agent may step at this time or later, since a message may yet come in for it


@inline
def reach(lane: Lane, errand: Errand, pool: np.ndarray, frame: int, step: int) -> None:
    lane.progress[STEP], row = step, lane.progress[SAMPLE]
    if step == errand.stops[row]:
        copy(pool, frame + lane.first_x, errand.samples[row], lane.first_x, lane.last_x - lane.first_x)
        for i, column in enumerate((ledger.SENT, ledger.BYTES)):
            errand.traffic[lane.number, row, i] = lane.accounts[0, column] + lane.accounts[1, column]
        lane.progress[SAMPLE] += 1


@inline
def has_room(lane: Lane) -> bool:
    progress = lane.progress
    return (
        not progress[FULL]
        and 2 * progress[STRAYS] <= len(lane.strays)
        and 2 * progress[LOGGED] <= len(lane.log)
    )


@inline
def stray(lane: Lane, layer: int, arrival: int, overtaken: int) -> None:
    if arrival > lane.progress[HORIZON]:
        entry = lane.strays[lane.progress[STRAYS]]
        entry[0], entry[1], entry[2] = layer, arrival, overtaken
        lane.progress[STRAYS] += 1


@inline
def log(lane: Lane, sent: int, link: int, duplicate: int, seq: int, size: int, arrival: int) -> None:
    if sent < lane.progress[LOG_UNTIL]:
        row = lane.log[lane.progress[LOGGED]]
        row[0], row[1], row[2], row[3], row[4], row[5] = sent, link, duplicate, seq, size, arrival
        lane.progress[LOGGED] += 1
