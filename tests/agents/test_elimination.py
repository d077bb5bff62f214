"""`elimination`, against dense least squares."""

import numpy as np
import pytest
from helpers import DATA, assert_close, needs_data
from scipy import sparse
from sparsity import AUTO, ROUGH, poisson, sparse_scenario

from duolayer.agents import fronts
from duolayer.inputs import InputError, read_matrix, read_vector
from duolayer.scenarios import load, resume, run
from duolayer.studies import check

pytestmark = pytest.mark.usefixtures("unrendered")

GRID = poisson(method="elimination", stop={"tolerance": 1e-12})
FAULTY = {"clusters": ROUGH | {"duplicate": 0.3}, "agents": ROUGH}


@pytest.mark.parametrize("seed", range(40))
def test_it_equals_lstsq(seed):
    scenario, rng = sparse_scenario(seed) | {"method": "elimination"}, np.random.default_rng(seed)
    A, b = np.array(scenario["system"]["A"]), np.array(scenario["system"]["b"])
    if seed % 3 == 0:
        A[:, -1] = A[:, 0] - A[:, 1]
    b = A @ rng.normal(size=A.shape[1]) + rng.normal(size=len(b)) * (seed % 5 < 2)
    scenario |= {"system": {"A": A, "b": b, "shares": "random"}, "network": FAULTY if seed % 4 == 0 else {}}
    result, (x, _, rank, _) = run(scenario | {"initial": "random"}), np.linalg.lstsq(A, b)
    assert result.status == "converged"
    assert_close(A @ result.solution, A @ x)
    if rank == A.shape[1] or np.allclose(A @ x, b):
        assert_close(result.solution, x)


