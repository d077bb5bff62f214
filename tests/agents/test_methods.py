"""The methods beyond the flow, against least squares, their own definitions and their promised gains."""

import numpy as np
import pytest
import scipy.linalg
from helpers import CASES, DATA, assert_close, needs_data, real, small
from reference import Paper, laplacian, random_scenario

from duolayer.scenarios import InputError, load, run
from duolayer.studies import check, compare

UNEVEN = {"clusters.count": 3, "agents.count": [2, 5, 3]}


def solve(scenario):
    result = run(scenario, engine="compiled")
    assert result.status == "converged"
    return result


def relative_error(result, scenario):
    expected = scipy.linalg.lstsq(scenario.A.toarray(), scenario.b)[0]
    return np.linalg.norm(result.solution - expected) / np.linalg.norm(expected)


@pytest.mark.parametrize("seed", range(16))
def test_admm_reaches_a_least_squares_solution_on_any_partition(seed):
    scenario = random_scenario(seed)
    b = np.random.default_rng(seed).normal(size=len(scenario["system"]["b"]))
    loaded = load(scenario, {"method": "admm", "system.b": b, "stop.tolerance": 1e-9})
    A, result = loaded.A.toarray(), solve(loaded)
    assert_close(A @ result.solution, A @ np.linalg.lstsq(A, b)[0], 1e-6)


@pytest.mark.parametrize("seed", range(0, 12, 2))
def test_projection_is_the_update_of_mou_liu_and_morse(seed):
    scenario = random_scenario(seed)
    A, b, sizes = (
        np.array(scenario["system"]["A"]),
        np.array(scenario["system"]["b"]),
        scenario["clusters"]["sizes"],
    )
    blocks = np.split(np.arange(len(b)), np.cumsum(sizes)[:-1])
    L = laplacian(len(sizes), scenario["clusters"]["graph"]["edges"])
    average = np.eye(len(L)) - L / (np.diag(L)[:, None] + 1)
    x = np.array([np.linalg.pinv(A[rows]) @ b[rows] for rows in blocks])
    P = [np.eye(A.shape[1]) - np.linalg.pinv(A[rows]) @ A[rows] for rows in blocks]
    for _ in range(20):
        x = x - np.einsum("ijk,ik->ij", P, x - average @ x)
    result = run(
        load(scenario, {"method": "projection", "initial": "zeros", "stop": {"steps": 20, "tolerance": 0}})
    )
    assert_close(result.x, x.ravel())


@pytest.mark.parametrize("seed", range(3))
def test_auto_gains_beat_a_grid_of_others(seed):
    def ratio(gains):
        rates = Paper(scenario | {"method": {"gains": gains}}).rates()
        return rates[0] / rates[-1]

    scenario = random_scenario(seed + 3)
    report = check(load(scenario, {"method.gains": "auto"}))
    grid = [
        {"consensus": a, "conservation": b}
        for a in np.geomspace(0.1, 10, 7)
        for b in np.geomspace(0.1, 10, 7)
    ]
    assert ratio(report["method"]["gains"]) >= 0.95 * max(map(ratio, grid))
    assert "gains" in report["tuned_from_whole_system"]


@pytest.mark.parametrize("method", ["flow", "momentum", "admm", "projection"])
def test_scaling_rescues_a_badly_scaled_system_and_keeps_its_answer(method):
    rng = np.random.default_rng(0)
    A = np.geomspace(1e-2, 1e2, 8)[:, None] * small().A.toarray() * np.geomspace(30, 0.03, 8)
    x = rng.normal(size=8)
    scenario = small(
        {"system": {"A": A, "b": A @ x}, "method": {"name": method, "scale": True}, "stop.tolerance": 1e-12}
    )
    assert_close(solve(scenario).solution, x, 1e-6)


def test_scaling_leaves_a_least_squares_solution_alone():
    rng = np.random.default_rng(0)
    A = np.geomspace(0.1, 10, 12)[:, None] * rng.normal(size=(12, 4)) * [100, 1, 1, 0.1]
    scenario = small(
        {
            "system": {"A": A, "b": rng.normal(size=12)},
            "method": {"name": "admm", "scale": True},
            "stop.tolerance": 1e-10,
        }
    )
    assert relative_error(solve(scenario), scenario) < 1e-6


def test_admm_converges_where_delay_makes_the_flow_diverge():
    result = run(load(CASES / "delay_10_diverges.yaml", {"method.name": "admm", "stop.tolerance": 1e-6}))
    assert result.status == "converged"
    assert result.summary["period"] == 0.1
    assert_close(result.solution, [1, 2], 1e-5)


def test_compare_shows_two_scalars_against_a_whole_x(tmp_path):
    rows = {row["method"]: row for row in compare("scalar", tmp_path / "out")["rows"]}
    assert {name: row["stored"] for name, row in rows.items()} == {
        "flow": 2,
        "momentum": 4,
        "admm": 6,
        "projection": 5,
        "elimination": 59,
        "schwarz": 1,
    }
    assert {row["status"] for row in rows.values()} == {"converged"}
    assert rows["flow"]["bytes"] == rows["flow"]["steps"] * 8 * (10 * 5 + 50)
    assert (tmp_path / "out" / "compare.csv").read_text().startswith("method,status,steps,time,bytes,stored")
    assert (tmp_path / "out" / "compare.png").read_bytes().startswith(b"\x89PNG")


def test_projection_is_for_rows_only():
    with pytest.raises(InputError, match="layout: rows"):
        small({"method": "projection", "layout": "columns"})


@needs_data
@pytest.mark.parametrize("name", ["cage5", "can___24", "west0067"])
def test_momentum_and_admm_take_a_hundredth_of_the_flow_s_steps(name):
    steps = {
        each: solve(real(f"{name}.mtx", {"method": each, "stop.steps": 10**7})).steps
        for each in ("flow", "momentum", "admm")
    }
    assert steps["flow"] >= 100 * max(steps["momentum"], steps["admm"])


@needs_data
@pytest.mark.parametrize("layout", ["rows", "columns"])
@pytest.mark.parametrize("sizes", [{}, UNEVEN], ids=["even", "uneven"])
def test_admm_matches_lstsq_on_real_matrices(layout, sizes):
    noisy = real("ash219.mtx").b + 0.1 * np.random.default_rng(0).normal(size=219)
    faults = {"loss": 0.3, "delay": {"kind": "uniform", "high": 50}}
    for name, more in (
        ("well1033.mtx.gz", {"system.b": DATA / "matrices" / "well1033_rhs1.mtx.gz"}),
        ("ash219.mtx", {"system.b": noisy}),
        ("ash219.mtx", {"system.b": noisy, "network": {"period": 1, "clusters": faults, "agents": faults}}),
    ):
        scenario = real(name, {"method": "admm", "layout": layout} | sizes | more)
        assert relative_error(solve(scenario), scenario) < 1e-5
