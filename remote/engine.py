"""Either engine spread over processes. Each is sent its own clusters' blocks and no others."""

import contextlib
import functools
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..clusters.engine import RunFailure, Samples, WorkerLost
from ..clusters.parts import Part
from ..clusters.plan import Plan, tree
from ..clusters.schedule import Schedule
from ..clusters.snapshot import Snapshot
from ..inputs import InputError
from .fleet import Fleet
from .placement import Placement
from .processes import Processes

_DESCRIPTORS = 9  # that the runner holds for each process: its pipes, slate, socket and connection


def open_remote(
    plan: Plan,
    snapshot: Snapshot,
    processes: int,
    dask: Any,
    placement: Placement,
    wall: bool,
    compiled: bool,
    warn: Callable[[str], None],
    stopping: Callable[[], bool],
    losses: list[WorkerLost],
) -> "RemoteEngine":
    if dask is None:
        launcher = Processes(min(processes, 100_000), startup=max(20, 3 * placement.timeout), warn=warn)
    else:
        from .on_dask import DaskWorkers

        launcher = DaskWorkers(dask, placement, warn, losses)
        placement = replace(placement, assign=None) if losses else placement  # its workers may be gone
    with contextlib.ExitStack() as stack:
        stack.callback(launcher.close)
        chosen, owners = np.unique(placement.owners(plan, launcher.names), return_inverse=True)
        if len(chosen) < len(launcher.names) and not losses:
            warn(
                f"{len(chosen)} of the {len(launcher.names)} processes get clusters; the others are not used."
            )
        _check_descriptors(len(chosen))
        stack.pop_all()
        fleet = stack.enter_context(contextlib.closing(Fleet(launcher, placement, stopping)))
        fleet.start(chosen.tolist(), plan.method)
        engine = RemoteEngine(plan, fleet, owners, wall, compiled, functools.cache(warn))
        engine.restore(snapshot)
        stack.pop_all()
    return engine


def _check_descriptors(processes: int) -> None:
    try:
        import resource
    except ImportError:
        return
    needed, (allowed, most) = 64 + _DESCRIPTORS * processes, resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= most < needed:
        problem = f"{processes} processes need {needed} file descriptors, and the limit is {most}"
        raise InputError(problem, f"Raise it with `ulimit -n {needed}`, or use fewer processes.")
    if 0 <= allowed < needed:
        resource.setrlimit(resource.RLIMIT_NOFILE, (needed, most))


