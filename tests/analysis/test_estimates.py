"""The sparse estimates against dense answers."""

import numpy as np
import pytest
from helpers import assert_close, setup_of, small
from reference import Paper, random_scenario
from scipy import sparse

from duolayer.analysis import solutions, tuning
from duolayer.analysis.spectrum import Effort
from duolayer.scenarios import load, run
from duolayer.studies import check


@pytest.mark.parametrize("seed", range(20))
def test_lanczos_finds_both_ends_past_the_kernel(seed):
    scenario = random_scenario(seed, largest=24, most=6)
    expected, gains = Paper(scenario).rates(), scenario["method"]["gains"].values()
    rates = setup_of(scenario).stacked.compute(*gains, Effort(0, 1e9))
    assert rates.settled
    assert rates[:2] == pytest.approx(expected[[0, -1]], rel=1e-4)


def test_a_rate_below_double_precision_is_a_positive_bound():
    A = 1e-7 * np.random.default_rng(0).normal(size=(60, 60))
    stacked = setup_of(small({"system.A": A, "agents.count": 4, "method": "momentum"})).stacked
    rates = stacked.compute(1, 1, Effort(0, 1e7))
    assert not rates.settled
    assert 0 < rates.slowest < 1e-13
    # The bound is tight here, and the SVD's error of ε σ_max is 4e-7 of so small a rate.
    assert rates.slowest == pytest.approx(stacked.compute(1, 1, Effort(10**4, 0)).slowest, rel=1e-6, abs=0)


def test_an_unsettled_slowest_rate_is_an_upper_bound():
    stacked = setup_of(
        small({"system.A": {"kind": "random", "rows": 30, "columns": 30, "condition": 1e3}})
    ).stacked
    rough, exact = stacked.compute(1, 1, Effort(0, 0)), stacked.compute(1, 1, Effort(10**4, 0))
    assert not rough.settled
    assert exact.slowest <= rough.slowest < 100 * exact.slowest


@pytest.mark.parametrize(
    ("value", "rounded"), [(0.25 * (1 - 1e-9), 0.25), (0.2599, 0.25), (1 - 1e-12, 1.0), (1234, 1200)]
)
def test_rounding_does_not_hang_on_the_last_bits(value, rounded):
    assert tuning.round_down(value) == rounded


@pytest.mark.parametrize("shape", [(40, 40), (60, 40), (40, 60)])
def test_sparse_factors_give_the_nearest_solution(shape, monkeypatch):
    monkeypatch.setattr(solutions, "_DENSE_WORK", 0)
    rng = np.random.default_rng(1)
    A = sparse.csr_array(sparse.random_array(shape, density=0.1, rng=rng) + 2 * sparse.eye_array(*shape))
    b, x = rng.normal(size=shape[0]), rng.normal(size=shape[1])
    found, expected = solutions.solve(A, b), x - np.linalg.pinv(A.toarray()) @ (A @ x - b)
    assert (found.estimated, found.rank, found.consistent) == (True, 40, shape[0] == 40)
    assert_close(found.nearest(x) if found.nearest else found.unique, expected)
    assert found.largest / found.smallest == pytest.approx(np.linalg.cond(A.toarray()), rel=0.1)


def test_where_x_star_is_too_costly_V_is_left_empty(monkeypatch, tmp_path):
    monkeypatch.setattr(solutions, "_DENSE_WORK", 0)
    scenario = small({"system": {"A": np.ones((9, 9)), "b": np.full(9, 3)}})
    result = run(scenario, "out")
    assert (result.status, result.summary["V"]) == ("converged", None)
    assert "system.solution" in result.summary["V_note"]
    assert (tmp_path / "out" / "trace.csv").read_text().splitlines()[1] == "0,0.0,,1.0,0.0"
    assert check(scenario)["bounds"] == {"rank": "at most"}


def test_check_predicts_the_run():
    scenario = load("paper_rows")
    report = check(scenario)
    assert (report["shape"], report["rank"], report["consistency"], report["estimated"]) == (
        [4, 5],
        4,
        True,
        ["expected_steps"],
    )
    assert 1 <= report["expected_steps"] / run(scenario, engine="compiled").steps < 2.5
    for share, status in ((0.99, "converged"), (1.01, "diverged")):
        assert (
            run(load(scenario, {"method.step": share * report["max_step"]}), engine="compiled").status
            == status
        )
    noisy = check(load("least_squares", {"method": "flow"}))
    assert (noisy["consistency"], noisy["recommended_method"], noisy["expected_steps"]) == (
        False,
        "admm",
        None,
    )
