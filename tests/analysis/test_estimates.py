"""The sparse estimates against dense answers."""

import numpy as np
import pytest
from exact import Wild, mp
from helpers import CASES, assert_close, setup_of, small
from reference import Paper, random_scenario
from scipy import sparse

from duolayer.analysis import inverses, solutions, tuning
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


def test_remembered_rates_are_not_those_of_gains_with_the_same_digits():
    for g_x, g_z in ((1.0, 11.0), (1.01, 1.0)):
        scenario = random_scenario(3)
        scenario["method"]["gains"] = {"consensus": g_x, "conservation": g_z}
        assert check(scenario)["fastest_rate"] == pytest.approx(Paper(scenario).rates()[-1])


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
    monkeypatch.setattr(inverses, "_DENSE_WORK", 0)
    rng = np.random.default_rng(1)
    A = sparse.csr_array(sparse.random_array(shape, density=0.1, rng=rng) + 2 * sparse.eye_array(*shape))
    b, x = rng.normal(size=shape[0]), rng.normal(size=shape[1])
    found, expected = solutions.solve(A, b), x - np.linalg.pinv(A.toarray()) @ (A @ x - b)
    assert (found.estimated, found.rank, found.consistent) == (True, 40, shape[0] == 40)
    assert_close(found.nearest(x) if found.nearest else found.unique, expected)
    assert found.largest / found.smallest == pytest.approx(np.linalg.cond(A.toarray()), rel=0.1)


def test_where_x_star_is_too_costly_V_is_left_empty(monkeypatch, tmp_path):
    monkeypatch.setattr(inverses, "_DENSE_WORK", 0)
    scenario = small({"system": {"A": np.ones((9, 9)), "b": np.full(9, 3)}})
    result = run(scenario, "out")
    assert (result.status, result.summary["V"]) == ("converged", None)
    assert "system.solution" in result.summary["V_note"]
    assert (tmp_path / "out" / "trace.csv").read_text().splitlines()[1] == "0,0.0,,1.0,0.0"
    report = check(scenario)
    assert report["bounds"] == {"rank": "at most", "slowest_rate": "at most", "expected_steps": "at least"}
    assert report["slowest_rate"] > 0.01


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


@pytest.mark.parametrize("seeds", np.arange(400).reshape(4, -1).tolist(), ids=range(4))
def test_rank_consistency_and_solutions_do_not_depend_on_units(seeds):
    for seed in seeds:
        system = Wild(seed)
        found = solutions.solve(sparse.csr_array(system.A), system.b)
        assert (found.rank, found.consistent) == (system.rank, system.consistent), seed
        point = found.size * np.random.default_rng(seed).normal(size=system.A.shape[1])
        off = np.linalg.norm(found.closest(point) - system.nearest(point))
        assert off <= found.rounding + 1e-8 * found.size, seed


@pytest.mark.parametrize(("shape", "sides"), [((60, 60), (1, 1)), ((90, 60), (0, 1)), ((60, 90), (1, 0))])
def test_sparse_factors_see_through_units_too(shape, sides, monkeypatch):
    monkeypatch.setattr(inverses, "_DENSE_WORK", 0)
    rng = np.random.default_rng(0)
    B = (
        3 * np.eye(*shape)
        - np.eye(*shape, k=1)
        - np.eye(*shape, k=-1)
        + np.eye(*shape, k=shape[1] - shape[0])
    )
    rows, columns = (
        10 ** (side * rng.uniform(-12, 12, size)) for side, size in zip(sides, shape, strict=True)
    )
    b = rng.normal(size=shape[0])
    found = solutions.solve(sparse.csr_array(rows[:, None] * B * columns), rows * b)
    assert (found.rank, found.consistent) == (60, shape[0] == 60)
    assert_close(found.closest(np.zeros(shape[1])) * columns, np.linalg.pinv(B) @ b)


def test_check_keeps_a_slow_mode_and_marks_one_that_is_too_slow_to_see():
    scenario = load(CASES / "verdicts" / "check_projection.yaml")
    rows = [mp.matrix(row.tolist()) for row in scenario.A.toarray()]
    step = mp.zeros(16)  # the error of projection on a ring of four
    for i, row in enumerate(rows):
        for j in (i - 1) % 4, i, (i + 1) % 4:
            step[4 * i : 4 * i + 4, 4 * j : 4 * j + 4] = (mp.eye(4) - row * row.T / (row.T * row)[0]) / 3
    slowest = 1 - max(map(abs, mp.eig(step, right=False)))
    assert check(scenario)["expected_steps"] == pytest.approx(float(mp.log(1e6) / slowest), rel=1e-3)
    for overrides in ({"system.A.condition": 1e9}, {"method": {"name": "admm", "rho": 1e15}}):
        report = check(load(scenario, overrides))
        assert report["bounds"]["expected_steps"] == "at least"
        assert report["expected_steps"] > 1e10


def test_check_marks_rates_that_are_only_bounds():
    assert check(CASES / "verdicts" / "penalty_rank.yaml")["bounds"]["slowest_rate"] == "at most"
    dwarfed = check(small({"system.A": 1e9 * sparse.eye_array(400), "agents.count": 4}))
    assert (dwarfed["bounds"]["slowest_rate"], dwarfed["bounds"]["max_step"]) == ("at most", "at most")