class RemoteEngine:
    def __init__(
        self,
        plan: Plan,
        fleet: Fleet,
        owners: np.ndarray,
        wall: bool,
        compiled: bool,
        warn: Callable[[str], None],
    ) -> None:
        self._plan, self._fleet, self._owners, self._wall = plan, fleet, owners, wall
        network, cards, self._warn = plan.network, fleet.cards, warn
        self._parts = parts = [Part(plan, owners == rank) for rank in range(len(cards))]
        # The workers' parts of x and of z, end to end, in the order of the stacked arrays.
        self._x, self._z = (np.argsort(np.concatenate([part.held(name) for part in parts])) for name in "xz")
        self._in_order = bool((np.diff(owners) >= 0).all())
        self._samples: defaultdict[int, dict[int, list[np.ndarray]]] = defaultdict(dict)
        self._reached: dict[int, int] = {}
        fleet.on_news, ring = self._note, None
        if compiled:
            from ..compiled.engine import takes_ring

            ring = takes_ring(plan)
        ends = (owners[each[: network.cluster_links]].tolist() for each in (network.source, network.target))
        pairs = {(min(pair), max(pair)) for pair in zip(*ends, strict=True) if pair[0] != pair[1]}
        fleet.ask(
            "build",
            lambda rank: {
                "plan": parts[rank].plan(compiled).to_tree(),
                "owners": owners[parts[rank].clusters],
                "wall": wall,
                "ring": ring,
            },
        )
        # Of two neighbouring workers the lower calls the higher, which must know its key by then.
        fleet.ask(
            "admit", lambda rank: {"peers": [(low, cards[low].key) for low, high in pairs if high == rank]}
        )
        fleet.ask(
            "join",
            lambda rank: {
                "peers": [(high, cards[high].address, cards[high].key) for low, high in pairs if low == rank]
            },
        )

    def advance(self, steps: Sequence[int]) -> Samples:
        replies = self._fleet.ask("advance", lambda rank: {"steps": list(steps)})
        for rank, slate in self._fleet.slates.items():
            (rows, columns), size, traffic = replies[rank]
            numbers = slate.array(rows * columns + size)
            replies[rank] = (
                numbers[: rows * columns].reshape(rows, columns),
                numbers[rows * columns :],
                traffic,
            )
        return self._join(replies)

    def snapshot(self) -> Snapshot:
        return Part.join(self._parts, [Snapshot(**each) for each in self._fleet.ask("snapshot")])

    def restore(self, snapshot: Snapshot) -> None:
        self._fleet.ask(
            "restore", lambda rank: {"snapshot": tree(self._parts[rank].cut(snapshot, rank == 0))}
        )

    def release(self, schedule: Schedule, last: int) -> None:
        """On the wall clock: let every worker run by itself up to step `last`."""
        self._fleet.ask("release", lambda rank: {"every": schedule.every, "last": last})
        self._last = last

    def collect(self) -> tuple[dict[int, Samples], bool]:
        """The steps that all have newly sampled, and whether all are done."""
        deadline = time.monotonic() + 0.02
        self._fleet.listen()
        while self._fleet.has_news and time.monotonic() < deadline:
            self._fleet.listen()
        count = len(self._fleet.cards)
        steps = sorted(step for step, parts in self._samples.items() if len(parts) == count)
        joined = {step: self._join([*map(self._samples.pop(step).get, range(count))]) for step in steps}
        return joined, list(self._reached.values()) == [self._last] * count

    def halt(self, schedule: Schedule) -> None:
        """Have all stop at the step of the one that is furthest ahead."""
        self.release(schedule, max(self._fleet.ask("pause")))

    def facts(self) -> dict[str, Any]:
        facts: dict[str, Any] = {"processes": len(self._fleet.cards), "placement": self._owners}
        try:
            each, period = self._fleet.ask("facts"), self._plan.conditions.period / 1e9
        except RunFailure:  # the run has ended, by this failure or before it
            return facts
        facts["frames"] = {
            name: sum(worker[name] for worker in each) for name in ("strangers", "malformed", "resent")
        }
        measured = [trip for worker in each for trip in worker["trips"]]
        trips, total, longest = np.reshape(measured, (-1, 3)).T
        facts["latency"] = None
        if trips.any():
            facts["latency"] = {"mean": total.sum() / trips.sum() / 2, "max": longest.max() / 2}
        if self._wall:
            achieved, lag = (max(worker[name] for worker in each) for name in ("period", "lag"))
            facts["pace"] = {
                "period_achieved": achieved,
                "worst_lag": lag,
                "kept": lag <= max(10 * period, 0.1),
            }
            if not facts["pace"]["kept"]:
                facts["warning"] = (
                    f"The agents did not keep pace: they fell up to {lag:.3g} s behind, with a period of "
                    f"{achieved:.3g} s on average. Lengthen `network.period`, or add processes."
                )
        return facts

    def close(self) -> None:
        self._fleet.close()

    def _join(self, parts: list[Any]) -> Samples:
        xs, zs, traffic = zip(*parts, strict=True)
        xs, z = np.concatenate(xs, axis=1), np.concatenate(zs)
        xs, z = (xs, z) if self._in_order else (xs.take(self._x, axis=1), z[self._z])
        return Samples(xs, z, np.sum(traffic, axis=0))

    def _note(self, rank: int, message: dict[str, Any]) -> None:
        if "note" in message:
            self._warn(message["note"])
        elif "reached" in message:
            self._reached[rank] = message["reached"]
        else:
            step, *samples = message["sample"]
            self._samples[step][rank] = samples
