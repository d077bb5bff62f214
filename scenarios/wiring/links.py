"""The scenario's `network`, as a fault profile for each link and a pace for each agent."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...inputs import InputError, read_vector
from ...transport import draws, faults
from ...transport.faults import NEVER, PROFILE, Profile
from ...transport.pace import PACE
from ..schema import network_keys as schema
from ..schema.complaints import Keys
from ..schema.script import Script
from ..schema.values import UNITS, duration_text
from . import latencies as by_site
from .sources import Sources
from .topology import Topology


@dataclass(frozen=True)
class Links:
    profiles: np.ndarray
    profile_of: np.ndarray
    samples: np.ndarray
    latencies: np.ndarray  # of each cluster link, from the table
    in_force: dict[Keys, Any]  # the settings that some link has, by where the scenario gives them


def build(sources: Sources, topology: Topology) -> Links:
    script, spec, network = sources.script, sources.script.model.network, topology.network
    samples: list[float] = []
    known: dict[Profile, int] = {}
    delays: dict[Keys, dict[str, Any]] = {}
    profile_of = np.zeros(network.links, np.int64)
    layers = [
        {name: (value, ("network", layer, name)) for name, value in getattr(spec, layer)}
        for layer in ("clusters", "agents")
    ]

    def number(settings: dict[str, tuple[Any, Keys]], latency: int) -> int:
        delay, keys = settings["delay"]
        if keys not in delays:
            delays[keys] = _delay(sources, keys, delay, samples)
        with script.at(*settings["jitter"][1]):
            profile = _profile({name: value for name, (value, _) in settings.items()}, delays[keys], latency)
        return known.setdefault(profile, len(known))

    latencies = by_site.build(sources, topology)
    profile_of[network.cluster_links :] = number(layers[1], 0)
    for latency in np.unique(latencies).tolist():
        profile_of[: network.cluster_links][latencies == latency] = number(layers[0], latency)
    own: dict[int, dict[str, tuple[Any, Keys]]] = {}
    for i, entry in enumerate(spec.links):
        given = entry.model_fields_set & set(schema.Faults.model_fields)
        with script.at("network", "links", i):
            links = topology.links(entry)
        for link in links:
            own.setdefault(link, {}).update(
                {name: (getattr(entry, name), ("network", "links", i, name)) for name in given}
            )
    in_force: dict[Keys, Any] = {}
    untouched = [network.cluster_links, network.links - network.cluster_links]
    for link, given in own.items():
        inner = link >= network.cluster_links
        settings = layers[inner] | given
        profile_of[link] = number(settings, 0 if inner or "delay" in given else int(latencies[link]))
        in_force |= {keys: value for value, keys in settings.values()}
        untouched[inner] -= 1
    for settings, count in zip(layers, untouched, strict=True):
        in_force |= {keys: value for value, keys in settings.values() if count}
    # A profile that no link has must not decide how the run is executed or judged.
    used, profile_of = np.unique(profile_of, return_inverse=True)
    profiles = (
        np.array(list(map(tuple, known)), PROFILE)[used]
        if len(used)
        else np.array([tuple(Profile())], PROFILE)
    )
    cap = delays.get(("network", "clusters", "delay"), {}).get("cap", NEVER)
    if cap < latencies.max(initial=0) and ("network", "clusters", "delay") in in_force:
        sources.warnings.append(
            f"`network.clusters.delay.max` cuts the table's latencies too, which reach "
            f"{duration_text(int(latencies.max()))}, to {duration_text(cap)}. Raise it."
        )
    return Links(profiles, profile_of, np.array(samples, float), latencies, in_force)


def _delay(sources: Sources, keys: Keys, spec: Any, samples: list[float]) -> dict[str, Any]:
    if isinstance(spec, int):
        return {"kind": faults.CONSTANT, "offset": spec}
    common = {"offset": spec.offset, "cap": NEVER if spec.max is None else spec.max}
    match spec:
        case schema.ConstantDelay():
            return common | {"kind": faults.CONSTANT, "offset": min(spec.offset + spec.value, NEVER)}
        case schema.UniformDelay():
            kind, a, b = faults.UNIFORM, spec.low, spec.high - spec.low
        case schema.NormalDelay():
            kind, a, b = faults.NORMAL, spec.mean, spec.std
        case schema.ExponentialDelay():
            kind, a, b = faults.EXPONENTIAL, spec.mean, 0
        case schema.LognormalDelay():
            kind, a, b = faults.LOGNORMAL, spec.median, spec.sigma
        case schema.ParetoDelay():
            kind, a, b = faults.PARETO, spec.scale, spec.shape
        case _:
            values = sources.read(keys, spec, read_vector).values
            if values.min() < 0:
                problem = f"sample {values.argmin() + 1} of {spec.file} is negative: {values.min():g}"
                raise sources.script.error(keys, problem, "A delay cannot be negative; mend the file.")
            kind, a, b = faults.SAMPLES, len(samples), len(values)
            samples += (values * UNITS[spec.unit]).tolist()
    return common | {"kind": kind, "a": float(a), "b": float(b)}


def _profile(spec: dict[str, Any], delay: dict[str, Any], latency: int) -> Profile:
    fields = delay | {"offset": min(delay["offset"] + latency, NEVER)}
    if jitter := spec["jitter"]:
        if delay["kind"] != faults.CONSTANT:
            raise InputError(
                "jitter spreads a constant delay, and this one is random already", "Set `jitter: 0`."
            )
        fields |= {"kind": faults.UNIFORM, "a": -float(jitter), "b": 2.0 * jitter}
    if isinstance(loss := spec["loss"], schema.BurstLoss):
        fields |= {"loss": loss.good, "enter": loss.p, "leave": loss.r, "burst_loss": loss.bad}
    else:
        fields["loss"] = loss
    if isinstance(quantise := spec["quantise"], schema.Quantiser):
        fields |= {"quantum": quantise.step, "bits": quantise.bits}
    else:
        fields["quantum"] = quantise
    byte_time = 8e9 / spec["rate"] if spec["rate"] else 0.0
    return Profile(
        duplicate=spec["duplicate"],
        ordered=int(spec["ordered"]),
        byte_time=byte_time,
        limit=spec["limit"],
        **fields,
    )


def paces(script: Script, topology: Topology, period: int) -> np.ndarray:
    network, clocks = topology.network, script.model.network.clocks
    home = network.cluster_of
    table = np.zeros(network.agents, PACE)
    table["key"] = draws.keys(
        script.model.network_seed, draws.CLOCKS, home, np.arange(network.agents) - network.first[home]
    )
    spread = period * clocks.spread * (2 * draws.uniform(table["key"], 0, draws.PERIOD) - 1)
    table["period"] = np.maximum(faults.whole(spread, period, NEVER), 1)
    table["phase"] = table["period"] * clocks.phase * draws.uniform(table["key"], 0, draws.PHASE)
    table["jitter"] = clocks.jitter
    for i, straggler in enumerate(clocks.stragglers):
        with script.at("network", "clocks", "stragglers", i):
            agents = topology.members(straggler.cluster, straggler.agent)
            if straggler.period == 0:
                raise InputError("a period cannot be zero", "Give at least 1ns.")
        for name in ("period", "phase", "jitter"):
            if getattr(straggler, name) is not None:
                table[name][agents] = getattr(straggler, name)
        if straggler.slowdown:
            table["period"][agents] = np.maximum(
                faults.whole(table["period"][agents] * straggler.slowdown, 0, NEVER // 2), 1
            )
    return table
