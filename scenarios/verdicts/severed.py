"""The links that are gone for good."""

import numpy as np

from ...clusters.snapshot import Snapshot
from ...transport import ledger
from ...transport.faults import IN_BURST, NEVER
from ..wiring.setup import Setup


def links(setup: Setup, snapshot: Snapshot | None = None) -> np.ndarray:
    """With a snapshot, a burst counts only if it has begun."""
    return cut(setup) | _lossy(setup, snapshot)


def cut(setup: Setup) -> np.ndarray:
    """The links that events take down for good."""
    outages = setup.plan.conditions.outages
    table, link = outages.table, np.repeat(np.arange(setup.network.links), np.diff(outages.first))
    certain = (table["until"] == NEVER) & (table["chance"] >= 1)
    # A schedule takes a link down turn by turn, and for good if the turns add up to a whole round.
    turns = certain & (table["cause"] == ledger.SCHEDULE)
    rounds, which = np.unique(
        np.column_stack([link, table["at"], table["every"]])[turns], axis=0, return_inverse=True
    )
    down = np.bincount(which.ravel(), (table["stop"] - table["start"])[turns], len(rounds))
    dead = np.zeros(setup.network.links, bool)
    dead[link[certain & (table["every"] == 0)]] = dead[rounds[down >= rounds[:, 2], 0]] = True
    return dead


def _lossy(setup: Setup, snapshot: Snapshot | None) -> np.ndarray:
    """The links that lose every message: from the start, or once they are in a burst that has no end."""
    conditions = setup.plan.conditions
    good, enter, leave, bad = (
        conditions.profiles[name][conditions.profile_of] for name in ("loss", "enter", "leave", "burst_loss")
    )
    entered = snapshot.lines[:, IN_BURST] > 0 if snapshot else enter > 0
    return (good == 1) & ((enter == 0) | (bad == 1)) | entered & (leave == 0) & (bad == 1)
