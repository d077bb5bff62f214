"""Where rounding times up to whole periods erases what a scenario asks for, and a period that would not."""

from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np

from ...transport import draws, faults
from ...transport.faults import NEVER, Profile
from ..schema.values import duration_text
from ..wiring.problem import Problem
from ..wiring.setup import Setup

_DRAWS = 4000  # of which the two least and the two greatest are too rare to count
_APART = 1.25  # a ratio of two delays that matters, however wide the others range
_LIFT = 2**56  # an offset that keeps a negative draw from being cut at zero
_ROUND = [digit * 10**power for power in range(18, -1, -1) for digit in (5, 2, 1)]


def warnings(setup: Setup) -> list[str]:
    network, links = setup.network, np.flatnonzero(_rounded_links(setup))
    inner, width = links >= network.cluster_links, network.width[links]
    # One link of each sort is enough, and there may be millions.
    sorts = (setup.plan.conditions.profile_of[links] * (width.max(initial=0) + 1) + width) * 2 + inner
    some = np.unique(sorts, return_index=True)[1]
    found = _of_links(_delays(setup.problem, links[some]), inner[some], setup.period)
    if setup.plan.conditions.lockstep:
        found += _of_events(setup)
    return found


def of_constants(delays: np.ndarray, clusters: int, period: int) -> list[str]:
    """For a constant delay on each link, of which the first so many join clusters."""
    return _of_links(np.repeat(delays[:, None], 3, axis=1), np.arange(len(delays)) >= clusters, period)


def between(problems: Sequence[Problem], alike: Sequence[Sequence[int]], period: int) -> str | None:
    """The remedy, if runs that came out `alike` differ in their times and not in their whole periods.

    Its period tells all the problems apart.
    """
    times = [_times(each) for each in problems]

    def gap(i: int, j: int) -> int:
        return int(np.abs(times[i] - times[j]).max(initial=0)) if times[i].shape == times[j].shape else 0

    if not any(
        gap(i, j) and (_lag(times[i], period) == _lag(times[j], period)).all()
        for group in alike
        for i, j in combinations(group, 2)
    ):
        return None
    least = min(filter(None, (gap(i, j) for i, j in combinations(range(len(times)), 2))))
    return _remedy(least / 2, lambda shorter: shorter < period)


def _lag(time: np.ndarray, period: int) -> np.ndarray:
    return -(-time // period)


def _pair(short: int, long: int, word: str) -> str:
    """With no more digits than it takes to tell them apart."""
    digits = next((n for n in range(3, 19) if f"{short:.{n}g}" != f"{long:.{n}g}"), 19)
    return f" {word} ".join(duration_text(round(float(f"{each:.{digits}g}"))) for each in (short, long))


def _remedy(longest: float, keeps: Callable[[int], bool]) -> str:
    period = next((each for each in _ROUND if each <= longest and keeps(each)), 1)
    return f"`network.period: {duration_text(period)}` would keep the difference."


def _delays(problem: Problem, which: np.ndarray | slice = slice(None)) -> np.ndarray:
    """A short, the mean and a long time that a message takes on each link, sending included."""
    links, shapes, rows = problem.links, {}, []
    for profile in map(Profile._make, links.profiles.tolist()):
        if (shape := profile[:3]) not in shapes:
            lifted = Profile(*shape, offset=_LIFT)
            drawn = faults.delay(lifted, links.samples, draws.keys(0), np.arange(_DRAWS), draws.DELAY)
            shapes[shape] = np.sort(drawn)[[2, -3]] - _LIFT
        low, high = np.clip(shapes[shape] + profile.offset, 0, profile.cap).tolist()
        rows.append([low, min(max(faults.delay_range(profile, links.samples)[1], low), high), high])
    return np.array(rows)[links.profile_of[which]] + _sending(problem)[which, None]


def _sending(problem: Problem) -> np.ndarray:
    """How long each link takes to send a message at its rate."""
    links, width = problem.links, problem.topology.network.width
    bits, byte_time = (links.profiles[name][links.profile_of] for name in ("bits", "byte_time"))
    return faults.whole((width * bits + 7) // 8 * byte_time, 0, NEVER)


def _times(problem: Problem) -> np.ndarray:
    """All that the engines round up to whole periods."""
    tables = problem.events.outages.table, problem.events.crashes.table
    moments = [table[name] for table in tables for name in ("at", "until", "stop")]
    return np.concatenate([_delays(problem).ravel(), *moments, [problem.script.model.network.expire or 0]])


def _rounded_links(setup: Setup) -> np.ndarray:
    """Those whose messages are sent, and used, only at whole periods."""
    network, paces, period = setup.network, setup.plan.conditions.paces, setup.period
    on_time = (paces["period"] % period == 0) & (paces["phase"] % period == 0) & (paces["jitter"] == 0)
    nodes = np.concatenate([np.logical_and.reduceat(on_time, network.first[:-1]), on_time])
    # Relays always send on time. On a link too slow for its traffic, the queue shifts every message.
    free = _sending(setup.problem) <= period
    return free & nodes[network.target] & (nodes[network.source] | (network.source < network.clusters))


def _of_links(delays: np.ndarray, inner: np.ndarray, period: int) -> list[str]:
    layers = [np.unique(delays[links], axis=0) for links in (~inner, inner)]
    groups = [each[each[:, 2] > 0] for each in (*layers, np.concatenate(layers))]
    if not (erased := _erased(groups, period)):
        return []
    low, middle, high = groups[-1].T
    gaps = np.concatenate([np.diff(np.unique(middle)), (high - low)[high > low] / 2])
    # In a large table some two entries nearly agree, and are not worth a far shorter period.
    longest = max(gaps.min() / 2, (high.max() - low.min()) / 200 * (len(gaps) > 10))
    remedy = _remedy(longest, lambda shorter: shorter < period and not _erased(groups, shorter))
    return [f"Delays round up to whole periods of {duration_text(period)}, so {erased}. {remedy}"]


def _erased(groups: list[np.ndarray], period: int) -> str:
    """What is lost among the delays of each group. One that spreads over several lags still shows."""
    merged = steadied = None
    for delays in groups:
        confined = delays[_lag(delays[:, 0], period) == _lag(delays[:, 2], period)]
        for low, _, high in confined[confined[:, 0] < confined[:, 2]][-1:].tolist():
            steadied = steadied or f"a random delay of about {_pair(low, high, 'to')} acts as a constant"
        middles = np.unique(confined[:, 1])
        for same in np.split(middles, np.flatnonzero(np.diff(_lag(middles, period))) + 1):
            if len(same) > 1 and (same[-1] >= _APART * same[0] or np.ptp(same) >= np.ptp(delays[:, 1]) / 2):
                merged = merged or f"links that take {_pair(same[0], same[-1], 'and')} act alike"
    return ", and ".join(filter(None, [merged, steadied]))


def _of_events(setup: Setup) -> list[str]:
    period = setup.period
    missed = {
        f"`events[{i}]`": event.until - event.at
        for i, event in enumerate(setup.model.events)
        if event.until and not event.crash and -(-event.at // period) * period >= event.until
    }
    if not missed:
        return []
    return [
        f"Messages are sent every {duration_text(period)}, and none during {', '.join(missed)}. "
        + _remedy(min(missed.values()) / 2, bool)
    ]
