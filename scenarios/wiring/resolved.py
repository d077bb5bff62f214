"""The scenario with every default worked out and its inputs beside it, so that running it repeats a run."""

import copy
import hashlib
import json
from typing import Any

import numpy as np

from ...results.folder import Folder
from ..schema.complaints import Keys
from ..schema.values import duration_text
from .setup import Setup
from .sources import Sources

_LISTED = 2000  # beyond this many agents, even pieces are left to the default


def resolve(setup: Setup) -> dict[str, Any]:
    model, topology = setup.model, setup.problem.topology
    data: dict[str, Any] = model.model_dump(by_alias=True, exclude_none=True, warnings=False)
    data = (
        {"format": 1, "name": setup.problem.script.name}
        | data
        | {"method": setup.choice.keys | {"scale": setup.scale}}
    )
    split, counts = topology.split, topology.split.counts.tolist()
    data["clusters"] = {"count": len(counts), **data["clusters"]}
    if model.clusters.split == "contiguous":
        data["clusters"]["sizes"] = np.bincount(split.clusters).tolist()
    data["agents"] = {"count": counts[0] if len(set(counts)) == 1 else counts} | data["agents"]
    if sum(counts) <= _LISTED and isinstance(split.agents, list) and not setup.choice.about.merged:
        data["agents"]["sizes"] = [each.tolist() for each in split.agents]
    data["network"] = {"period": duration_text(setup.period)} | data["network"]
    if model.network.on_change:
        data["network"]["on_change"]["shrink"] = setup.plan.conditions.etiquette.shrink
    # An override changes only the keys that it gives, so its defaults must stay unsaid.
    data["network"]["links"] = [
        each.model_dump(by_alias=True, exclude_unset=True, warnings=False) for each in model.network.links
    ]
    if setup.timing.time is not None:
        data["stop"]["time"] = duration_text(setup.timing.time)
    if setup.timing.steps is not None:
        data["stop"]["steps"] = setup.timing.steps
    return data


def with_inputs(data: dict[str, Any], sources: Sources, folder: Folder) -> dict[str, Any]:
    """Copy the inputs into the folder, and point the scenario at the copies."""
    data = copy.deepcopy(data)
    for keys, used in sources.files.items():
        _point(data, keys, folder.keep_input(used.path, used.checksum), used.checksum)
    for keys, array in (sources.arrays | sources.made).items():
        _point(data, keys, *folder.keep_array("_".join(map(str, keys[keys[-1] != "split" :])), array))
    return data


def fingerprint(data: dict[str, Any]) -> str:
    """Of all in a resolved scenario that a checkpoint rests on."""
    kept = {key: value for key, value in data.items() if key not in ("name", "stop")}
    return hashlib.sha256(json.dumps(kept, sort_keys=True).encode()).hexdigest()


def _point(data: Any, keys: Keys, file: str, checksum: str) -> None:
    for key in keys[:-1]:
        data = data[key]
    given = data[keys[-1]]
    data[keys[-1]] = (given if isinstance(given, dict) else {}) | {"file": file, "sha256": checksum}
