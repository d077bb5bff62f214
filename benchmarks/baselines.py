"""What a researcher would write without duolayer. Each returns the stacked x and the seconds in its loop."""

import time
from collections.abc import Generator
from typing import Any

import numpy as np
import simpy
from scipy import sparse

from duolayer.clusters.plan import Plan
from duolayer.transport import draws, faults


def scipy_loop(plan: Plan, steps: int) -> tuple[np.ndarray, float]:
    """The stacked equations as CSR products, with no messages and no delay."""
    A, At, b, h = plan.A, sparse.csr_array(plan.A.T), plan.b, plan.options["h"]
    L_x, L_z = plan.network.laplacian(0), plan.network.laplacian(1)
    x, z = plan.x0.copy(), plan.z0.copy()
    began = time.perf_counter()
    for _ in range(steps):
        r = A @ x - b - L_z @ z
        x -= h * (At @ r + L_x @ x)
        z += h * r
    return x, time.perf_counter() - began


def simpy_processes(plan: Plan, steps: int) -> tuple[np.ndarray, float]:
    """A process per agent and a Timeout with a callback per message, for layout `rows` with even blocks.

    It is handed duolayer's own delays beforehand, so that the two can be compared, and pays nothing for them.
    """
    network, conditions, h, period = plan.network, plan.conditions, plan.options["h"], plan.conditions.period
    keys, seqs = network.keys(conditions.seed), np.arange(steps + 1)
    delays = [
        faults.delay(conditions.profile_list[profile], conditions.samples, key, seqs, draws.DELAY).tolist()
        for profile, key in zip(conditions.profile_of, keys, strict=True)
    ]
    env = simpy.Environment()
    xs, zs = np.split(plan.x0, network.agents), np.split(plan.z0, network.agents)
    inboxes: list[tuple[list, list]] = [([], []) for _ in xs]
    outgoing: list[list[tuple[int, list, list[int]]]] = [[] for _ in xs]
    for link, (source, target) in enumerate(
        zip(network.source.tolist(), network.target.tolist(), strict=True)
    ):
        kind = int(link >= network.cluster_links)
        pairs = [(source - network.clusters, target - network.clusters)]
        if not kind:
            pairs = zip(*(range(*network.first[end : end + 2]) for end in (source, target)), strict=True)
        for sender, receiver in pairs:
            held = [-1, (xs, zs)[kind][sender]]
            inboxes[receiver][kind].append(held)
            outgoing[sender].append((kind, held, delays[link]))

    def deliver(event: Any) -> None:
        held, seq, payload = event.value
        if seq > held[0]:
            held[:] = seq, payload

    def agent(i: int, A: np.ndarray, b: np.ndarray) -> Generator[Any]:
        x, z = xs[i], zs[i]
        for seq in range(1, steps + 1):
            r = A @ x - b - sum(z - held[1] for held in inboxes[i][1])
            x = x - h * (A.T @ r + sum(x - held[1] for held in inboxes[i][0]))
            z = z + h * r
            # Posting the next instant's messages now, half a nanosecond early, saves a second wait per step.
            for kind, held, delay in outgoing[i]:
                env.timeout(period + delay[seq] - 0.5, (held, seq, z if kind else x)).callbacks.append(
                    deliver
                )
            yield env.timeout(period)
        xs[i] = x

    for i in range(network.agents):
        block = plan.rule(i).block
        env.process(agent(i, block.A, block.b))
    began = time.perf_counter()
    env.run()
    return np.concatenate(xs), time.perf_counter() - began
