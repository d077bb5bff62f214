"""Which of a scenario's faults reach its wired network, and which find nothing there to act on."""

from collections.abc import Iterable
from typing import Any

from ..scenarios.schema.complaints import Keys
from ..scenarios.schema.network_keys import Event, Faults
from ..scenarios.schema.script import join_key
from ..scenarios.wiring.problem import Problem

LAYERS = ("clusters", "agents")


def listed(keys: Iterable[str]) -> str:
    names = [f"`{each}`" for each in keys]
    return ", ".join(names[:30]) + f" and {len(names) - 30:,} more" * (len(names) > 30)


def link_faults(problem: Problem) -> dict[str, dict[Keys, Any]]:
    """For each layer, the settings in force that make a link less than perfect, or unlike the others."""
    found: dict[str, dict[Keys, Any]] = {layer: {} for layer in LAYERS}
    entries = problem.script.model.network.links
    for keys, value in problem.links.in_force.items():
        layer = keys[1] if keys[1] in LAYERS else LAYERS[entries[int(keys[2])].cluster is not None]
        if _is_fault(str(keys[-1]), value) or keys[1::2] == ("links", "delay"):
            found[str(layer)][keys] = value
    return found


def other_faults(problem: Problem) -> list[str]:
    """The keys of the clocks, the expiry and the events that the scenario has."""
    model, bare = problem.script.model, _bare_layers(problem)
    return [
        *(f"network.clocks.{name}" for name, value in model.network.clocks if value),
        *["system.drift"] * bool(model.system.drift),
        *["network.expire"] * bool(model.network.expire),
        *["network.on_change"] * bool(model.network.on_change),
        *(f"events[{i}].{each.action}" for i, each in enumerate(model.events) if not _misses(each, bare)),
    ]


def escaped(problem: Problem) -> list[str]:
    """The keys of the faults meant for a layer that has no links here."""
    model, found = problem.script.model, []
    for layer in _bare_layers(problem):
        settings = getattr(model.network, layer)
        found += [join_key(("network", layer, name)) for name, value in settings if _is_fault(name, value)]
        found += ["network.latency"] * (layer == "clusters" and model.network.latency is not None)
        found += [f"events[{i}].{each.action}" for i, each in enumerate(model.events) if layer in _aim(each)]
    return list(dict.fromkeys(found))


def warnings(problem: Problem) -> list[str]:
    """How the faults meet this method otherwise than they would meet another."""
    model, topology, name, found = problem.script.model, problem.topology, problem.method.name, []
    if keys := escaped(problem):
        layers = " or ".join(_bare_layers(problem))
        found.append(f"{name} has no links between {layers}, so it escapes {listed(keys)} there.")
    aimed = {f"events[{i}].crash": each.crash for i, each in enumerate(model.events)} | {
        f"network.clocks.stragglers[{i}]": each for i, each in enumerate(model.network.clocks.stragglers)
    }
    if keys := [
        key
        for key, each in aimed.items()
        if each and each.agent is not None and len(topology.members(each.cluster, None)) == 1
    ]:
        found.append(f"Under {name}, the one agent named by {listed(keys)} holds its whole cluster's part.")
    return found


def unkept(problem: Problem) -> list[str]:
    """A warning for a study, whose runs leave no folders."""
    output = problem.script.model.output
    keys = ["output.states"] * bool(output.kept_states) + ["output.messages"] * bool(output.logged)
    return [f"A study keeps nothing for {listed(keys)}. Use `run` to look inside one run."] * bool(keys)


def _is_fault(name: str, value: Any) -> bool:
    # A queue's limit does nothing but through `rate`.
    return name != "limit" and value != Faults.model_fields[name].default


def _bare_layers(problem: Problem) -> list[str]:
    network = problem.topology.network
    counts = network.cluster_links, network.links - network.cluster_links
    return [layer for layer, count in zip(LAYERS, counts, strict=True) if not count]


def _aim(event: Event) -> tuple[str, ...]:
    """The layers whose links it takes down. A crash is aimed at agents, not links."""
    if event.flap:
        return LAYERS if event.flap.layer == "both" else (event.flap.layer,)
    return () if event.crash else (LAYERS[(event.cut or event).cluster is not None],)


def _misses(event: Event, bare: list[str]) -> bool:
    return not event.crash and set(_aim(event)) <= set(bare)
