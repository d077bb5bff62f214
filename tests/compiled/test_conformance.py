"""The two engines are executors of one definition: the same states to 1e-9, and the same accounts exactly."""

import contextlib

import numba
import numpy as np
import pytest
from helpers import assert_close, setup_of, small, state_of
from reference import faulty_scenario, memoryless_scenario

from duolayer.clusters.local import LocalEngine
from duolayer.clusters.snapshot import Snapshot
from duolayer.compiled import batches
from duolayer.compiled.engine import open_compiled
from duolayer.compiled.ring import RingEngine
from duolayer.results.result import details_of
from duolayer.scenarios import run


def assert_same_run(scenario):
    agents, compiled = run(scenario), run(scenario, engine="compiled")
    assert_close(state_of(compiled), state_of(agents))
    # √V is a distance between states, and so has their rounding, however small V has become.
    np.testing.assert_allclose(compiled.trace["V"] ** 0.5, agents.trace["V"] ** 0.5, rtol=5e-10, atol=1e-11)
    for key in ("status", "steps", "updates", "messages"):
        assert compiled.summary[key] == agents.summary[key]
    for key in ("messages", "bytes"):
        assert details_of(compiled)["curves"][key] == details_of(agents)["curves"][key]


@pytest.mark.parametrize("seed", range(80))
def test_engines_agree_under_every_fault_and_event(seed, samples):
    assert_same_run(faulty_scenario(seed, samples))


@pytest.mark.parametrize("seed", range(48))
def test_engines_agree_on_links_without_memory(seed, samples):
    scenario = memoryless_scenario(seed, samples)
    plan = setup_of(scenario).plan
    assert isinstance(open_compiled(plan, Snapshot.initial(plan), 1, print), RingEngine)
    assert_same_run(scenario)


@pytest.mark.parametrize("method", ["flow", "momentum", "admm", "projection"])
@pytest.mark.parametrize(("side", "agents"), [(2, 4), (4, 4), (20, 2)], ids=["scalars", "fours", "sparse"])
def test_engines_agree_on_each_shape_of_block(method, side, agents):
    shape = {"system.A": {"kind": "poisson", "side": side}, "agents.count": agents, "method": method}
    assert_same_run(small(shape | {"stop": {"steps": 25, "tolerance": 0}, "initial": "random"}))


def test_queues_grow_to_hold_a_long_heavy_tail():
    tail = {"delay": {"kind": "pareto", "scale": "2s", "shape": 0.5, "max": "100min"}, "duplicate": 0.5}
    network = {"period": "10ms", "clusters": tail, "agents": tail | {"ordered": True}}
    assert_same_run(small({"network": network, "stop": {"steps": 1500, "tolerance": 0}}))


@pytest.mark.parametrize("clocks", [{}, {"spread": 0.2, "jitter": 0.2, "phase": 1}])
def test_the_ring_grows_to_hold_a_long_heavy_tail(clocks):
    tail = {"delay": {"kind": "pareto", "scale": "3ms", "shape": 0.4, "max": "100min"}, "loss": 0.9}
    network = {"period": "10ms", "clusters": tail, "agents": tail, "clocks": clocks}
    scenario = small({"network": network, "stop": {"steps": 700, "tolerance": 0}})
    engine = open_compiled(plan := setup_of(scenario).plan, Snapshot.initial(plan), 1, print)
    before = engine.capacity()
    engine.advance([700])
    assert isinstance(engine, RingEngine) and engine.capacity() >= 4 * before
    assert_same_run(scenario)


@pytest.mark.parametrize("layout", ["rows", "columns"])
@pytest.mark.parametrize("size", [9, 36], ids=["scalars", "fours"])
def test_engines_agree_on_runs_of_alike_agents(layout, size):
    A, crash = {"kind": "random", "rows": size, "columns": size}, {"cluster": 1, "agent": 3}
    scenario = {"system": {"A": A, "b": "planted"}, "layout": layout, "stop": {"steps": 12, "tolerance": 0}}
    scenario |= {"clusters": {"count": 9, "graph": "grid"}, "agents": {"count": 9, "graph": "star"}}
    for more in ({}, {"method": "momentum"}, {"events": [{"at": 0, "crash": crash}]}):
        assert_same_run(scenario | more)


def test_the_vector_logarithm_is_within_a_bit_of_the_system_s():
    values = np.append(
        1 - np.random.default_rng(0).random(2000) ** 9, [1, 2.0**-53, 0.5, 0.5**0.5, 1 - 2.0**-53]
    )
    log = numba.njit(lambda value: batches._log(value))
    np.testing.assert_array_max_ulp(np.array([*map(log, values)]), np.log(values), 2)


def _finish(engine, steps):
    with contextlib.closing(engine):
        engine.advance(steps)
        return engine.snapshot()


@pytest.mark.parametrize("seed", range(24))
def test_any_engine_goes_on_from_any_engine_s_snapshot(seed, samples):
    plan = setup_of((faulty_scenario, memoryless_scenario)[seed % 2](seed // 2 + 6, samples)).plan
    engines = [lambda start: LocalEngine(plan, start), lambda start: open_compiled(plan, start, 1, print)]
    whole, state = _finish(engines[0](Snapshot.initial(plan)), [110]), Snapshot.initial(plan)
    for turn, step in zip((1, 0, 1, 1, 0, 1), (1, 2, 37, 48, 71, 110), strict=True):
        state = _finish(engines[turn](state), [step])
    assert_close(np.concatenate([state.x, state.z]), np.concatenate([whole.x, whole.z]))
    assert state.statement(plan) == whole.statement(plan)


@pytest.mark.parametrize("seed", range(20))
def test_an_engine_goes_on_from_its_own_snapshot_to_the_bit(seed, samples):
    plan = setup_of((faulty_scenario, memoryless_scenario)[seed % 4 == 0](seed + 6, samples)).plan
    for engine in (
        lambda start: LocalEngine(plan, start),
        lambda start: open_compiled(plan, start, 1, print),
    ):
        whole, half = (_finish(engine(Snapshot.initial(plan)), [step]) for step in (50, 23))
        assert _finish(engine(half), [50]).x.tobytes() == whole.x.tobytes()


@pytest.mark.parametrize("seed", range(16))
def test_the_number_of_threads_changes_no_bit(seed, samples):
    scenario = (faulty_scenario, memoryless_scenario)[seed % 2](seed + 6, samples)
    plan = setup_of(scenario).plan
    one, three = (
        _finish(open_compiled(plan, Snapshot.initial(plan), count, print), [7, 60]) for count in (1, 3)
    )
    assert one.x.tobytes() + one.z.tobytes() == three.x.tobytes() + three.z.tobytes()
    assert one.statement(plan) == three.statement(plan)
