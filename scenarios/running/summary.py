"""What a finished run says of itself: summary.json, and the details that its plots and report draw."""

import platform
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np

from ...clusters.network import spans
from ...clusters.snapshot import Snapshot
from ...results.folder import FORMAT
from ..schema.network_keys import Event
from ..verdicts import diagnosis, stability
from ..verdicts.history import shown_clusters
from ..wiring.power import Power
from ..wiring.setup import Setup
from . import pictures
from .observer import Observer

_SHADED = 100


@cache
def versions(engine: str) -> dict[str, str]:
    names = "duolayer", "numpy", "scipy", "networkx", "numba" if engine == "compiled" else "pyzmq"
    return {"python": platform.python_version()} | {name: version(name) for name in names}


def summarise(setup: Setup, observer: Observer, snapshot: Snapshot, status: str) -> dict[str, Any]:
    sample = observer.latest
    network = setup.network
    measures = setup.goal.measures
    seconds = setup.period / 1e9
    decay = observer.history.decay_per_step(
        setup.timing.calm if setup.timing.calm < sample.step else 0, setup.goal.fits_V
    )
    undelayed, now, drift = setup.undelayed_decay, sample.step * setup.period, setup.model.system.drift
    error, decay = measures.error(observer.x, now), None if drift else decay
    unstable = status == "diverged" or (
        status != "converged"
        and (not drift or error > 10)  # a moving b alone can make the error rise
        and stability.is_growing(setup, observer.history, sample.step)
    )
    end = diagnosis.Ending(status, snapshot, sample.gap, error, (decay or 0) * sample.step, unstable)
    reason = diagnosis.explain(setup, end)
    summary = {
        "format": FORMAT,
        "name": setup.problem.script.name,
        "status": status,
        "cause": reason and reason.cause,
        "remedy": reason and reason.remedy,
        "steps": sample.step,
        "time": sample.step * setup.period / 1e9,
        "V": sample.V,
        "residual": sample.residual,
        "disagreement": sample.disagreement,
        "error": error,
        "error_limit": setup.goal.error if setup.goal.tolerance else None,
        "unstable": unstable,
        "rate": decay and decay / seconds,
        "undelayed_rate": undelayed.per_step / seconds if undelayed and undelayed.exact else None,
        "step": setup.choice.options.get("h"),
        "period": seconds,
        "method": setup.choice.keys,
        "tuned_from_whole_system": setup.tuned,
        "layout": network.layout,
        "shape": [network.rows, network.columns],
        "clusters": network.clusters,
        "agents": network.agents,
        "copies": setup.problem.topology.copies,
        "stored_per_agent": setup.stored,
        "memory_per_agent": setup.memory,
        "least_squares": measures.least_squares,
        "updates": snapshot.updates,
        "messages": snapshot.statement(setup.plan),
    }
    if setup.plan.conditions.etiquette.sync and snapshot.rounds is not None:
        rounds, waited = snapshot.rounds[:, 0], snapshot.rounds[:, 1] / 1e9
        share = min(waited.mean() / (summary["time"] or 1), 1)
        summary |= {
            "rounds": rounds.min(),
            "waiting": {"mean": waited.mean(), "max": waited.max(), "share": share},
        }
    if drift:
        since = sample.step // 2 if drift.settle is None else -(-drift.settle // setup.period)
        summary |= observer.tracking.since(since, seconds)
    mean = measures.mean(measures.unscaled(observer.x))
    if power := setup.problem.system.power:
        summary |= _against_truth(setup, power, mean, now)
    if measures.least_squares:
        summary["plain_residual"] = measures.plain_residual(mean, now)
    if not measures.knows_V:
        summary["V_note"] = (
            "V is left empty: x* is too costly to compute for this system. Give `system.solution`."
        )
    if not setup.goal.solutions.known:
        summary["error_note"] = (
            "The solution is too costly to compute, so the residual of the equilibrated system stands in "
            "for the error. On an ill-conditioned system the true error can be far larger."
        )
    if snapshot.step != sample.step:
        summary["counted_up_to_step"] = snapshot.step
    return summary


