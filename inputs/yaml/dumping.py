"""Plain data to YAML that reads back identically, in YAML 1.1 readers too.

Written out here because ruamel.yaml's emitter takes tens of seconds on a large inline matrix.
"""

import re
import unicodedata
from collections.abc import Iterator
from typing import Any

_PLAIN = re.compile(r"[A-Za-z_/][A-Za-z0-9_./-]*|[0-9]+(\.[0-9]+)?(ns|us|ms|s|min)")
_RESERVED = {"null", "true", "false", "yes", "no", "on", "off"}
_NOT_FINITE = {"inf": ".inf", "-inf": "-.inf", "nan": ".nan"}
_WIDTH = 100


def dump_yaml(data: Any) -> str:
    """YAML for dicts, lists and scalars, with lists of scalars in flow style."""
    return "".join(f"{line}\n" for line in _block(data))


def _nested(data: Any) -> bool:
    """Whether the value takes lines of its own."""
    if isinstance(data, list | tuple):
        if not any(isinstance(item, dict | list | tuple) for item in data):
            return False
        return len(data) > 20 or any(map(_nested, data)) or len(_flow(data)) > _WIDTH
    return isinstance(data, dict) and bool(data)


def _block(data: Any) -> Iterator[str]:
    if not _nested(data):
        yield _flow(data)
    elif isinstance(data, dict):
        for key, value in data.items():
            if _nested(value):
                yield f"{_text(str(key))}:"
                yield from (f"  {line}" for line in _block(value))
            else:
                yield f"{_text(str(key))}: {_flow(value)}"
    else:
        for item in data:
            yield from (f"{' ' if i else '-'} {line}" for i, line in enumerate(_block(item)))


def _flow(value: Any) -> str:
    if isinstance(value, float):
        text = repr(float(value))
        return text if "." in text else _NOT_FINITE.get(text, text.replace("e", ".0e"))
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, int):
        return str(int(value))
    if isinstance(value, str):
        return _text(value)
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_flow, value))}]"
    if isinstance(value, dict) and not value:
        return "{}"
    raise TypeError(f"{type(value).__name__} is not plain data")


def _text(text: str) -> str:
    if _PLAIN.fullmatch(text) and text.lower() not in _RESERVED:
        return text
    composed = unicodedata.is_normalized("NFC", text)  # reading composes accents, unless they are escaped
    escaped = (
        c if composed and c.isprintable() and c != "\\" else c.encode("unicode_escape").decode() for c in text
    )
    return '"' + "".join(escaped).replace('"', '\\"') + '"'
