"""checkpoint.npz: nested plain values and arrays, with the values as JSON in the array `index`."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from ..inputs import InputError
from .folder import FORMAT, Folder, check_format, read_arrays, reading

NAME = "checkpoint.npz"


def write(folder: Folder, content: dict[str, Any]) -> None:
    arrays: dict[str, Any] = {}

    def set_aside(array: np.ndarray) -> dict[str, str]:
        name = f"array{len(arrays)}"
        arrays[name] = array
        return {"$array": name}

    index = json.dumps({"format": FORMAT, **content}, default=set_aside)
    with folder.writing(NAME) as file:
        np.savez(file, index=np.frombuffer(index.encode(), np.uint8), **arrays)


def read(folder: Path) -> dict[str, Any] | None:
    path, trace = folder / NAME, folder / "trace.csv"
    if not path.exists():
        return None
    remedy = f"Remove {NAME} to run again from the start."
    with reading(path, "the checkpoint", remedy):
        arrays = read_arrays(path)
        content = json.loads(
            arrays["index"].tobytes(),
            object_hook=lambda each: arrays[each["$array"]] if "$array" in each else each,
        )
    check_format(content.get("format"), path)
    if not trace.is_file() or trace.stat().st_size < content["trace_bytes"]:
        raise InputError("rows that the checkpoint follows on are missing", remedy, trace)
    return content
