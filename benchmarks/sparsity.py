"""Steps, bytes, time and memory on sparse systems. Arguments choose among the parts."""

import json
import logging
import resource
import subprocess
import sys
import time
from typing import Any

from scipy import sparse
from scipy.sparse.linalg import spsolve
from workloads import DATA, table

from duolayer.scenarios import load, run

AUTO = {"split": "auto", "graph": "coupling"}
ROUGH = {"loss": 0.3, "delay": {"kind": "uniform", "high": "40ms"}}


def scenario(A: int | str, clusters: int, agents: int, layers: dict = AUTO, **keys: Any) -> dict[str, Any]:
    """Of a Poisson grid with this side, or of a public matrix."""
    system = {"A": {"kind": "poisson", "side": A} if isinstance(A, int) else str(DATA / A), "b": "planted"}
    if str(A).endswith(".gz"):
        system["b"] = str(DATA / str(A).replace(".mtx", "_rhs1.mtx"))
    counts = {"clusters": {"count": clusters, **layers}, "agents": {"count": agents, **layers}}
    return {"system": system} | counts | keys


def cost(summary: dict[str, Any]) -> str:
    if summary["status"] != "converged":
        return f"{summary['status']} at {summary['steps']:,}"
    megabytes = summary["messages"]["bytes"] / 1e6
    return (
        f"{summary['steps']:,}; {megabytes:,.0f}"
        if megabytes > 10
        else f"{summary['steps']:,}; {megabytes:.2g}"
    )


def exact() -> None:
    variants = {
        "rows": {},
        "columns": {"layout": "columns"},
        "rows, faults": {"network": {"clusters": ROUGH, "agents": ROUGH}},
        "rows, contiguous on rings": {"layers": {}},
    }

    def row(name: str) -> tuple[str, ...]:
        runs = [run(scenario(name, 8, 2, method="elimination", **keys)).summary for keys in variants.values()]
        return name.partition(".")[0], f"{max(each['error'] for each in runs):.0e}", *map(cost, runs)

    names = [f"{each}.mtx" for each in ("jagmesh7", "olm1000", "494_bus", "bp_1200", "west0479")]
    table(("steps; MB", "worst error", *variants), map(row, [*names, "illc1033.mtx.gz", "well1033.mtx.gz"]))


def iterative() -> None:
    def to(error: float, *sizes: Any, **keys: Any) -> str:
        stop = {"tolerance": 1, "error": error, "steps": 40_000}
        return cost(run(scenario(*sizes, stop=stop, **keys), engine="compiled").summary)

    rows = (
        (copies, name, to(1e-4, 50, 25, 4, layers, method="admm", copies=copies))
        for copies, name, layers in (
            ("all", "contiguous", {}),
            ("needed", "contiguous", {}),
            ("needed", "auto", AUTO),
        )
    )
    table(("copies", "split", "admm: steps; MB"), rows)
    rows = (
        (
            A,
            *(
                " / ".join(
                    to(1e-6, A, count, 1, method={"name": "schwarz", "overlap": overlap}, network=each).split(
                        ";"
                    )[0]
                    for each in ({}, {"clusters": ROUGH})
                )
                for overlap in (0, 2, 4)
            ),
        )
        for A, count in ((50, 16), ("494_bus.mtx", 8))
    )
    table(("schwarz", "overlap 0", "overlap 2", "overlap 4"), rows)


def large() -> None:
    rows = []
    for side in (100, 316):
        found = subprocess.run([sys.executable, __file__, "one", str(side)], capture_output=True, check=True)
        rows.append(json.loads(found.stdout))
    table(
        (
            "unknowns",
            "steps; MB",
            "error",
            "split (s)",
            "rest (s)",
            "spsolve (s)",
            "all, × spsolve",
            "peak GB",
        ),
        rows,
    )


def one(side: int) -> None:
    began = time.perf_counter()
    loaded = load(scenario(side, 64, 4, method="elimination", stop={"tolerance": 1e-8, "error": 1e-8}))
    split, summary = time.perf_counter() - began, run(loaded).summary
    total, peak = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    A, began = sparse.csc_array(loaded.A), time.perf_counter()
    spsolve(A, loaded.b)
    direct = time.perf_counter() - began
    figures = f"{split:.1f}", f"{total - split:.1f}", f"{direct:.2g}", f"{total / direct:.0f}", f"{peak:.2f}"
    print(json.dumps([f"{side**2:,}", cost(summary), f"{summary['error']:.0e}", *figures]))


if __name__ == "__main__":
    logging.disable()
    if sys.argv[1:2] == ["one"]:
        one(int(sys.argv[2]))
    elif not DATA.is_dir():
        sys.exit(f"This needs the SuiteSparse matrices in {DATA}.")
    for part in (exact, iterative, large):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
