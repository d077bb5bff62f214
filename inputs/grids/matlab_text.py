"""The tables of a MATPOWER .m file. Nothing is run, so whatever is more than plain numbers is refused."""

import re

import numpy as np

from ..errors import InputError
from ..text import quote

PLAIN = (
    "Its code is never run. Save it as plain numbers: in MATLAB or Octave, "
    "savecase('plain.m', loadcase('NAME')), or the same with plain.mat."
)

_NOT_CODE = re.compile(r"""(?<![\w\])}.'])'(?:[^']|'')*'|"[^"]*"|[%#].*|\.\.\..*""")
_FUNCTION = re.compile(r"\s*function\b[ \t]*(?:(\w+)|\[([\w\s,]*)\])[ \t\v]*=[^\n;,]*")
_GAP = re.compile(r"[\s;,]*")
_ASSIGNMENT = re.compile(
    r"([\w.]+)[ \t\v]*=[ \t\v]*+(\[[^\[\]]*\]|\{[^{}]*\}|[^;,\n\[\]{}]*+)[ \t\v]*(?=[;,\n]|$)"
)
_END = re.compile(r"((return|end|endfunction)\b[\s;,]*)*$")
_NUMBER = re.compile(r"[-+]?((\d+(\.\d*)?|\.\d+)([eEdD][-+]?\d+)?|[Ii]nf|NaN|nan)", re.ASCII)


def tables(text: str, wanted: tuple[str, ...]) -> dict[str, tuple[np.ndarray, list[int]]]:
    """Each wanted field's numbers, and the line of each row."""
    code, found = _code(text), {}
    head = _FUNCTION.match(code)
    # Version 1 returns the tables one by one.
    outputs = re.findall(r"\w+", head[1] or head[2]) if head else ["mpc"]
    prefix, at = f"{outputs[0]}." if len(outputs) == 1 else "", head.end() if head else 0
    line, counted = 1, 0
    while not _END.match(code, at := _GAP.match(code, at).end()):  # type: ignore[union-attr]
        line, counted = line + _breaks(code[counted:at]), at
        statement = _ASSIGNMENT.match(code, at)
        if not statement or not statement[1].startswith(prefix):
            shown = quote(text.split("\n")[line - 1].strip())
            if re.compile(r"[\w.]+\s*=\s*\[[^\]]*$").match(code, at):
                raise InputError(f"the table at {shown} has no end", "Save or download it again.", line=line)
            if not (head or found):
                raise InputError(
                    f"this is no MATPOWER case: it has {shown}", "Give a .m or .mat case.", line=line
                )
            raise InputError(f"{shown} is code, which may change the tables", PLAIN, line=line)
        if (name := statement[1].removeprefix(prefix)) in wanted:
            found[name] = _numbers(statement[2], line + _breaks(code[at : statement.start(2)]), name)
        at = statement.end()
    return found


def _breaks(code: str) -> int:
    return code.count("\n") + code.count("\v")


def _code(text: str) -> str:
    """Without comments and the content of strings. A line that goes on in the next ends in a vertical tab."""
    lines, depth = [], 0
    for line in text.replace("\v", " ").split("\n"):
        depth += line.strip() in ("%{", "#{")
        kept = (
            ""
            if depth
            else _NOT_CODE.sub(lambda each: {".": "\v", "%": "", "#": ""}.get(each[0][0], "''"), line)
        )
        lines.append(kept if kept.endswith("\v") else f"{kept}\n")
        depth -= bool(depth) and line.strip() in ("%}", "#}")
    return "".join(lines)


def _numbers(value: str, line: int, name: str) -> tuple[np.ndarray, list[int]]:
    rows, lines = [], []
    for whole in value.removeprefix("[").removesuffix("]").split("\n"):
        for cells in filter(None, (row.replace(",", " ").split() for row in whole.split(";"))):
            if wrong := next((cell for cell in cells if not _NUMBER.fullmatch(cell)), None):
                raise InputError(f"`{name}` holds {quote(wrong)}, which is no plain number", PLAIN, line=line)
            if rows and len(cells) != len(rows[0]):
                problem = f"this row of `{name}` has {len(cells)} numbers, and the first has {len(rows[0])}"
                raise InputError(problem, "Give every row the same length.", line=line)
            rows.append([float(cell.lower().replace("d", "e")) for cell in cells])
            lines.append(line)
        line += 1 + whole.count("\v")
    return np.array(rows, float, ndmin=2), lines
