"""The coroutines against the paper's stacked equations, the matrix exponential and its theorems."""

import json

import numpy as np
import pytest
from helpers import CASES, assert_close, setup_of, state_of
from reference import Paper, random_scenario
from scipy.linalg import expm

from duolayer.scenarios import load, run
from duolayer.studies import check


def start_of(scenario):
    plan = setup_of(scenario).plan
    return np.concatenate([plan.x0, plan.z0])


@pytest.mark.parametrize("engine", ["agents", "compiled"])
@pytest.mark.parametrize("case", sorted(path.stem for path in CASES.glob("*.yaml")))
def test_cases_end_on_their_expected_states(case, engine):
    expected = json.loads((CASES / f"{case}.expected.json").read_text())
    result, facts = run(CASES / f"{case}.yaml", engine=engine), check(CASES / f"{case}.yaml")
    assert result.status == "finished"
    for name, found in {"x": result.x, "z": result.z, "V": result.summary["V"]}.items():
        np.testing.assert_allclose(found, expected[name], rtol=1e-9)
    for name in ("slowest_rate", "fastest_rate"):
        assert facts[name] == pytest.approx(expected[name], rel=1e-9)


@pytest.mark.parametrize("seed", range(24))
def test_coroutines_are_euler_on_the_stacked_equations(seed):
    scenario, lags, beta = random_scenario(seed), (seed % 3 * 2, seed % 4), 0.4 * (seed >= 16)
    delays = {"clusters": {"delay": 0.01 * lags[0]}, "agents": {"delay": f"{10 * lags[1]}ms"}}
    settings = {"method.step": 0.01, "network": delays, "stop": {"steps": 40, "tolerance": 0}}
    result = run(
        load(scenario, settings | ({"method.name": "momentum", "method.beta": beta} if beta else {}))
    )
    assert_close(state_of(result), Paper(scenario).euler(start_of(scenario), 0.01, 40, lags, beta), 1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_euler_approaches_the_matrix_exponential_at_first_order(seed):
    scenario = random_scenario(seed)
    paper = Paper(scenario)
    generator = np.vstack([np.column_stack([paper.Q, paper.drive]), np.zeros(len(paper.Q) + 1)])
    exact = (expm(0.5 * generator) @ np.append(start_of(scenario), 1))[:-1]
    runs = [
        run(load(scenario, {"method.step": h, "stop": {"time": 0.5, "tolerance": 0}})) for h in (0.01, 0.0025)
    ]
    coarse, fine = (np.linalg.norm(state_of(each) - exact) for each in runs)
    assert coarse / fine == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize("seed", range(12))
def test_lemma_1_holds_for_the_map_that_the_agents_apply(seed):
    from duolayer.analysis.delayed import Loop

    scenario = random_scenario(seed)
    plan = setup_of(load(scenario, {"method.step": 0.01})).plan
    nowhere = np.zeros(plan.network.links, int)
    step = Loop.of(plan).split(nowhere > 0, nowhere)[0]
    Q = (step - np.eye(len(step))) / 0.01
    modes = np.linalg.eigvals(Q)
    assert np.abs(modes.imag).max() < 1e-6
    assert modes.real.max() < 1e-9
    assert (np.abs(modes) < 1e-8).sum() == len(Q) - np.linalg.matrix_rank(
        Q, tol=1e-9
    )  # zero is not defective
    np.testing.assert_allclose(
        np.sort(-modes.real)[-len(Paper(scenario).rates()) :], Paper(scenario).rates(), rtol=1e-6
    )


@pytest.mark.parametrize("seed", range(12))
def test_it_ends_in_conservation_and_consensus_at_the_slowest_rate(seed):
    scenario = random_scenario(seed, largest=5)
    paper = Paper(scenario)
    result = run(load(scenario, {"stop": {"tolerance": 1e-11, "steps": 10**8}}), engine="compiled")
    assert result.status == "converged"
    h, sums = result.summary["step"], np.zeros(len(scenario["system"]["b"]))
    assert result.summary["rate"] == pytest.approx(-np.log(1 - h * paper.rates()[0]) / h, rel=0.02)
    pieces = np.split(result.x, result.x_offsets[1:-1])
    for x, block, share, rows, columns in zip(
        pieces, paper.blocks, paper.shares, paper.rows, paper.columns, strict=True
    ):
        sums[rows] += block @ x - share
        np.testing.assert_allclose(x, result.solution[columns], atol=1e-8)
    np.testing.assert_allclose(sums, 0, atol=1e-8)
    assert result.summary["V"] < 1e-14  # even where there are many solutions


@pytest.mark.parametrize("layout", ["rows", "columns"])
@pytest.mark.parametrize("shares", ["equal", "first", "random"])
@pytest.mark.parametrize(("clusters", "agents"), [(1, 1), (1, 3), (3, 1), (3, 3)])
def test_every_extreme_partition_and_share_solves_the_system(layout, shares, clusters, agents):
    A, b = np.array([[2.0, 0, 0], [0, 1.5, 0.5], [0, 0, 2]]), np.array([1.0, -2, 3])
    scenario = {"system": {"A": A, "b": b, "shares": shares}, "layout": layout, "stop": {"tolerance": 1e-9}}
    result = run(scenario | {"clusters": {"count": clusters}, "agents": {"count": agents}}, engine="compiled")
    assert_close(result.solution, np.linalg.solve(A, b), 1e-8)
