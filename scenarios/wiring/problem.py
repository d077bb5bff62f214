"""A scenario with its files read and its network wired, but nothing tuned or run."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...agents import Messenger, Method, registry
from ...agents.about import FEATURES, about_of
from ...clusters.network import Network
from ...clusters.threads import one_blas_thread
from ...transport import draws
from ..schema.root_keys import InitialState
from ..schema.script import Script
from . import choice, events, layers, links, system
from .sources import Sources, paths_read
from .topology import Topology

_LEAST_SAMPLES = 4


@dataclass(frozen=True)
class Problem:
    """All that follows from the scenario's text alone. Making one finds any bad input."""

    script: Script
    plugins: list[type[Method]]
    method: type[Method]
    sources: Sources
    system: system.System
    topology: Topology
    links: links.Links
    events: events.Events
    x0: np.ndarray
    z0: np.ndarray
    watched: np.ndarray  # the agents whose states are kept

    @classmethod
    @one_blas_thread
    def of(cls, script: Script, plugins: list[type[Method]]) -> "Problem":
        model, method = script.model, method_of(script, plugins)
        options = choice.given_options(script, method)
        _check_able(script, method, {model.layout})
        _check_timing(script, method)
        sources = Sources(script, warnings=script.warnings)
        equations = system.build(sources)
        _check_able(script, method, {"rectangular"} if len(set(equations.A.shape)) > 1 else set())
        topology = layers.build(sources, equations, about_of(method), options)
        network = topology.network
        _check_able(script, method, features(network))
        faults, outages = links.build(sources, topology), events.build(script, topology)
        if model.network.clocks.stragglers:
            links.paces(script, topology, 1)  # checks their names; the true period is not known yet
        x0 = _initial(sources, "x", draws.INITIAL_X, int(network.x_offsets[-1]))
        z0 = _initial(sources, "z", draws.INITIAL_Z, int(network.z_offsets[-1]))
        watched = _watched(script, topology)
        return cls(script, plugins, method, sources, equations, topology, faults, outages, x0, z0, watched)

    @property
    def files(self) -> list[Path]:
        return paths_read(self.script, self.sources.files.values())


def method_of(script: Script, plugins: list[type[Method]]) -> type[Method]:
    with script.at("method", "name"):
        return registry.find(script.model.method.name, plugins)


def features(network: Network) -> set[str]:
    """Which of `FEATURES` a network has."""
    found = {network.layout, *["rectangular"] * (network.rows != network.columns)}
    if network.directed:
        uneven = (network.out != network.into)[network.clusters :].any() and network.layout == "columns"
        found |= {"directed", "unbalanced"} if uneven else {"directed"}
    return found


def _watched(script: Script, topology: Topology) -> np.ndarray:
    network, wanted = topology.network, script.model.output.kept_states
    found = [np.arange(network.agents if wanted and not wanted.agents else 0)]
    for i, each in enumerate((wanted and wanted.agents) or ()):
        with script.at("output", "states", "agents", i):
            found.append(topology.members(each.cluster, each.agent))
    agents = np.unique(np.concatenate(found))
    if wanted and (size := int((network.n + network.m)[agents].sum())) * _LEAST_SAMPLES > wanted.limit:
        problem = f"a sample has {size:,} numbers, so too few would fit the limit of {wanted.limit:,}"
        remedy = f"Choose some, as in `agents: [{{cluster: 0}}]`, or give `limit: {size * _LEAST_SAMPLES}`."
        raise script.error(("output", "states"), problem, remedy)
    return agents


def _check_able(script: Script, method: type[Method], has: set[str]) -> None:
    cannot = about_of(method).cannot
    if method.per_link and not issubclass(method, Messenger):
        cannot = {"directed": "a row per link needs links both ways; a `Messenger` does not"} | cannot
    if script.model.copies == "needed":
        cannot = {"directed": "needed copies are routed both ways, so set `copies: all`"} | cannot
    for feature in sorted(has & set(cannot)):
        able = " or ".join(each.name for each in registry.able(has))
        if other := {"rows": "columns", "columns": "rows"}.get(feature):
            keys, remedy = ("layout",), f"Use `layout: {other}`."
        elif feature == "rectangular":
            keys, remedy = ("method", "name"), f"Use {able}."
        else:
            keys = "clusters" if script.model.layout == "rows" else "agents", "graph"
            remedy = (
                f"Use {able}, or add the reverse edges."
                if able
                else "Add edges that even it out, or use `layout: rows`."
            )
        raise script.error(keys, f"{method.name} cannot take {FEATURES[feature]}: {cannot[feature]}", remedy)


def _check_timing(script: Script, method: type[Method]) -> None:
    network = script.model.network
    if network.period == 0:
        raise script.error(("network", "period"), "a period cannot be zero", "Give at least 1ns.")
    if network.expire == 0:
        raise script.error(("network", "expire"), "every link would expire at once", "Give several periods.")
    if network.on_change and issubclass(method, Messenger):
        raise script.error(
            ("network", "on_change"), f"{method.name} decides itself when to send", "Remove it."
        )


def _initial(sources: Sources, name: str, stream: int, size: int) -> np.ndarray:
    model = sources.script.model
    if isinstance(model.initial, InitialState) and (given := getattr(model.initial, name)) is not None:
        return sources.vector(("initial", name), given, size, f"entry of the agents' stacked {name}")
    return draws.normals(model.seed, stream, size) if model.initial == "random" else np.zeros(size)
