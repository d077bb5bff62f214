"""A scenario with its files read and its network wired, but nothing tuned or run."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from ..agents import registry
from ..agents.method import Method
from ..agents.registry import Plugin
from ..clusters.threads import one_blas_thread
from ..transport import draws
from .schema.root_keys import InitialState
from .schema.script import Script, Source, as_mapping
from .wiring import choice, events, layers, links, system
from .wiring.sources import Sources, paths_read


class Problem:
    """All that follows from the scenario's text alone. Making one finds any bad input."""

    @one_blas_thread
    def __init__(self, script: Script, plugins: list[type[Method]]) -> None:
        self.script, self.plugins, model = script, plugins, script.model
        with script.at("method", "name"):
            self.method = registry.find(model.method.name, plugins)
        choice.check_keys(script, self.method)
        merged = self.method.name == "projection"
        if merged and model.layout != "rows":
            raise script.error(
                ("layout",), "projection needs whole rows in each cluster", "Use `layout: rows`."
            )
        if model.network.period == 0:
            raise script.error(("network", "period"), "a period cannot be zero", "Give at least 1ns.")
        if model.network.expire == 0:
            raise script.error(
                ("network", "expire"), "every link would expire at once", "Give several periods."
            )
        self.sources = Sources(script, warnings=script.warnings)
        self.system = system.build(self.sources)
        self.topology = layers.build(self.sources, self.system.A.shape, merged)
        self.links = links.build(self.sources, self.topology)
        self.events = events.build(script, self.topology)
        if model.network.clocks.stragglers:
            links.paces(script, self.topology, 1)  # checks their names; the true period is not known yet
        network = self.topology.network
        self.x0 = self._initial("x", draws.INITIAL_X, int(network.x_offsets[-1]))
        self.z0 = self._initial("z", draws.INITIAL_Z, int(network.z_offsets[-1]))

    @property
    def files(self) -> list[Path]:
        return paths_read(self.script, self.sources.files.values())

    def _initial(self, name: str, stream: int, size: int) -> np.ndarray:
        model = self.script.model
        if isinstance(model.initial, InitialState) and (given := getattr(model.initial, name)) is not None:
            return self.sources.vector(("initial", name), given, size, f"entry of the agents' stacked {name}")
        return draws.normals(model.seed, stream, size) if model.initial == "random" else np.zeros(size)


class Scenario:
    """A valid scenario, as `load` returns it."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    @property
    def name(self) -> str:
        return self._problem.script.name

    @property
    def A(self) -> sparse.csr_array:
        return self._problem.system.A.copy()

    @property
    def b(self) -> np.ndarray:
        return self._problem.system.b.copy()

    def __repr__(self) -> str:
        network = self._problem.topology.network
        size = f"{network.rows} × {network.columns}, {network.clusters} clusters, {network.agents} agents"
        return f"<Scenario {self.name!r}: {size}>"


def load(
    source: "Source | Scenario",
    overrides: Mapping[str, Any] | None = None,
    *,
    plugins: Plugin | Iterable[Plugin] = (),
) -> Scenario:
    """Read and check a scenario. Raises `InputError` if anything in it is wrong.

    `source` is a YAML file, a bundled example's name, a mapping with the file's keys, or a scenario.
    `overrides` maps dotted keys to values, like `--set`. Mappings and overrides may hold NumPy arrays,
    SciPy sparse matrices and networkx graphs. `plugins` are `Method` classes, or Python files with some.
    """
    methods, overrides = registry.load(plugins), as_mapping(overrides, "overrides")
    if not isinstance(source, Scenario):
        script = Script.open(source)
    elif overrides or methods:
        script, methods = source._problem.script, source._problem.plugins + methods
    else:
        return source
    return Scenario(Problem(script.override(overrides) if overrides else script, methods))


def problem_of(source: "Source | Scenario") -> Problem:
    return load(source)._problem
