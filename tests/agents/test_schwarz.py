"""`schwarz`, against a plain synchronous implementation."""

import numpy as np
import pytest
from helpers import DATA, SMALL, assert_close, needs_data
from sparsity import AUTO, ROUGH, labels, poisson

from duolayer.inputs import InputError
from duolayer.scenarios import load, run
from duolayer.studies import margin

pytestmark = pytest.mark.usefixtures("unrendered")


def plain(A, b, parts, overlap, steps):
    x, near = np.zeros(len(b)), (A != 0) | (A.T != 0)
    for _ in range(steps):
        r, x = b - A @ x, x.copy()
        for part in set(parts):
            wide = own = np.array(parts) == part
            for _ in range(overlap):
                wide = wide | near[wide].any(axis=0)
            x[own] += np.linalg.solve(A[np.ix_(wide, wide)], r[wide])[own[wide]]
    return x


def m_matrix(seed, size=40):
    rng = np.random.default_rng(seed)
    A = -rng.random((size, size)) * (rng.random((size, size)) < 0.05)
    A += np.diag(0.02 - A.sum(axis=1))
    return A, rng.normal(size=size), labels(rng, size, 5)


@pytest.mark.parametrize("seed", range(6))
def test_with_no_delay_it_is_the_synchronous_method(seed):
    (A, b, parts), overlap = m_matrix(seed), seed % 3
    scenario = {
        "system": {"A": A, "b": b},
        "clusters": {"split": parts, "graph": "coupling"},
        "method": {"name": "schwarz", "overlap": overlap},
        "stop": {"steps": 3, "tolerance": 0},
    }
    for engine in ("agents", "compiled"):
        assert_close(run(scenario, engine=engine).solution, plain(A, b, parts, overlap, 3), 1e-12)


def test_on_a_path_values_are_passed_on():
    A, b, parts = m_matrix(7)
    scenario = {
        "system": {"A": A, "b": b},
        "clusters": {"split": parts, "graph": "path"},
        "method": "schwarz",
    }
    scenario |= {"network": {"clusters": ROUGH}, "stop": {"tolerance": 1e-11}}
    slow, quick = run(scenario), run(scenario, engine="compiled")
    assert_close(slow.solution, np.linalg.solve(A, b))
    assert slow.summary["messages"] == quick.summary["messages"]
    assert "graph: coupling" in " ".join(slow.summary["warnings"])
    assert "overlap" in slow.summary["tuned_from_whole_system"]


@pytest.mark.parametrize(
    ("A", "count", "listed"),
    [
        ({"kind": "poisson", "side": 50}, 16, (102, 317)),
        pytest.param(str(DATA / "matrices/494_bus.mtx"), 8, (1174, 3526), marks=needs_data),
    ],
)
def test_steps_with_overlap_2(A, count, listed):
    scenario = {"system": {"A": A, "b": "planted"}, "clusters": {"count": count, **AUTO}, "method": "schwarz"}
    for network, steps in zip(({}, {"clusters": ROUGH}), listed, strict=True):
        stop = {"tolerance": 1, "error": 1e-6, "steps": 2 * steps}
        assert run(scenario | {"network": network, "stop": stop}, engine="compiled").status == "converged"


def test_an_m_matrix_has_no_edge_and_another_may_diverge():
    assert margin(poisson(5, 3, method="schwarz"), up_to="0.5s")["margin"] is None
    scenario = {"system": {"A": [[1, 2], [2, 1]], "b": [1, 0]}, "clusters": {"count": 2}}
    scenario["method"] = {"name": "schwarz", "overlap": 0}
    assert margin(scenario)["first_unstable"] == 0
    summary = run(scenario).summary
    assert (summary["status"], "elimination" in summary["remedy"]) == ("diverged", True)


@pytest.mark.parametrize("corner", [[[0, 0], [0, 1]], [[1, 2], [2, 4]], [[0.1, 0.7], [0.3, 2.1]]])
def test_a_singular_block_is_refused_beforehand(corner):
    A = np.block([[np.eye(2), 3 * np.eye(2)], [np.eye(2), np.array(corner)]])
    scenario = {"system": {"A": A, "b": "planted"}, "clusters": {"count": 2}, "method": "schwarz"}
    with pytest.raises(InputError, match="block of cluster 1, with its overlap, is singular"):
        run(load(scenario, {"method.overlap": 0}))
    assert run(scenario).status == "converged"
    assert "solves alone" in run(scenario).summary["warnings"][-1]


def test_it_needs_a_square_system():
    with pytest.raises(InputError, match="not square"):
        load(SMALL, {"method": "schwarz", "system.A.rows": 9})
