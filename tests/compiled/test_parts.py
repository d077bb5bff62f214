"""Parts of a network, whose letters take their time, end on the very state of the whole."""

import asyncio
import contextlib
import random

import numpy as np
import pytest
from helpers import setup_of, small
from methods import ALL
from reference import faulty_scenario, memoryless_scenario, random_faults
from sparsity import poisson, sparse_scenario

from duolayer.clusters.crew import Steppers
from duolayer.clusters.host import Host
from duolayer.clusters.local import LocalEngine
from duolayer.clusters.parts import Part
from duolayer.clusters.plan import Plan, tree
from duolayer.clusters.snapshot import Snapshot
from duolayer.compiled.engine import open_compiled, takes_ring
from duolayer.compiled.host import CompiledHost
from duolayer.scenarios import load
from duolayer.transport.frames import FrameError, pack, unpack

BATCHES = [1, 2, 3], [9, 10], [47], [48, 75]
CLOCKS = {"spread": 0.3, "jitter": 0.2, "phase": 1}
CYCLE = {"edges": [[0, 1], [1, 2], [2, 3], [3, 0], [0, 2]], "directed": True}


def hosts_of(plan, owners, compiled, post):
    parts, hosts = [Part(plan, owners == rank) for rank in range(owners.max() + 1)], []
    for rank, part in enumerate(parts):
        own = Plan.from_tree(unpack(pack(part.plan(compiled).to_tree())), plan.method)
        place = owners[part.clusters], rank, lambda to, letters, rank=rank: post(rank, to, letters)
        hosts.append(
            CompiledHost(own, takes_ring(plan), *place, print)
            if compiled
            else Host(own, Steppers(own), *place)
        )
    return parts, hosts


async def in_parts(plan, state, compiled, seed):
    rng, wires = random.Random(seed), {}
    owners = np.unique([rng.randrange(3) for _ in range(plan.network.clusters)], return_inverse=True)[1]
    parts, hosts = hosts_of(
        plan, owners, compiled, lambda *letter: wires.setdefault(letter[:2], []).append(letter[2])
    )

    async def carry():
        while True:
            for (sender, receiver), letters in list(wires.items()):
                while letters and rng.random() < 0.4:
                    hosts[receiver].receive(sender, letters.pop(0))
            await asyncio.sleep(0)

    carrier, samples, traffic = asyncio.create_task(carry()), [], []
    for i, steps in enumerate(BATCHES):
        for rank, host in enumerate(hosts if i % 2 == 0 else ()):
            await host.restore(Snapshot(**unpack(pack(tree(parts[rank].cut(state, rank == 0))))))
        samples.append(np.empty((len(steps), len(state.x))))
        traffic.append(0)
        for part, (xs, _, sent) in zip(
            parts, await asyncio.gather(*(host.advance(steps) for host in hosts)), strict=True
        ):
            samples[-1][:, part.held("x")] = xs
            traffic[-1] += sent
        state = Part.join(parts, [await host.snapshot() for host in hosts])
    carrier.cancel()
    for host in hosts:
        await host.close()
    return np.concatenate(samples), np.concatenate(traffic), state


def assert_parts_make_the_whole(scenario, seed, compiled=True):
    plan = setup_of(scenario).plan
    start = Snapshot.initial(plan)
    with contextlib.closing(
        open_compiled(plan, start, 1, print) if compiled else LocalEngine(plan, start)
    ) as engine:
        expected, whole = engine.advance([step for steps in BATCHES for step in steps]), engine.snapshot()
    samples, traffic, joined = asyncio.run(asyncio.wait_for(in_parts(plan, start, compiled, seed), 100))
    np.testing.assert_array_equal(samples, expected.xs)
    np.testing.assert_array_equal(traffic, expected.traffic)
    for name in ("z", "memory", "ticks", "due", "lines", "updates", "rounds", "log"):
        np.testing.assert_array_equal(getattr(joined, name), getattr(whole, name))
    assert joined.statement(plan) == whole.statement(plan)


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("make", [faulty_scenario, memoryless_scenario])
def test_under_any_faults_and_clocks(make, seed, samples):
    assert_parts_make_the_whole(make(seed, samples), seed, compiled=seed % 8 > 0)


@pytest.mark.parametrize("seed", range(20))
def test_with_needed_copies(seed, samples):
    rng = np.random.default_rng(seed)
    network = {layer: random_faults(rng, samples) for layer in ("clusters", "agents")}
    network |= {"period": "10ms", "clocks": CLOCKS if seed % 3 else {}, "sync": seed % 4 == 1}
    scenario = sparse_scenario(seed) | {"method": ("flow", "admm")[seed % 5 > 1], "network": network}
    assert_parts_make_the_whole(scenario, seed, compiled=seed % 5 > 0)


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize("clocks", [{}, CLOCKS], ids=["lockstep", "apart"])
@pytest.mark.parametrize(
    "keys",
    [
        {"network.clusters": {"delay": {"kind": "exponential", "mean": "5ms", "offset": "45ms"}}},
        {"network.clusters": {"delay": "2s", "loss": 0.1}},
        {"clusters.graph": CYCLE, "network.links": [{"from": 0, "to": 1, "delay": "70ms"}]},
        {"clusters.graph": CYCLE, "network.sync": True},
        {"network.on_change": {"threshold": 0.02}},
        {"output.messages": {"limit": 900}, "network.agents.duplicate": 0.3},
        {"method": "tracking"},
        {"method": "lettered", "layout": "columns"},
        {"method": "projection", "system.drift": {"kind": "walk", "amplitude": 0.1, "every": "35ms"}},
        {"method": "admm", "system.drift": {"kind": "sine", "amplitude": 0.1, "period": "1s"}},
    ],
    ids=lambda keys: "-".join(keys),
)
def test_with_each_way_of_sending(keys, clocks, compiled):
    network = {"period": "10ms", "clocks": clocks, "clusters": {"delay": "25ms"}}
    scenario = small({"network": network, "initial": "random", "stop.steps": 99} | keys, plugins=ALL)
    assert_parts_make_the_whole(scenario, 5, compiled)


def test_with_a_method_that_arranges_its_own_channels():
    assert_parts_make_the_whole(load(poisson(8, method={"name": "schwarz", "overlap": 1})), 5)


def test_a_part_s_tables_do_not_grow_with_the_rest():
    def size(clusters):
        A = {"kind": "random", "rows": clusters, "columns": 6}
        plan = setup_of(small({"system.A": A, "clusters.count": clusters, "stop.tolerance": 0})).plan
        part = Part(plan, np.arange(clusters) < 3)
        return len(pack(part.plan().to_tree())) + len(pack(tree(part.cut(Snapshot.initial(plan), False))))

    assert size(300) < 1.02 * size(10)


@pytest.mark.parametrize("expire", [None, 10], ids=["ring", "queues"])
async def test_letters_that_are_not_right_are_refused(expire):
    plan, sent = setup_of(small({"network.expire": expire})).plan, []
    parts, hosts = hosts_of(plan, np.array([0, 0, 1, 1]), True, lambda *letter: sent.append(letter[2]))
    for part, host in zip(parts, hosts, strict=True):
        await host.restore(part.cut(Snapshot.initial(plan), False))
    with contextlib.suppress(TimeoutError):
        await asyncio.wait_for(hosts[0].advance([1]), 0.01)
    for rank, letters in ((2, sent[0]), (0, b""), (0, b"\x07" + sent[0][1:])):
        with pytest.raises(FrameError):
            hosts[1].receive(rank, letters)
    hosts[1].receive(0, sent[0][:-8])
    with pytest.raises(FrameError):
        await hosts[1].advance([1])
