"""`margin`: the largest constant delay below which a scenario's method is stable."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..analysis import delayed, growth
from ..clusters.snapshot import Snapshot
from ..clusters.threads import one_blas_thread
from ..inputs import InputError, suggest
from ..results.answers import Margin
from ..results.folder import FORMAT, Folder
from ..results.text import plain
from ..scenarios.running.listener import Listener, Progress
from ..scenarios.schema.script import join_key
from ..scenarios.schema.values import duration_text, flag_duration
from ..scenarios.verdicts import rounding
from ..scenarios.wiring import budget
from ..scenarios.wiring.problem import Problem
from ..scenarios.wiring.setup import Setup
from ..transport.faults import NEVER
from . import exposure

LAYERS = ("clusters", "agents", "both")

_SPECTRAL_STATES = 600  # beyond this the dense eigenvalue problems take minutes
_DEFAULT_LAGS, _MOST_LAGS = 2000, 100_000


class Search:
    def __init__(self, setup: Setup, layer: str, listener: Listener) -> None:
        network = setup.network
        self.setup = setup
        self.listener = listener
        self.varied = (np.arange(network.links) < network.cluster_links) == (layer == "clusters")
        self.varied |= layer == "both"
        self.layer = layer
        # The varied delay comes on top of the latencies. The other layer keeps its delay, as a constant.
        latencies = np.pad(setup.problem.links.latencies, (0, network.links - network.cluster_links))
        self.kept = np.where(self.varied, latencies, setup.timing.delays[:, 1])
        self.lags = -(-self.kept // setup.period)
        self.rates: dict[int, tuple[float, bool]] = {}
        self.resolution = 0.0
        self.free = growth.lagged(growth.homogeneous(setup.plan), self.lags)

    def by_spectrum(self) -> tuple[np.ndarray, np.ndarray] | None:
        setup = self.setup
        if (
            setup.stacked.size * (1 + self.lags.max(initial=0) / 2) + setup.plan.memory_offsets[-1]
            > 2 * _SPECTRAL_STATES
        ):
            return None
        F, G = delayed.Loop.of(self.free).split(self.varied, self.lags)
        return (F, G) if len(F) <= _SPECTRAL_STATES else None

    def by_runs(self, longest: int) -> int | None:
        """The first unstable lag: found on a ladder of lags, then narrowed down."""
        stable, lag = -1, 0
        while not self.grows(lag, 1e9):
            if lag == longest:
                return None
            stable, lag = lag, min(max(lag + 1, round(lag * 1.2)), longest)
        while lag - stable > 1:
            middle = (stable + lag) // 2
            stable, lag = (stable, middle) if self.grows(middle, 4e9) else (middle, lag)
        return lag

    def grows(self, lag: int, work: float) -> bool:
        from ..compiled.engine import open_compiled

        setup = self.setup
        self.listener.progress(Progress(0, f"delay {duration_text(lag * setup.period)}", None))
        lags = self.lags + lag * self.varied
        plan, longest = growth.lagged(self.free, lags), int(lags.max(initial=lag))
        work /= 10 if plan.by_channel else 1
        steps = int(
            np.clip(work / (2 * plan.A.nnz + 10 * setup.stacked.size + 500), 60 * longest + 2000, 2e6)
        )
        with contextlib.closing(
            open_compiled(plan, Snapshot.initial(plan), None, self.listener.warn)
        ) as engine:
            rate, steps = growth.decay_per_step(engine, longest, steps)
        # Until the error has changed by a few powers of e, quicker modes still colour the rate.
        self.rates[lag], self.resolution = (rate, abs(rate) * steps > 5), 0.2 / steps
        return rate < -self.resolution


@one_blas_thread
def margin(
    problem: Problem,
    layer: str,
    up_to: float | str | None,
    folder: Folder | None,
    listener: Listener,
    plots: tuple[str, ...] = (),
) -> Margin:
    from ..compiled.engine import refusal

    if layer not in LAYERS:
        raise InputError(f"there is no layer {layer!r}", suggest(layer, LAYERS), key="--layer")
    setup = Setup.of(problem)
    if setup.model.network.sync:
        remedy = "Add --set network.sync=false; or see what waiting costs with `duolayer compare --sync`."
        raise problem.script.error(
            ("network", "sync"), "agents that wait have no margin: delay costs them only time", remedy
        )
    search, longest, period = Search(setup, layer, listener), _longest(setup, up_to), setup.period
    if reason := refusal(search.free):
        remedy = "Use `duolayer sweep` over network.clusters.delay instead."
        raise InputError(f"margin needs an affine method, and {problem.method.name} is not: {reason}", remedy)
    erased = rounding.of_constants(search.kept, setup.network.cluster_links, period)
    warnings = [*problem.sources.warnings, *erased]
    for text in warnings:
        listener.warn(text)
    if matrices := search.by_spectrum():
        listener.progress(Progress(0, "the spectrum of the delayed map", None))
        first = delayed.first_unstable(*matrices, longest)
    else:
        first = search.by_runs(longest)
    resolution = search.resolution

    def rates() -> list[dict[str, Any]]:
        return plain(
            [
                {"delay": lag * period / 1e9, "rate": rate / period * 1e9, "settled": settled}
                for lag, (rate, settled) in sorted(search.rates.items())
            ]
        )

    @one_blas_thread
    def measure() -> list[dict[str, Any]]:
        shown = np.geomspace(1, longest, 14) if first is None else np.linspace(0, 1.5 * first + 3, 19)
        for lag in sorted({0, *shown.round().astype(int).tolist()} - set(search.rates)):
            search.grows(lag, 1e9)
        return rates()

    report = {
        "format": FORMAT,
        "name": problem.script.name,
        "method": setup.choice.keys,
        "layer": layer,
        "margin": None if first is None else max(first - 1, 0) * period / 1e9,
        "margin_steps": None if first is None else max(first - 1, 0),
        "first_unstable": None if first is None else first * period / 1e9,
        "period": period / 1e9,
        "up_to": longest * period / 1e9,
        "found_by": "spectrum" if matrices else "runs",
        "rates": measure() if folder else rates(),
        "notes": _notes(search, first, None if matrices else resolution),
        "warnings": warnings,
    }
    found = Margin(plain(report))
    found.measure = measure
    if folder:
        with folder.receiving():
            found["folder"] = str(folder.path)
            folder.write_json("margin.json", found)
            for kind in ("png", *plots):
                found.plot(folder.path / f"margin.{kind}")
    return found


def _longest(setup: Setup, up_to: float | str | None) -> int:
    longest = min(_DEFAULT_LAGS, NEVER // setup.period // 1000)
    if up_to is not None:
        longest = flag_duration("--up-to", up_to) // setup.period
    if not 1 <= longest <= _MOST_LAGS:
        remedy = f"Give {duration_text(setup.period)} to {duration_text(_MOST_LAGS * setup.period)}."
        raise InputError(f"the search covers 1 to {_MOST_LAGS:,} periods", remedy, key="--up-to")
    budget.require(8 * longest * float(setup.network.width.sum()), "the messages in flight", "Lower --up-to.")
    return longest


def _left_out(search: Search) -> Iterator[str]:
    """All that the scenario has and the search replaces, simplifies or ignores."""
    problem, replaced, averaged, ignored = search.setup.problem, [], [], []
    for layer, settings in exposure.link_faults(problem).items():
        for keys, value in settings.items():
            if keys[-1] not in ("delay", "jitter"):
                ignored.append(join_key(keys))
            elif search.layer in (layer, "both"):
                replaced.append(join_key(keys))
            elif keys[-1] == "jitter" or getattr(value, "kind", "constant") != "constant":
                averaged.append(join_key(keys))
    if replaced:
        yield f"The varied delay replaces {exposure.listed(replaced)}."
    if averaged:
        yield f"Random delays count as their mean: {exposure.listed(averaged)}."
    if ignored := ignored + exposure.other_faults(problem):
        yield f"Left out, though `sweep` has them: {exposure.listed(ignored)}."


def _notes(search: Search, first: int | None, resolution: float | None) -> list[str]:
    notes = []
    if first == 0 and search.lags.any():
        notes.append("It is unstable even with no delay added: check the step, and the delays that are kept.")
    elif first == 0:
        notes.append("It is unstable even with no delay: check the step.")
    if not search.varied.any():
        notes.append("This layer has no links.")
    for links, text in (
        (search.varied, "The delay comes on top of the latency table's"),
        (~search.varied, "The other layer keeps its delay"),
    ):
        if kept := int(search.kept[links].max(initial=0)):
            lag = int(search.lags[links].max())
            notes.append(f"{text}, of up to {kept / 1e9:.3g} s, which is a lag of {lag:,}.")
    notes += _left_out(search)
    if resolution is not None:
        notes.append(
            "Too large for the spectrum, so estimated from runs at delays 20% apart, then narrowed down. "
            f"Growth below {resolution:.0e} a step, or only between two such delays, would be missed."
        )
    return notes
