"""What a refusal or a warning advises is done here to the file that raised it, and must work."""

import io
import re
import shutil
import subprocess
from dataclasses import replace
from functools import partial
from zipfile import ZipFile

import networkx as nx
import numpy as np
import pytest

from duolayer.inputs import (
    InputError,
    ReadOptions,
    parse_value,
    read_graph,
    read_latencies,
    read_matrix,
    read_vector,
)
from duolayer.inputs.grids.records import read_records
from duolayer.inputs.labels import read_labels

READERS = (
    read_matrix,
    read_vector,
    partial(read_graph, arrows=True),
    read_latencies,
    partial(read_labels, length=3),
)
MARKET = "%%MatrixMarket matrix coordinate real general\n"
DOUBTFUL = [
    "1,234;2\n3;4",
    "1,05\n2,5",
    "0,1\n1.5,0.5\n0.0,2.0",
    "0,1.5,0.5\n1,0.0,2.0",
    "0,1,2\n1,2,3\n2,3,1\n3,1,4",
    ",7,9\n3,4,1\n5,1,4",
    "i,j,v\n3,1,5",
    "1 1 4\n2 1 -1\n1 2 -1\n2 2 4",
    "r 1,5\ns 2,5",
    "a b 1,5\nb c 2,5",
    "a\tb\t1,234\nb\tc\t2",
    "4 4 3\n1 2\n2 3\n3 4",
    "4 3\n0 1\n1 2\n2 3",
    "5 4\n1 2\n2 3\n3 4\n3 5",
    "4 4\n2 4\n1 3\n2 4\n1 3",
    "0.5 1.5\n2.5 3.5\n4.5 6.5",
    "0 1 2\n3 0 3\n2 3 0",
    "1 2 3 4\n2 3 4 5\n" * 4,
    "a b\nb c\nc",
    "a b fibre\na c fibre\nb c copper",
    "a;b\nb;c;d\nc;d",
    "x,y\n0,2,3\n1,3,4\n2,4,1",
    "a,b,c\n1,2,3\n4,5,6",
    "0,5\n5,0",
    MARKET + "2 2 2\n0 0 5\n1 1 5",
    np.array([[0, 1, 5], [1, 2, 5], [2, 3, 5], [3, 0, 5]]),
    np.array([[0, 1], [1, 2]]),
]


def offered(text):
    """The settings that need no word from the user."""
    found = re.findall(r"`(\w+): ([^`]+)`", " ".join(re.findall(r"Add (.*?) beside", text)))
    return [{name: parse_value(value)} for name, value in found if not re.search("NAME|MARK", value)]


def succeeds(read, path, options, depth=2):
    try:
        return bool(read(path, options=options))
    except InputError as error:
        further = offered(error.remedy) if depth else []
        return any(succeeds(read, path, replace(options, **each), depth - 1) for each in further)


@pytest.mark.parametrize("content", DOUBTFUL, ids=range(len(DOUBTFUL)))
def test_every_offered_setting_reads_the_file(write, content):
    if not isinstance(content, str):
        np.save(saved := io.BytesIO(), content)
        content = saved.getvalue()
    path, tried = write("a.txt", content), 0
    for read in READERS:
        try:
            advice = " ".join(read(path, options=ReadOptions()).warnings)
        except InputError as error:
            advice = error.remedy
        for setting in offered(advice):
            tried += 1
            assert succeeds(read, path, ReadOptions(**setting)), (read, advice, setting)
    assert tried


def test_an_option_that_would_be_refused_is_not_offered(tmp_path):
    np.save(tmp_path / "b.npy", np.ones((3, 2)))
    with pytest.raises(InputError) as caught:
        read_vector(tmp_path / "b.npy")
    assert caught.value.remedy == "Keep only the vector."


def test_a_column_of_notes_can_be_left_out(write):
    path = write("a.csv", "p,q,note\n1.5,2,new\n3,4,old\n")
    with pytest.raises(InputError, match="columns: "):
        read_matrix(path)
    assert read_matrix(path, ReadOptions(columns=["p", "q"])).matrix.toarray().tolist() == [[1.5, 2], [3, 4]]


def test_a_word_among_a_grid_s_numbers_is_not_called_a_label(write):
    with pytest.raises(InputError, match="line 2") as caught:
        read_records(write("m.csv", "bus,value\n1,high\n")).numbers(1, [1])
    assert "beside" not in caught.value.remedy


