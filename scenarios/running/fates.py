"""Turns an engine's log of messages into the table of messages.csv."""

from typing import Any

import numpy as np

from ...clusters.network import CONSENSUS
from ...clusters.plan import Plan
from ...clusters.snapshot import Snapshot
from ...transport import faults, ledger, log


def table(plan: Plan, snapshot: Snapshot) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    """And what the summary says of it. A log that has ended early is that of a run that ended there."""
    network, period, rows = plan.network, plan.conditions.period, snapshot.log
    assert rows is not None
    complete = len(rows) <= plan.conditions.logged
    steps = snapshot.step if complete else int(rows[-1, log.SENT]) // period
    sent, link, duplicate, seq, size, arrival = rows[rows[:, log.SENT] < steps * period].T
    fates = np.where(
        _overtaken(link, np.where((arrival < 0) | (duplicate > 0), -1, arrival)), "overtaken", "delivered"
    )
    fates = np.where(arrival > steps * period, "in_flight", fates)
    for name, cause in ledger.CAUSES.items():
        fates[arrival == -cause] = name
    source, target, inner = network.source[link], network.target[link], link >= network.cluster_links
    place = np.append(
        np.full(network.clusters, -1), np.arange(network.agents) - network.first[network.cluster_of]
    )
    columns = {
        "sent": sent / 1e9,
        "layer": np.array(ledger.LAYERS)[inner * 1],
        "from_cluster": network.home[source],
        "from_agent": place[source],
        "to_cluster": network.home[target],
        "to_agent": place[target],
        "about": np.where(network.kind[link] == CONSENSUS, "x", "z"),
        "seq": seq,
        "duplicate": duplicate,
        "bytes": size,
        "fate": fates,
        "arrival": np.where(arrival < 0, np.nan, arrival / 1e9),
    }
    return columns, {"rows": len(sent), "steps": steps, "complete": complete}


def _overtaken(link: np.ndarray, arrival: np.ndarray) -> np.ndarray:
    """Whether a later message on the same link arrives earlier. -1 takes no part."""
    # Ranks that rise from link to link let one running minimum serve them all.
    order = np.argsort(link, kind="stable")
    times, rank = np.unique(np.where(arrival < 0, 2 * faults.NEVER, arrival), return_inverse=True)
    keys, found = (link * len(times) + rank)[order], np.empty(len(link), bool)
    found[order] = keys > np.minimum.accumulate(keys[::-1])[::-1]
    return found & (arrival >= 0)
