"""The bundled scenarios. Each file's first comment line says what it shows."""

import os
from os import PathLike
from pathlib import Path

from ..inputs import InputError, locate, suggest

_FOLDER = Path(__file__).parent / "bundled"


def catalogue() -> dict[str, str]:
    paths = sorted(_FOLDER.glob("*.yaml"))
    return {path.stem: path.read_text("utf-8").partition("\n")[0].lstrip("# ") for path in paths}


def text(name: str) -> str:
    if name not in catalogue():
        raise InputError(f"no example is called {name!r}", suggest(name, catalogue()))
    return (_FOLDER / f"{name}.yaml").read_text("utf-8")


def companion(name: str, base: Path) -> Path | None:
    """A data file that comes with the examples, so that a printed copy of one runs anywhere."""
    known = {path.name: path for path in _FOLDER.iterdir() if path.suffix in (".csv", ".m")}
    return known[name] if name in known and not (base / name).exists() else None


def resolve(source: str | PathLike[str]) -> Path:
    """A scenario file, or failing that the example of that name."""
    try:
        return locate(str(source), Path())
    except InputError as error:
        if str(source) in catalogue():
            return _FOLDER / f"{source}.yaml"
        if os.path.isfile(inner := Path(source, "scenario.yaml")):
            remedy = f"Give {inner}, or go on with the run in it by `duolayer resume`."
            raise InputError("this is a folder, not a scenario", remedy, source) from None
        if not str(source).replace("_", "").replace("-", "").isalnum():
            raise
        remedy = f"Give a scenario file or an example. {suggest(source, catalogue())}"
        raise InputError(error.problem, remedy) from None