def _against_truth(setup: Setup, power: Power, mean: np.ndarray, now: int) -> dict[str, float]:
    """The true angles are the case's own, which a drift moves as it does the best estimate."""
    solutions, drift = setup.goal.solutions, setup.problem.system.drift
    truth = power.grid.solve(power.grid.b) if power.estimates else solutions.unique
    shift = setup.goal.measures.b_at(now) - (power.b if power.estimates else setup.problem.system.b)
    if truth is None or (drift and not solutions.inverse):
        return {}
    truth = truth + (solutions.inverse(shift) if drift and solutions.inverse else 0)
    with np.errstate(all="ignore"):
        found = {"worst_angle_error_deg": float(np.degrees(np.abs(mean - truth).max()))}
        relative = float(np.linalg.norm(mean - truth) / np.linalg.norm(truth))
    return found | ({"true_error": relative} if power.estimates else {})


def states(setup: Setup, x: np.ndarray, z: np.ndarray, snapshot: Snapshot) -> dict[str, np.ndarray]:
    """What states.npz holds. Each piece of the method's memory comes end to end, with each agent's shape."""
    plan, network = setup.plan, setup.network
    found = {
        "x": x,
        "z": z,
        "first_agent": network.first,
        "x_offsets": network.x_offsets,
        "z_offsets": network.z_offsets,
        "columns": network.column_of,
        "rows": network.row_of,
    }
    if power := setup.problem.system.power:
        with np.errstate(all="ignore"):
            tables = power.grid.tables(setup.goal.measures.mean(x))
        found |= {f"grid.{name}.{key}": each for name, table in tables.items() for key, each in table.items()}
    at = plan.memory_offsets[:-1]
    for name, shapes in plan.memory_shapes.items():
        found |= {f"memory_{name}": snapshot.memory[spans(at, shapes.prod(axis=1))], f"shape_{name}": shapes}
        at = at + shapes.prod(axis=1)
    return found


def details(setup: Setup, observer: Observer) -> dict[str, Any]:
    topology, network, seconds = setup.problem.topology, setup.network, setup.period / 1e9
    rows = [(*row, *extra) for row, extra in zip(observer.history.rows, observer.extras, strict=True)]
    if not rows or rows[-1][0] != observer.latest.step:
        rows.append((*observer.latest, *observer.extra))
    curves, by_cluster = np.array(rows, float).T, np.array(observer.history.clusters, float).T
    end = observer.latest.step * setup.period
    names = "time", "steps", "V", "residual", "disagreement", "error", "messages", "bytes"
    return {
        "format": FORMAT,
        "curves": dict(zip(names, [curves[0] * seconds, *curves], strict=True)),
        "by_cluster": {
            "time": by_cluster[0] * seconds,
            "clusters": [topology.graph.label(each) for each in shown_clusters(network.clusters).tolist()],
            "errors": by_cluster[1:],
        },
        "events": [span for each in setup.model.events for span in _spans(each, end)],
        "scales": _scales(setup, end),
        "tolerance": setup.goal.tolerance,
        "graph": pictures.graph(setup),
        "partition": pictures.partition(topology),
    }


def _spans(event: Event, end: int) -> list[dict[str, Any]]:
    """When it is in force, in seconds: each time, unless those are too many to be told apart."""
    whole = {"kind": event.action, "at": event.at / 1e9, "until": event.until and event.until / 1e9}
    if not (event.every and event.lasting):
        return [whole]
    last = min(event.until or end, end)
    if len(starts := range(event.at, last, event.every)) > _SHADED:
        return [whole | {"label": f"{event.action}, on and off"}]
    return [whole | {"at": at / 1e9, "until": min(at + event.lasting, last) / 1e9} for at in starts]


def _scales(setup: Setup, end: int) -> np.ndarray:
    """For the drift and each event, in seconds: until when it acts, and how close samples must be for it."""
    drift = setup.plan.drift
    found = [(end, drift.every / (8 if drift.kind == "sine" else 1))] if drift else []
    for event in (each for each in setup.model.events if each.at <= end):
        turn = event.lasting or (event.flap or event.schedule or event).every
        spans = [each / 2 for each in (turn, event.until and event.until - event.at) if each]
        found.append((min(event.until or (end if turn else event.at), end), min([8 * setup.period, *spans])))
    return np.reshape(found, (-1, 2)).clip((0, setup.period)) / 1e9
