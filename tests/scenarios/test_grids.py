"""Power flow and state estimation, against results by hand, PYPOWER's angles and dense least squares."""

from pathlib import Path

import numpy as np
import pytest
from grids import BUSES, GENS, LINE, LINES, case, scenario, text
from helpers import DATA, assert_close, needs_data
from sparsity import AUTO, ROUGH

from duolayer.analysis import inverses
from duolayer.inputs import InputError
from duolayer.inputs.grids.cases import read_case
from duolayer.scenarios import load, load_run, run

pytestmark = pytest.mark.usefixtures("unrendered")

FAR = {"f": 1, "t": 3}
TRIANGLE = case(BUSES, GENS, [*LINES, FAR])


def angles(result):
    buses = result.grid["buses"]
    return dict(zip(buses["bus"].tolist(), np.radians(buses["angle_deg"]), strict=True))


@pytest.mark.parametrize(
    ("buses", "gens", "lines", "expected"),
    [
        (BUSES, GENS, LINES, {1: 0, 2: -0.05, 3: -0.1}),
        (  # an isolated bus, with its load, generator and lines
            [*BUSES, {"n": 4, "type": 4, "Pd": 99}],
            [*GENS, {"n": 4, "Pg": 7}],
            [*LINES, {"f": 1, "t": 4}, {"f": 4, "t": 3, "x": 0}],
            {1: 0, 2: -0.05, 3: -0.1},
        ),
        (BUSES, GENS, [*LINES, FAR | {"status": 0, "x": 0}], {1: 0, 2: -0.05, 3: -0.1}),
        (
            BUSES,
            [*GENS, {"n": 2, "Pg": 20}, {"n": 2, "Pg": 9, "status": 0}, {"n": 3, "Pg": 9, "status": -1}],
            LINES,
            {1: 0, 2: -0.03, 3: -0.08},
        ),
        (BUSES, GENS, [LINES[0] | {"tap": 0.8}, LINES[1] | {"x": -0.02}], {1: 0, 2: -0.04, 3: -0.03}),
        (BUSES, GENS, [LINES[0], LINES[1] | {"shift": np.degrees(0.2)}], {1: 0, 2: -0.05, 3: -0.3}),
        ([BUSES[0], {"n": 2, "Gs": 10, "Bs": 70}, BUSES[2]], GENS, LINES, {1: 0, 2: -0.06, 3: -0.11}),
        (  # two slacks, each with its own angle
            [BUSES[0], {"n": 2, "Pd": 100}, {"n": 3, "type": 3, "Va": np.degrees(0.3)}],
            [*GENS, {"n": 3}],
            LINES,
            {1: 0, 2: 0.1, 3: 0.3},
        ),
        (  # the slack's generator is off, so the first bus of type 2 with one takes over
            [BUSES[0], {"n": 2, "type": 2}, BUSES[2]],
            [{"n": 1, "status": 0}, {"n": 2}],
            LINES,
            {1: 0, 2: 0, 3: -0.05},
        ),
        (
            [{"n": 900, "Pd": 50}, {"n": 7, "type": 3}, {"n": 40}],
            [{"n": 7}],
            [{"f": 7, "t": 40}, {"f": 900, "t": 40}, {"f": 40, "t": 900}],
            {900: -0.075, 7: 0, 40: -0.05},
        ),
    ],
)
def test_the_conventions(buses, gens, lines, expected):
    assert angles(run(scenario(case(buses, gens, lines)))) == pytest.approx(expected, abs=1e-12)


def test_the_folder_has_angles_and_flows_and_repeats_the_run():
    shifted = case(BUSES, GENS, [LINES[0], {"f": 2, "t": 3, "status": 0}, FAR | {"shift": 5}])
    first = run(scenario(shifted, clusters={"split": "area"}), "out")
    assert Path("out/buses.csv").read_text().splitlines()[:2] == ["bus,angle_deg", "1,0.0"]
    assert_close(np.loadtxt("out/branches.csv", delimiter=",", skiprows=1), [[1, 1, 2, 0], [3, 1, 3, 50]])
    assert angles(run("out/scenario.yaml")) == angles(first) == angles(load_run("out"))
    assert first._details["graph"]["names"] == ["1", "2"]


@needs_data
@pytest.mark.parametrize(
    ("name", "clusters"),
    [
        *(
            (f"pglib_opf_case{each}", {"count": 4, **AUTO})
            for each in ("14_ieee", "118_ieee", "300_ieee", "500_goc")
        ),
        ("pglib_opf_case73_ieee_rts", {"split": "area"}),
        ("case_ACTIVSg2000", {"split": "area", "graph": "coupling"}),
        ("pglib_opf_case2383wp_k", {"split": "zone", "graph": "coupling"}),
    ],
)
def test_public_cases_match_pypower(name, clusters):
    keys = {"agents": {"count": 2, **AUTO}, "network": {"clusters": ROUGH, "agents": ROUGH}}
    result = run(scenario(name, clusters=clusters, **keys))
    expected = np.loadtxt(DATA / "grids" / f"{name}.angles.csv", delimiter=",", skiprows=1)
    assert result.status == "converged"
    np.testing.assert_allclose(np.transpose([*result.grid["buses"].values()]), expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    "content",
    [
        "bus,area\n3,west\n2,east\n",
        "1 east\n2 east\n3 west\n",
        "name,area,bus\nP,west,3\nQ,east,2",
        "Area;Bus\nwest;3\neast;2",
    ],
)
def test_a_file_of_areas(content):
    Path("areas.csv").write_text(content)
    result = run(scenario(LINE, clusters={"split": "areas.csv"}))
    assert (result._details["graph"]["names"], result.status) == (["east", "west"], "converged")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("1,1\n2,1\n", "no area for bus 3"),
        ("2,1\n3,1\n8,1", "line 3.*no bus 8"),
        ("2,1\n3,1\n3,2", "second one"),
    ],
)
def test_a_bad_file_of_areas(content, words):
    Path("areas.csv").write_text(content)
    with pytest.raises(InputError, match=words):
        load(scenario(LINE, clusters={"split": "areas.csv"}))


