"""Whether another process runs the same code as this one."""

import hashlib
import platform
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path

from ..clusters.engine import RunFailure


@cache
def release() -> str:
    """Commits share a version number, so the source itself is part of the name."""
    return f"{version('duolayer')} (source {digest(Path(__file__).parents[1])})"


def digest(root: Path) -> str:
    """The same for a checkout and a wheel, on any system. Each of our packages is marked by py.typed."""
    files = (path for marker in root.glob("*/py.typed") for path in marker.parent.rglob("*.py"))
    modules = {path.relative_to(root).with_suffix("").parts: path for path in files}
    whole = hashlib.sha256()
    for name in sorted(modules):
        if all(part.isidentifier() for part in name):  # or it is an editor's leftover
            whole.update(repr((name, modules[name].read_bytes().splitlines())).encode())
    return whole.hexdigest()[:12]


def check_python(found: Mapping[str, str]) -> None:
    """Functions travel as bytecode, which changes with each minor version."""
    ours = platform.python_version()
    minor = ours.split(".")[:2]
    for who, theirs in found.items():
        if theirs.split(".")[:2] != minor:
            remedy = f"Use one version of Python, such as {'.'.join(minor)}, for Dask and the runner."
            raise RunFailure(f"{who} has Python {theirs}, and the runner has {ours}", remedy)