def test_a_fault_that_no_setting_mends_is_named_at_once(write):
    with pytest.raises(InputError, match=r"line 2: .*thousands.*row 2, column 1 is empty") as caught:
        read_matrix(write("a.csv", "1,234;2\n;4"))
    assert "beside" not in caught.value.remedy


def test_a_variable_can_be_named_inside_an_archive(tmp_path):
    np.savez(tmp_path / "two.npz", P=np.eye(2), Q=2 * np.eye(2))
    with ZipFile(path := tmp_path / "two.zip", "w") as archive:
        archive.write(tmp_path / "two.npz", "two.npz")
    with pytest.raises(InputError, match="variable: NAME"):
        read_matrix(path)
    assert read_matrix(path, ReadOptions(variable="Q")).matrix.sum() == 4


def test_matrix_market_from_zero(write):
    path = write("a.mtx", MARKET + "2 2 2\n0 1 5\n1 1 7")
    assert read_matrix(path, ReadOptions(base=0)).matrix.toarray().tolist() == [[0, 5], [0, 7]]


PATH, M = [[0, 1], [1, 2]], [[4, -1e-5], [0, 2]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Mat Object: 1 MPI process\n  type: seqaij\nrow 0: (0, 4.)  (1, -1e-05) \nrow 1: (1, 2.) \n", M),
        ("Mat Object: 1 MPI process\n  type: seqdense\n4.0e+00 -1.0e-05 \n0.0e+00 2.0e+00 \n", M),
        (
            "%Mat Object: 1 MPI process\nzzz = [\n1 1  4\n1 2  -1e-05\n2 2  2\n];\n",
            M,
        ),
        ("Mat Object:\n  type: seqsbaij\nrow 0: (0, 4.)  (1, -1.) \nrow 1: (1, 2.) \n", [[4, -1], [-1, 2]]),
        ("Vec Object: 1 MPI process\n  type: seq\n0: 1.\n1: -2.\n", [[1], [-2]]),
        ("Vec Object: 2 MPI processes\n  type: mpi\nProcess [0]\n1.\nProcess [1]\n-2.\n", [[1], [-2]]),
        ("DL n=3\nformat = edgelist1\nlabels embedded\ndata:\na b\nb c\n", PATH),
        ("dl n=3, format=nodelist1\ndata:\n2 1 3\n", PATH),
        ("DL\nN=3\nFORMAT = FULLMATRIX DIAGONAL PRESENT\nDATA:\n0 1 0\n1 0 1\n0 1 0\n", PATH),
        ("/* a path */\ngraph { a -- b -- c }\n", PATH),
        (
            "# name: f\n# type: function handle\n@<anonymous>\n@(x) x\n\n\n"
            "# name: A\n# type: permutation matrix\n# size: 2\n# orient: c\n2\n1\n\n",
            [[0, 1], [1, 0]],
        ),
        (">>graph6<<Bg\n", PATH),
        (">>sparse6<<:Bd\n", PATH),
        ("a 1\nb {}\nb 1\nc {'weight': 2}\nc 0\n", PATH),
        (
            '<gxl><graph id="g" edgemode="undirected"><node id="a"/><node id="b"/><node id="c"/>'
            '<edge from="a" to="b"/><edge from="b" to="c"/></graph></gxl>',
            PATH,
        ),
        ("LEDA.GRAPH\nstring\nint\n-2\n3\n|{a}|\n|{b}|\n|{c}|\n2\n1 2 0 |{1}|\n2 3 0 |{1}|\n", PATH),
    ],
)
def test_every_offered_conversion_gives_a_file_that_is_read(tmp_path, monkeypatch, text, expected):
    monkeypatch.chdir(tmp_path)
    (path := tmp_path / "given").write_text(text)
    read = read_graph if expected is PATH else read_matrix
    with pytest.raises(InputError, match="not read") as caught:
        read(path)
    command, *settings = re.findall(r"`(.*?)`", caught.value.remedy)
    if command.startswith("networkx"):
        exec(command, {"networkx": nx, "FILE": path})
    else:
        command = (
            f"octave --eval \"FILE = 'given'; {command}\""
            if "load(" in command
            else command.replace("FILE", "given")
        )
        if not shutil.which(program := command.split()[0]):
            pytest.skip(f"{program} is not installed")
        subprocess.run(command, shell=True, check=True, capture_output=True)
    (converted,) = set(tmp_path.iterdir()) - {path}
    result = read(converted, ReadOptions(**dict(each.split(": ") for each in settings)))
    assert (result.edges if expected is PATH else result.matrix.toarray()).tolist() == expected
