"""Small power grids written out, for tests to vary."""

import numpy as np
from helpers import DATA


def case(buses, gens, branches):
    """From dicts of the columns that differ from a plain load bus, generator or line."""

    def rows(given, names, usual):
        return np.array([[(usual | each).get(name, 0) for name in names.split()] for each in given], float)

    return {
        "baseMVA": 100.0,
        "bus": rows(
            buses, "n type Pd Qd Gs Bs area Vm Va kV zone Vmax Vmin", {"type": 1, "area": 1, "zone": 1}
        ),
        "gen": rows(gens, "n Pg Qg Qmax Qmin Vg base status Pmax Pmin", {"status": 1, "Qmax": np.inf}),
        "branch": rows(branches, "f t r x b A B C tap shift status min max", {"x": 0.1, "status": 1}),
    }


def text(tables):
    lines = ["function mpc = mine", "mpc.version = '2';", f"mpc.baseMVA = {tables['baseMVA']};"]
    for name in ("bus", "gen", "branch"):
        lines += [
            f"mpc.{name} = [",
            *("\t" + "\t".join(f"{each:g}" for each in row) + ";" for row in tables[name]),
            "];",
        ]
    return "\n".join(lines).replace("inf", "Inf") + "\n"


def scenario(given, kind="power_flow", clusters=None, **keys):
    given = str(DATA / "grids" / f"{given}.m") if isinstance(given, str) and "." not in given else given
    layers = {"clusters": clusters or {"count": 1}, "agents": {"count": 1}}
    return {"system": {"A": {"kind": kind, "case": given}}, "method": "elimination"} | layers | keys


# 1 - 2 - 3 in a line, with 50 MW drawn at the far end.
BUSES = [{"n": 1, "type": 3}, {"n": 2}, {"n": 3, "Pd": 50, "area": 2}]
GENS, LINES = [{"n": 1}], [{"f": 1, "t": 2}, {"f": 2, "t": 3}]
LINE = case(BUSES, GENS, LINES)
