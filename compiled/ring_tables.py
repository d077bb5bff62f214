"""Which plans the ring suits, and its tables. A message's *lag* is the windows since it was sent."""

from typing import NamedTuple

import numpy as np

from ..clusters.network import offsets
from ..clusters.plan import Plan
from ..transport import draws, faults
from .layout import Ports
from .windows import Clocks

SPARE = 2  # frames in which no message may lie: the one being written, and one for a thread that is behind

# Each window of lag costs a pass over the links, so beyond these the queues are quicker.
_LONGEST, _LONGEST_APART, _MOST_WINDOWS = 64, 24, 4
_LARGEST_POOL = 2**26  # numbers


def longest(plan: Plan) -> np.ndarray:
    """By profile, in nanoseconds: the greatest delay, or, if that is less, a few times the median."""
    conditions, seqs = plan.conditions, np.arange(101)
    delays = [
        faults.delay(each, conditions.samples, np.uint64(0), seqs, draws.DELAY)
        for each in conditions.profile_list
    ]
    greatest = [faults.delay_range(each, conditions.samples)[2] for each in conditions.profile_list]
    return np.minimum(greatest, 3 * np.sort(delays)[:, 50])


def _lags(plan: Plan) -> np.ndarray:
    """The same in periods."""
    return -(-longest(plan) // plan.conditions.period)


def windows_of(plan: Plan) -> float:
    """The most in a period, but for those that end at a sample."""
    conditions, paces = plan.conditions, plan.conditions.paces
    return max(1, conditions.period / max(float((paces["period"] * (1 - paces["jitter"])).min()) - 1, 1))


def is_steady(plan: Plan) -> bool:
    return plan.conditions.lockstep and all(each.steady for each in plan.conditions.profile_list)


def suits(plan: Plan, frame: int) -> bool:
    conditions = plan.conditions
    if (
        plan.by_channel
        or conditions.logged
        or conditions.expire
        or len(conditions.outages.table)
        or len(conditions.crashes.table)
    ):
        return False
    windows = 1 if conditions.lockstep else windows_of(plan)
    lag = int(_lags(plan).max()) * windows
    return (
        all(each.memoryless and not each.quantum for each in conditions.profile_list)
        and (is_steady(plan) or lag <= (_LONGEST if conditions.lockstep else _LONGEST_APART))
        and windows <= _MOST_WINDOWS
        and lag * frame <= _LARGEST_POOL
    )


def readers_of(plan: Plan) -> np.ndarray:
    """How many agents read each link."""
    network = plan.network
    return np.append(np.diff(network.first), np.ones(network.agents, np.int64))[network.target]


def on_border(plan: Plan) -> np.ndarray:
    network = plan.network
    source, target = (each[: network.cluster_links] for each in (network.source, network.target))
    return np.isin(network.cluster_of, source[~network.own[target]]) & plan.conditions.lockstep


def least_depth(plan: Plan) -> int:
    lag, windows = int(_lags(plan).max()), windows_of(plan)
    if plan.conditions.lockstep:
        return SPARE + lag + 2 * (not is_steady(plan))
    # Between processes, a frame must also last until its letters have come and gone.
    return SPARE + ((lag + 3) * (int(windows) + 2) if plan.network.whole else int(lag * windows) + 3)


class Ring(NamedTuple):
    """Before it, the pool holds what relays gather from if clocks differ, and then the parked payloads."""

    start: int
    depth: int
    stride: int
    period: int
    lagged: bool  # whether any link ever holds an old message
    border: int  # how many agents in lockstep send to other processes; they come first in the order of steps
    origin: np.ndarray
    lag: np.ndarray  # of the message that each link holds


def ring_of(plan: Plan, ports: Ports) -> Ring:
    network, conditions, (first, size) = plan.network, plan.conditions, _gathered(plan, ports)
    lags = _lags(plan)[conditions.profile_of]
    start = 0 if is_steady(plan) else int(_parked(plan, ports)[-1])
    origin, stride = ports.origin.copy(), ports.frame + size + -(ports.frame + size) % 8
    origin[: network.cluster_links] += stride - size - first if size else 0
    return Ring(
        start + -start % 8,
        0,
        stride,
        conditions.period,
        bool(lags.any()),
        int(on_border(plan).sum()),
        origin,
        lags,
    )


class Flight(NamedTuple):
    """What serves random delay, loss and unequal clocks."""

    cluster_links: int
    arrivals: np.ndarray  # of each link's last few messages, a row per window; LOST once of no use
    sent: np.ndarray  # likewise; in lockstep, only this window's
    parked: np.ndarray  # where a link keeps its payload once that is too old for the ring
    width: np.ndarray
    readers: np.ndarray
    keys: np.ndarray
    profile_of: np.ndarray
    alike_until: np.ndarray  # for each link, the next one with another profile
    profiles: np.ndarray
    samples: np.ndarray
    seqs: np.ndarray  # of this window's messages
    now: np.ndarray  # when each link is next read, and then the same for each reader of each cluster link
    since: np.ndarray  # likewise, when what is read was sent
    drawn: np.ndarray


def flight_of(plan: Plan, ports: Ports) -> Flight:
    network, conditions = plan.network, plan.conditions
    changes = np.append(np.flatnonzero(np.diff(conditions.profile_of)) + 1, network.links)
    return Flight(
        cluster_links=network.cluster_links,
        arrivals=np.empty((0, 0), np.int64),
        sent=np.empty((0, 0), np.int64),
        parked=_parked(plan, ports)[:-1],
        width=network.width,
        readers=readers_of(plan),
        keys=network.keys(conditions.seed),
        profile_of=conditions.profile_of,
        alike_until=changes[np.searchsorted(changes, np.arange(network.links), "right")],
        profiles=conditions.profiles,
        samples=conditions.samples,
        seqs=np.zeros(network.links, np.int64),
        now=np.zeros(len(ports.echo), np.int64),
        since=np.zeros(len(ports.echo), np.int64),
        drawn=np.zeros(network.links),
    )


class Apart(NamedTuple):
    """What serves unequal clocks."""

    clocks: Clocks
    by_rows: bool
    source: np.ndarray  # each link's ends, as agents; a relay stands for its first
    target: np.ndarray
    ports: np.ndarray  # by cluster link: its first reader's port, the way to the next, their place in `now`
    gathered: tuple[int, int]  # the start and length in a frame of what relays send; a copy ends the stride
    windows: np.ndarray  # of the relays' last few ticks
    ages: np.ndarray


def apart_of(plan: Plan, ports: Ports, clocks: Clocks) -> Apart:
    network = plan.network
    agents = np.append(network.first[:-1], np.arange(network.agents))
    first, count, _ = ports.by_kind[network.outer]
    cluster = network.target[: network.cluster_links]
    port = first[agents[cluster]] + np.arange(len(cluster)) - network.into[cluster]
    readings = network.links + offsets(np.diff(network.first)[cluster])[:-1]
    return Apart(
        clocks=clocks,
        by_rows=network.layout == "rows",
        source=agents[network.source],
        target=agents[network.target],
        ports=np.column_stack([port, count[agents[cluster]], readings]),
        gathered=_gathered(plan, ports),
        windows=np.zeros(least_depth(plan), np.int64),
        ages=np.empty(len(ports.echo), np.int64),
    )


def _gathered(plan: Plan, ports: Ports) -> tuple[int, int]:
    outer = slice(0 if plan.conditions.lockstep else plan.network.cluster_links)
    first = int(ports.origin[outer].min(initial=ports.frame))
    return first, int((ports.origin[outer] + plan.network.width[outer]).max(initial=first)) - first


def _parked(plan: Plan, ports: Ports) -> np.ndarray:
    return ports.frame * (not plan.conditions.lockstep) + offsets(plan.network.width)
