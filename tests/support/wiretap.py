"""Runs the coroutine engine with a tap on every link, and returns what was sent and when it arrives."""

from collections import defaultdict
from unittest.mock import patch

from helpers import setup_of

from duolayer.scenarios import run
from duolayer.transport.link import Line


def tapped(scenario):
    """The result, and each (source, target)'s rows of (seq, sent, arrival); negative if dropped."""
    plan, log, send = setup_of(scenario).plan, defaultdict(list), Line.send
    ends = zip(plan.network.source.tolist(), plan.network.target.tolist(), strict=True)
    names = dict(zip(plan.network.keys(plan.conditions.seed).tolist(), ends, strict=True))

    def tap(line, seq, now):
        arrival = send(line, seq, now)
        log[names[int(line._key)]].append((seq, now, arrival))
        return arrival

    with patch.object(Line, "send", tap):
        return run(scenario), log
