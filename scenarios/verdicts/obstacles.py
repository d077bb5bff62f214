"""What in a scenario can keep a stable method from its goal: as foreseen, and as seen in a run."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...agents import Messenger
from ...clusters.graphs import Graph
from ...clusters.network import CONSENSUS, offsets
from ...clusters.snapshot import Snapshot
from ...transport import envelopes, ledger
from ...transport.faults import NEVER
from ..schema.values import duration_text
from ..wiring.setup import Setup
from . import advice, severed


class Reason(NamedTuple):
    cause: str
    remedy: str


_EXPIRY = "Make `network.expire` much longer than the delays and silences."


def foreseen(setup: Setup) -> Reason | None:
    """Why this scenario may never converge, however long it runs."""
    if reason := lasting(setup):
        return reason
    if grain(setup) > setup.goal.tolerance * setup.stacked.solutions.size:
        return _quantised(setup)
    if _slack(setup, setup.timing.limit) > setup.goal.tolerance * setup.stacked.solutions.size:
        return _held_back(setup, setup.timing.limit)
    if _may_expire(setup):
        return Reason("working links may expire between messages, which kicks the state each time", _EXPIRY)
    return None


def seen(setup: Setup, snapshot: Snapshot, gap: float) -> Reason | None:
    """What has happened in a run that is getting nowhere, and is large enough to be the reason."""
    if reason := saturation(setup, snapshot):
        return reason
    if _may_expire(setup) and (expired := snapshot.accounts[:, ledger.EXPIRED].sum()):
        return Reason(f"steps found a working link expired {expired:,} times, which kicks the state", _EXPIRY)
    if gap > setup.goal.tolerance and grain(setup) >= gap * np.linalg.norm(snapshot.x) > 0:
        return _quantised(setup)
    if gap > setup.goal.tolerance and _slack(setup, snapshot.step) >= gap * np.linalg.norm(snapshot.x) > 0:
        return _held_back(setup, snapshot.step)
    if (silent := waiting(setup, snapshot, snapshot.step // 2)).any():
        since = duration_text(snapshot.step // 2 * setup.period)
        cause = f"{silent.sum():,} of the links have yet to deliver anything sent after {since}"
        return Reason(cause, "Shorten the delays, or lessen the faults; or run for far longer.")
    return None


def lasting(setup: Setup, snapshot: Snapshot | None = None) -> Reason | None:
    """What no number of steps will mend. With a snapshot, only what has come to pass by then."""
    conditions, network = setup.plan.conditions, setup.network
    if setup.goal.hopeless:
        fitting = advice.claiming(setup, "least_squares")
        return Reason(
            f"Ax = b has no exact solution: the least residual is {setup.goal.solutions.floor:.2g}, "
            f"and {setup.plan.method.name} does not settle on least squares",
            f"For the least-squares solution use `method: {fitting}`; or check b." if fitting else "Check b.",
        )
    if (conditions.crashes.table["until"] == NEVER).any():
        return Reason(
            "an agent crashes for good, and its part of the system with it", "Give the crash an `until`."
        )
    lost = severed.links(setup, snapshot)
    if not (dead := lost & setup.plan.used).any():
        return None
    mend = (
        "End the outage with `until`"
        if severed.cut(setup).any()
        else "Let some messages through: lower `loss`"
    )
    arcs = np.column_stack([network.source, network.target])[~lost]
    alive = Graph(network.clusters + network.agents, arcs, directed=network.directed)
    apart, gone = len(alive.components()) > network.clusters + 1, _named(setup, dead)
    around = f"{mend}, or leave that out of the graph, so that another way is chosen."
    if arranged := setup.choice.arrangement:
        return Reason(f"its {arranged.name} needs {gone}, gone for good", f"{mend}." if apart else around)
    if apart:
        return Reason("links that are gone for good leave a graph disconnected", f"{mend}.")
    if not network.complete and any(
        connected_components(network.adjacency(kind, ~dead))[0] > network.side(kind)[2] for kind in range(2)
    ):
        return Reason(f"some copies are joined only by {gone}, gone for good", around)
    if not conditions.expire:
        effect = "an agent waits for it" if conditions.etiquette.sync else "its last value pulls"
        cause = f"a link is gone for good, and {effect} for ever"
        return Reason(cause, "Set `network.expire`, so that both ends let go of it.")
    if (dead != dead[network.reverse])[~(network.directed & (network.kind == CONSENSUS))].any():
        return Reason("a link is gone in one direction, so only one end lets go", "Cut it with `between`.")
    return None


def waiting(setup: Setup, snapshot: Snapshot, step: int) -> np.ndarray:
    """Which links still work, but have delivered nothing that was sent at this step or later."""
    links, sent, arrival = snapshot.messages[snapshot.messages[:, 0] < setup.network.links].T
    # A method that chooses its messages may have had none to send.
    heard = np.full(setup.network.links, issubclass(setup.plan.method, Messenger))
    heard[links[arrival >= snapshot.step * setup.period]] = False
    heard[links[(sent >= step * setup.period) & (arrival < snapshot.step * setup.period)]] = True
    return ~(heard | severed.links(setup, snapshot)) & setup.plan.used


def is_silent(setup: Setup, snapshot: Snapshot) -> bool:
    """Whether no agent has had anything to send for longer than a method that `finishes` pauses."""
    plan = setup.plan
    outboxes = snapshot.messages[:, 0] >= plan.network.links + len(plan.channels)
    at = offsets(snapshot.widths(plan))[:-1][outboxes]
    return bool((snapshot.payloads[at] - snapshot.payloads[at + 1 + envelopes.BORN] >= 20).all())


def grain(setup: Setup) -> float:
    """About the most that rounded payloads can throw the stacked x off by."""
    return 1e3 * float(setup.plan.conditions.profiles["quantum"].max()) * len(setup.plan.x0) ** 0.5


def _named(setup: Setup, links: np.ndarray) -> str:
    topology, network, names = setup.problem.topology, setup.network, []
    pairs: Any = np.unique(np.sort([network.source[links], network.target[links]], axis=0).T, axis=0)
    for ends in pairs:
        if ends[0] < network.clusters:
            names.append(f"between clusters {' and '.join(map(topology.graph.label, ends.tolist()))}")
        else:
            home = int(network.home[ends[0]])
            agents = map(topology.inner[home].label, (ends - network.clusters - network.first[home]).tolist())
            names.append(f"between agents {' and '.join(agents)} of cluster {topology.graph.label(home)}")
    more = f" and {len(names) - 5:,} more" * (len(names) > 5)
    return f"the link{'s' * (len(names) > 1)} {', '.join(names[:5])}{more}"


def saturation(setup: Setup, snapshot: Snapshot) -> Reason | None:
    """If a number that was sent stands where it does because it can go no higher."""
    profiles = [each for each in setup.plan.conditions.profile_list if each.quantum]
    tops = np.array([each.quantum * (2.0 ** (each.bits - 1) - 1) for each in profiles])
    # A method that sends a number only once must keep it, and its links go on to hold other messages.
    kept = snapshot.memory if issubclass(setup.plan.method, Messenger) else []
    if not (len(tops) and len(reached := tops[np.isin(tops, np.abs(np.append(snapshot.payloads, kept)))])):
        return None
    remedy = "Give `quantise` more `bits`, or a larger `step`."
    return Reason(f"payloads saturate at ±{reached.min():g}", remedy)


def _slack(setup: Setup, step: int) -> float:
    """About the most that the changes which are held back can throw the stacked x off by."""
    _, threshold, shrink, refresh = setup.plan.conditions.etiquette
    return 100 * threshold * math.exp(-shrink * step) * (refresh > 1)


def _held_back(setup: Setup, step: int) -> Reason:
    cause = f"changes of up to {_slack(setup, step) / 100:.2g} are not sent"
    return Reason(cause, "Give `network.on_change` a lower `threshold`, or more `shrink`.")


def _quantised(setup: Setup) -> Reason:
    cause = f"payloads are rounded to multiples of {setup.plan.conditions.profiles['quantum'].max():g}"
    return Reason(cause, "Use a finer `quantise`, or a looser `stop.tolerance`.")


def _may_expire(setup: Setup) -> bool:
    """A constant delay shifts the arrivals, and leaves no gaps between them."""
    spread = setup.timing.delays[:, 2] - setup.timing.delays[:, 0]
    gaps = setup.timing.silence - int(setup.timing.delays[:, 2].max(initial=0)) + int(spread.max(initial=0))
    return 0 < setup.plan.conditions.expire <= 3 * gaps and not setup.choice.arrangement
