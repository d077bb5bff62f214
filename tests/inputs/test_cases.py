"""MATPOWER cases: read right, or refused with the line."""

import contextlib
from pathlib import Path

import numpy as np
import pytest
from grids import BUSES, GENS, LINE, LINES, case, text
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from duolayer.inputs import InputError
from duolayer.inputs.grids.cases import read_case

PLAIN = text(LINE)


def read(content):
    Path("case.m").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_case(Path("case.m"))


def gist(found):
    return [found.base, *(each.tolist() for each in (found.buses, found.load, found.ends, found.admittance))]


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.replace("\n", "\r\n").encode("utf-16"),
        ("% Zürich\r" + PLAIN.replace("\n", "\r")).encode("cp1252"),
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace("\t", ", ").replace("\n, ", "\n").replace(";\n", "\n"),
        PLAIN.replace("\t50", " ... the load's ]\n 5D+1"),
        PLAIN.replace("mpc", "grid") + "return;\nend",
        PLAIN.replace("mpc.", "").replace("function mpc", "function [baseMVA, bus, gen, branch]"),
        PLAIN.partition("\n")[2],
        PLAIN + "%{\nmpc.bus(:, 3) = 0;\n%}\n% mpc.baseMVA = 1;\nmpc.bus_name = {\n'50% {'' ]';\n'b'};",
        PLAIN.replace("mpc.version", "mpc.baseMVA = 7; mpc.reserves.cost = [1 2]; mpc.version"),
    ],
)
def test_spellings(content):
    assert gist(read(content)) == [100, [1, 2, 3], [0, 0, 50], [[0, 1], [1, 2]], [10, 10]]


@pytest.mark.parametrize("content", [{"mpc": LINE}, {"other": LINE}, LINE])
def test_mat_files(content):
    savemat("case.mat", content)
    assert gist(read_case(Path("case.mat"))) == gist(read(PLAIN))


@pytest.mark.parametrize(
    ("content", "line", "words"),
    [
        (PLAIN + "mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;", 16, "savecase"),
        (PLAIN + "mpc = scale_load(2, mpc);", 16, "savecase"),
        (PLAIN + "mpc.version = '2'; eval('x')", 16, "savecase"),
        (PLAIN + "return\nmpc.baseMVA = 1;", 16, "savecase"),
        (PLAIN + "mpc.branch = mpc.branch';", 16, "savecase"),
        (PLAIN.replace("\t50", "\t135/sqrt(3)"), 7, "savecase"),
        (PLAIN.replace("\t50", "\t51 - 1"), 7, "savecase"),
        (PLAIN.replace("100.0", "50/3"), 3, "savecase"),
        (PLAIN.replace("];", "] / 1000;", 1), 4, "savecase"),
        (PLAIN.replace("\t50", ""), 7, "12 numbers"),
        (PLAIN.replace("\t50", "\tNaN"), 7, "nan for Pd"),
        (PLAIN[:-4], 12, "no end"),
        ("a,b\n1,2\n", 1, "no MATPOWER case"),
        (
            text(case(BUSES, GENS, [LINES[0], {"f": 2, "t": 3, "x": 0}])),
            14,
            "2 and 3 with a reactance of zero",
        ),
        (text(case(BUSES, GENS, [LINES[0], {"f": 2, "t": 9}])), 14, "bus 9, which is missing"),
        (text(case(BUSES, [{"n": 9}], LINES)), 10, "bus 9, which is missing"),
        (text(case(BUSES, GENS, LINES[1:])), 6, "island of buses 2, 3 has no slack"),
        (text(case([*BUSES, {"n": 2}], GENS, LINES)), 8, "repeats the bus 2"),
    ],
)
def test_refusals(content, line, words):
    with pytest.raises(InputError, match=words) as caught:
        read(content)
    assert (caught.value.line, Path(caught.value.file).name) == (line, "case.m")


@settings(
    max_examples=150, derandomize=True, deadline=None, suppress_health_check=["function_scoped_fixture"]
)
@given(
    st.integers(0, len(PLAIN)),
    st.integers(0, 9),
    st.binary(max_size=9) | st.text("[]{};'%.=-e09\n", max_size=4).map(str.encode),
)
def test_any_bytes_give_a_case_or_our_own_error(at, length, noise):
    with contextlib.suppress(InputError):
        assert np.isfinite(read(PLAIN.encode()[:at] + noise + PLAIN.encode()[at + length :]).admittance).all()
