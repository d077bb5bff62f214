"""Records what the installed release offers and stores: `python record.py FOLDER`.

Run it once for each release, with that release installed. A recording never changes afterwards.
"""

import json
import os
import shutil
import signal
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "support"))

import surface
from helpers import launch, rows_in, wait_until, write
from rough import ROUGH

from duolayer.scenarios import examples, load, run
from duolayer.studies import sweep

PLUGINS = Path(__file__).with_name("old_plugins.py").resolve()
BOUNDED = {"delay": {"kind": "uniform", "high": "35ms"}, "loss": 0.2}
RUNS = {
    "flow": ROUGH | {"method": "flow", "layout": "columns", "initial": "random"},
    "momentum": ROUGH
    | {
        "method": {"name": "momentum", "beta": 0.3, "step": 0.05},
        "network": {"period": "10ms", "clusters": BOUNDED, "agents": BOUNDED},
        "events": [],
    },
    "admm": ROUGH | {"method": {"name": "admm", "scale": True}, "network.expire": "2s"},
    "projection": ROUGH | {"method": "projection", "network.clusters.quantise": 1e-9},
    "relaxed": ROUGH | {"method": {"name": "relaxed", "mix": 0.5}, "stop.steps": 600},
    "clipped": ROUGH | {"method": {"name": "clipped", "period": 2}, "stop.steps": 600},
}
VARY = {"method": ["flow", "admm"], "network.agents.loss": [0, 0.1, 0.2]}


def ending(result):
    kept = {
        key: result.summary[key] for key in ("status", "steps", "updates", "messages", "method", "period")
    }
    trace = {name: column[:: len(column) // 12 + 1].tolist() for name, column in result.trace.items()}
    return kept | {"x": result.x.tolist(), "z": result.z.tolist(), "trace": trace}


def cut_short(arguments, ready, number):
    with launch(*arguments) as process:
        wait_until(ready)
        process.send_signal(number)
        process.communicate()


def record(scratch):
    endings = {name: ending(run(name)) for name in examples.catalogue()}
    for i, (name, scenario) in enumerate(RUNS.items()):
        path = write(scratch / f"{name}.yaml", load(scenario, plugins=PLUGINS)._problem.script.data)
        endings[name] = ending(run(load(path, plugins=PLUGINS)))
        flags = "--out", name, "--checkpoint-every", 45, *["--plugin", PLUGINS] * (i > 3)
        trace = Path(name, "trace.csv")
        cut_short(
            ("run", path, *flags), lambda t=trace: rows_in(t) > 50, (signal.SIGKILL, signal.SIGINT)[i % 2]
        )
    path, log = write(scratch / "study.yaml", ROUGH | {"stop": {"steps": 700}}), Path("sweep", "runs.jsonl")
    flags = [
        each for key, values in VARY.items() for each in ("--vary", f"{key}={','.join(map(str, values))}")
    ]
    flags += "--engine", "agents", "--processes", 1, "--out", "sweep"
    cut_short(("sweep", path, *flags), lambda: rows_in(log) >= 1, signal.SIGINT)
    shutil.copy(path, "study.yaml")
    for each in [*Path().glob("*/*.png"), *Path().glob("*/.*")]:
        each.unlink()
    offered = {"python": surface.python(), "flags": surface.flags(), "keys": surface.scenario_keys()}
    Path("surface.json").write_text(json.dumps(offered | surface.outputs(scratch), indent=0) + "\n")
    whole = {"vary": VARY, "rows": sweep(path, VARY, engine="agents", processes=1)["rows"]}
    Path("endings.json").write_text(json.dumps({"runs": endings, "sweep": whole}) + "\n")


if __name__ == "__main__":
    os.mkdir(sys.argv[1])
    os.chdir(sys.argv[1])
    with tempfile.TemporaryDirectory() as scratch:
        record(Path(scratch))