@pytest.mark.parametrize("seed", range(6))
def test_a_large_block_goes_a_band_at_a_time(seed, monkeypatch):
    monkeypatch.setattr(fronts, "PANEL", 4)
    rng = np.random.default_rng(seed)
    A = (
        sparse.random_array((90, 70), density=0.02, rng=rng)
        + sparse.eye_array(90, 70)
        + sparse.eye_array(90, 70, k=-1)
    )
    b = rng.normal(size=90)
    layers = {"clusters": {"count": 1 + seed % 3}, "agents": {"count": 1 + seed // 3}}
    result = run({"system": {"A": A, "b": b}, "method": "elimination", **layers})
    assert_close(result.solution, np.linalg.lstsq(A.toarray(), b)[0])


@pytest.mark.parametrize("layout", ["rows", "columns"])
def test_rows_of_unlike_sizes_cost_no_digits(layout):
    rng = np.random.default_rng(1)
    A = 10 ** rng.uniform(-6, 6, (40, 1)) * (
        rng.normal(size=(40, 40)) * (rng.random((40, 40)) < 0.1) + 3 * np.eye(40)
    )
    x = rng.normal(size=40)
    result = run(load(GRID, {"system": {"A": A, "b": A @ x}, "layout": layout}))
    assert_close(result.solution, x, 1e-12)


@pytest.mark.parametrize("shape", [(30, 30), (20, 30), (40, 30)])
@pytest.mark.parametrize("decades", [4, 8])
def test_the_smallest_of_many_solutions_whatever_the_units_of_the_rows(shape, decades):
    rng = np.random.default_rng([decades, *shape])
    plain = rng.normal(size=shape) * (rng.random(shape) < 0.15) + 2 * np.eye(*shape)
    plain[:, -1] = plain[:, 0] - plain[:, 1]
    A, x = 10 ** rng.uniform(-decades, decades, (shape[0], 1)) * plain, rng.normal(size=shape[1])
    result = run(load(GRID, {"system": {"A": A, "b": A @ x}, "stop.tolerance": 1e-6}))
    assert (result.status, result.summary["warnings"]) == ("converged", [])
    assert_close(result.solution, np.linalg.pinv(plain) @ plain @ x, 1e-8)


def test_scaling_picks_the_solution_that_is_smallest_in_its_own_units_and_says_so():
    scenario = {"system": {"A": [[1, 8]], "b": [2]}, "clusters": {"count": 1}, "agents": {"count": 2}}
    result = run(scenario | {"method": {"name": "elimination", "scale": "columns"}})
    assert_close(result.solution, [1, 1 / 8])
    assert "`method.scale` changes which" in result.summary["warnings"][0]


@pytest.mark.parametrize("layer", ["clusters", "agents"])
def test_a_quantiser_that_spoils_the_answer_is_named(layer):
    scenario, key = poisson(4, 2, method="elimination"), f"network.{layer}.quantise"
    assert "saturate at ±0.549756" in run(load(scenario, {key: {"step": 1e-12, "bits": 40}})).summary["cause"]
    assert run(load(scenario, {key: {"step": 1e-12, "bits": 50}})).status == "converged"
    # Here the residual is within the tolerance, and only the error is not.
    summary = run(load(scenario, {key: 1e-9, "stop.error": 1e-13})).summary
    assert "quantised payloads" in summary["cause"]
    assert summary["remedy"].startswith("Try a finer `quantise`")


@needs_data
@pytest.mark.parametrize(
    "name", ["jagmesh7", "olm1000", "494_bus", "bp_1200", "west0479", "illc1033", "well1033"]
)
def test_public_matrices(name):
    tall = name.endswith("1033")
    A = read_matrix(DATA / "matrices" / f"{name}.mtx{'.gz' * tall}").matrix
    x = np.random.default_rng(0).normal(size=A.shape[1])
    b = read_vector(DATA / "matrices" / f"{name}_rhs1.mtx.gz").values if tall else A @ x
    x = np.linalg.lstsq(A.toarray(), b)[0] if tall else x
    for layout, network, most in (("rows", {"clusters": ROUGH, "agents": ROUGH}, 200), ("columns", {}, 30)):
        scenario = poisson(
            0, 8, system={"A": A, "b": b}, method="elimination", layout=layout, network=network
        )
        result = run(scenario)
        assert (result.status, result.steps <= most) == ("converged", True)
        assert np.linalg.norm(result.solution - x) < 1e-6 * np.linalg.norm(x)
        assert result.summary["messages"]["bytes"] < 20e6


def test_it_sends_each_number_once_and_falls_quiet():
    short, long = (run(GRID | {"stop": {"steps": each, "tolerance": 0}}).summary for each in (30, 300))
    assert short["messages"]["sent"] == long["messages"]["sent"]
    # Besides the numbers, a message has a flag.
    foreseen = check(GRID | {"method": "admm"})["bytes_for_elimination"]
    assert long["messages"]["bytes"] == foreseen + long["messages"]["sent"]
    assert {"split", "coupling", "tree"} <= set(long["tuned_from_whole_system"])
    assert long["period"] == 0.01


def test_nothing_is_learnt_but_over_the_network():
    result = run(GRID | {"network": {"clusters": {"loss": 1}}})
    assert result.status == "stalled"
    assert not result.x.any()


@pytest.mark.parametrize(
    "keys",
    [
        {"events": [{"at": 0, "until": "2s", "partition": [[0, 1]]}]},
        *(
            {"events": [{"at": at, "until": at + 0.2, "crash": {"cluster": cluster}, "state": "reset"}]}
            for at, cluster in ((0.03, 0), (0.1, 1), (0.2, 2), (3, 0), (3, 3))
        ),
        {
            "network.expire": "30ms",
            "events": [{"at": 3, "until": 4, "crash": {"cluster": 1}, "state": "reset"}],
        },
        {"network.clocks": {"spread": 0.3, "phase": 1, "stragglers": [{"cluster": 1, "slowdown": 13}]}},
        {"network.sync": True},
        {"network.clusters": {"rate": "50kbit"}},
        {"network.clusters": {"delay": "3s"}},
    ],
)
def test_it_survives_and_then_falls_quiet(keys):
    scenario = load(GRID | {"network": FAULTY}, keys)
    result = run(scenario)
    assert (result.status, result.summary["error"] < 1e-12) == ("converged", True)
    if "network.sync" not in keys:
        later = [{"stop": {"steps": 2 * result.steps + more, "tolerance": 0}} for more in (200, 250)]
        assert (
            len(
                {
                    run(load(GRID | {"network": FAULTY}, keys | each)).summary["messages"]["sent"]
                    for each in later
                }
            )
            == 1
        )


def test_a_link_of_its_tree_that_is_gone_is_named_and_the_remedy_holds():
    ring = load(GRID, {"clusters.graph": "ring"})
    ends = {}
    for edge in ([0, 1], [1, 2], [2, 3], [0, 3]):
        events = [{"at": 0, "cut": {"between": edge}}]
        ends[tuple(edge)] = run(load(GRID, {"clusters.graph": "ring", "events": events})).summary
    assert sorted(each["status"] for each in ends.values()) == ["converged", *["stalled"] * 3]
    for (a, b), summary in ends.items():
        if summary["status"] == "stalled":
            assert f"the link between clusters {a} and {b}" in summary["cause"]
            rest = {"edges": [list(each) for each in ends if each != (a, b)]}
            assert_close(run(load(GRID, {"clusters.graph": rest})).solution, run(ring).solution)


def test_an_answer_that_is_not_good_enough_ends_the_run():
    summary = run(load(GRID, {"method.damping": 0.1})).summary
    assert (summary["status"], summary["steps"] < 1000) == ("stalled", True)
    assert "`method.damping`" in summary["remedy"]


def test_a_separator_too_large_is_refused_beforehand(monkeypatch):
    monkeypatch.setenv("DUOLAYER_MEMORY_GB", "0.1")
    scattered = {"split": (np.arange(1600) % 4).tolist()}
    with pytest.raises(InputError, match=r"(?s)separators of up to [\d,]+ variables.*split: auto"):
        run(poisson(40, method="elimination") | {"clusters": scattered})
    assert run(poisson(40, method="elimination") | {"clusters": {"count": 4, **AUTO}}).status == "converged"


@pytest.mark.parametrize(
    ("A", "method", "words"),
    [
        ([[1, 1], [1, 1]], {"damping": 0}, "many solutions"),
        ([[1, 0], [1, 0]], {"balance": 1}, "least-squares"),
    ],
)
def test_settings_that_would_give_a_wrong_answer_are_refused(A, method, words):
    scenario = {"system": {"A": A, "b": [1, 2]}, "clusters": {"count": 2}, "agents": {"count": 1}}
    with pytest.raises(InputError, match=words):
        run(scenario | {"method": {"name": "elimination", **method}})


@pytest.mark.parametrize("method", ["elimination", "schwarz", "admm"])
def test_a_resumed_run_in_two_processes_gives_the_same_trace(method, tmp_path):
    scenario = poisson(6, method=method, copies="needed", network=FAULTY | {"period": "10ms"})
    whole = run(scenario, tmp_path / "whole")
    run(load(scenario, {"stop.steps": 9}), tmp_path / "parts")
    parts = resume(tmp_path / "parts", {"stop.steps": 10_000}, processes=2)
    assert (parts.status, parts.summary["messages"]) == ("converged", whole.summary["messages"])
    assert (tmp_path / "parts/trace.csv").read_bytes() == (tmp_path / "whole/trace.csv").read_bytes()
