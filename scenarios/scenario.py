"""`load`, and the scenario that it returns."""

import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from scipy import sparse

from ..agents import registry
from ..agents.registry import Plugin
from ..results.tables import as_html
from .schema.script import Script, Source, as_mapping
from .wiring.problem import Problem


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

    def _repr_html_(self) -> str:
        model, network, A = self._problem.script.model, self._problem.topology.network, self._problem.system.A
        given = model.network.model_dump(exclude_defaults=True, by_alias=True, warnings=False)
        rows = [
            ("A", f"{network.rows:,} × {network.columns:,}, {A.nnz:,} non-zeros"),
            ("layers", f"{network.clusters:,} clusters, {network.agents:,} agents, layout {network.layout}"),
            ("method", self._problem.method.name),
            *((f"network.{key}", textwrap.shorten(str(value), 100)) for key, value in given.items()),
            *[("events", len(model.events))] * bool(model.events),
        ]
        return as_html(self.name, (), rows)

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
    return Scenario(Problem.of(script.override(overrides) if overrides else script, methods))


def problem_of(source: "Source | Scenario") -> Problem:
    return load(source)._problem