@needs_data
@pytest.mark.parametrize("layout", ["rows", "columns"])
def test_state_estimation_is_weighted_least_squares(layout):
    """With measurements and weights that are made here, and a model that is written out here."""
    grid, rng = read_case(DATA / "grids/pglib_opf_case118_ieee.m"), np.random.default_rng(0)
    true = np.radians(
        np.loadtxt(DATA / "grids/pglib_opf_case118_ieee.angles.csv", delimiter=",", skiprows=1)[:, 1]
    )
    C = np.eye(118)[grid.ends[0]] - np.eye(118)[grid.ends[1]]
    flows = 100 * grid.admittance[:, None] * C
    H = np.vstack([-flows, C.T @ flows, np.degrees(np.eye(118))[::9]])
    sigmas = rng.uniform(0.1, 3, len(H))
    values = H @ true + sigmas * rng.normal(size=len(H))
    heads = [f"flow,{b + 1},{a + 1},{k + 1}" for k, (a, b) in enumerate(grid.ends.T)]
    heads += [f"injection,{bus},," for bus in range(1, 119)] + [f"angle,{bus},," for bus in range(1, 119, 9)]
    rows = (f"{head},{value},{sigma}" for head, value, sigma in zip(heads, values, sigmas, strict=True))
    Path("meters.csv").write_text("\n".join(["kind,bus,to,branch,value,sigma", *rows]))
    given = scenario("pglib_opf_case118_ieee", "state_estimation", {"count": 4, **AUTO}, layout=layout)
    result = run(load(given, {"system.A.measurements": "meters.csv"}))
    best = np.linalg.lstsq((H / sigmas[:, None])[:, ~grid.slack], values / sigmas)[0]
    assert (result.status, result.summary["error"] < 1e-10) == ("converged", True)
    assert_close(result.solution, best, 1e-10)
    truth = true[~grid.slack]
    assert result.summary["true_error"] == pytest.approx(np.linalg.norm(best - truth) / np.linalg.norm(truth))


def test_seeded_noise_has_the_deviation_that_weights_it():
    ring = case(
        [BUSES[0], *({"n": n, "Pd": 1} for n in range(2, 401))],
        GENS,
        [{"f": n, "t": n % 400 + 1} for n in range(1, 401)],
    )
    given, truth = scenario(ring, "state_estimation"), load(scenario(ring))
    noisy = [
        load(given, {"system.A.noise": 0.03, "system.A.angles": True, "seed": seed}) for seed in (1, 1, 2)
    ]
    misfit = noisy[0].A @ np.linalg.solve(truth.A.toarray(), truth.b) - noisy[0].b
    assert [each.std() for each in np.split(misfit, 3)] == pytest.approx([1, 1, 1], abs=0.12)
    assert (noisy[0].b == noisy[1].b).all() and (noisy[0].b != noisy[2].b).any()


def test_with_no_noise_the_estimate_is_the_truth():
    shifted = case([BUSES[0] | {"Va": 10}, *BUSES[1:]], GENS, [*LINES, FAR | {"shift": 3, "tap": 0.9}])
    result = run(
        load(
            scenario(shifted, "state_estimation"),
            {"system.A.noise": 0, "system.A.angle_noise": 0, "system.A.angles": [2]},
        )
    )
    assert angles(result) == pytest.approx(angles(run(scenario(shifted))))
    assert result.summary["true_error"] < 1e-12


@pytest.mark.parametrize(
    ("flows", "injections", "words"),
    [
        ([1], False, "for bus 3"),
        ([2], False, "for buses 2, 3"),
        (False, [2], "for buses 2, 3"),
        (False, False, "2, 3"),
    ],
)
def test_it_says_which_buses_are_not_observable(flows, injections, words):
    with pytest.raises(InputError, match=f"not observable.*{words}"):
        load(
            scenario(TRIANGLE, "state_estimation"),
            {"system.A.flows": flows, "system.A.injections": injections},
        )


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("flwo,1,2,5", "line 2.*no kind"),
        ("flow,1,,5", "needs `to`"),
        ("flow,1,3,5", "no such branches"),
        ("angle,7,,5", "no bus 7"),
        ("angle,2,,x", "line 2"),
        ("angle,2,,1,0", "sigma"),
    ],
)
def test_bad_measurements(row, words):
    Path("meters.csv").write_text(f"kind,bus,to,value,sigma\n{row}\n")
    Path("line.m").write_text(text(LINE))
    with pytest.raises(InputError, match=words):
        load(scenario("line.m", "state_estimation"), {"system.A.measurements": "meters.csv"})


def test_a_large_tall_system_keeps_its_digits(monkeypatch):
    monkeypatch.setattr(inverses, "_DENSE_WORK", 0)
    A, x = (
        load(
            {
                "system": {
                    "A": {"kind": "random", "rows": 30, "columns": 20, "condition": 1e9},
                    "b": "planted",
                },
                "clusters": {"count": 1},
                "agents": {"count": 1},
            }
        ).A,
        np.ones(20),
    )
    assert_close(inverses.invert(A).times(A @ x), x, 1e-6)
