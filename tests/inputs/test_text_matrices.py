"""Matrices and vectors as people save or type them: the clean result, or a refusal that names the cause."""

import pytest

from duolayer.inputs import InputError, ReadOptions, read_matrix, read_vector

M = [[1.5, 0.5], [0, 2]]
BANNER = "%%MatrixMarket matrix coordinate real general\n"


@pytest.mark.parametrize(
    "text",
    [
        "1.5, 0.5\r0, 2",
        "1.5,0.5,\r\r\n0,2,\r\r\n\x1a",
        " 1.5   0.5\n 0     2\n",
        "1.5\t\t0.5\n0\t2\n",
        "1,5 0,5\n0 2\n",
        "1,5\t0,5\n0\t2\n",
        '"1,5","0,5"\n0,2\n',
        "sep=|\n1.5|0.5\n0|2\n",
        "# x y\n1.5D0 +.5 # first\n% second\n0 2.\n",
        "Results of 2024\n\nx,y\n(m),(s)\n1.5,0.5\n0,2\n,\n",
        "Matrix A of run 7\n1.5 0.5\n0 2\n",
        "Exported:,2024-05-01\nx,y\n1.5,0.5\n0,2\n",
        ",,\n,x,y\n,1.5,0.5\n,0,2\n",
        "name,x,y\nfirst row,1.5,0.5\n2nd,0,2\n",
        "#,x,y\n1,1.5,0.5\n2,0,2\n",
        '"V1" "V2"\n"1" 1.5 0.5\n"2" 0 2\n',
        '"","V1","V2"\n"1",1.5,0.5\n"2",0,2\n',
        "     0    1\n0  1.5  0.5\n1  0.0  2.0\n",
        "```csv\n１．５,0.5\n−0,2\n```\n",
    ],
)
def test_spellings_of_one_matrix(write, text):
    result = read_matrix(write("a.csv", text))
    assert (result.matrix.toarray().tolist(), result.warnings) == (M, [])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "utf-32-le", "cp1252"])
@pytest.mark.parametrize(
    "text", ["Größe;Maß\n1,5;0,5\n0;2\n", BANNER + "%é\n2 2 3\n1 1 1.5\n1 2 .5\n2 2 2\n"]
)
def test_encodings(write, text, encoding):
    assert read_matrix(write("A.TXT", text.encode(encoding))).matrix.toarray().tolist() == M


@pytest.mark.parametrize(
    ("text", "cause", "option", "expected"),
    [
        ("1,234;2\n3;4", "thousands", {"decimal": ","}, [[1.234, 2], [3, 4]]),
        ("1.234;2\n3;4", "thousands", {"decimal": ","}, [[1234, 2], [3, 4]]),
        ('"1,234",0.5\n3,4', "thousands", {"decimal": "."}, [[1234, 0.5], [3, 4]]),
        ("1,05\n2,5", "decimal comma", {"decimal": ","}, [[1.05], [2.5]]),
        ("0,1\n1.5,0.5\n0.0,2.0", "labels or data", {"header": True}, M),
        ("0,1\n1.5,0.5\n0.0,2.0", "labels or data", {"header": False}, [[0, 1], *M]),
        ("0,1.5,0.5\n1,0.0,2.0", "labels or data", {"index": True}, M),
        ("i,j,v\n3,1,5", "list of entries", {"header": True}, [[3, 1, 5]]),
        ("r 1,5\ns 2,5", "decimal mark or a separator", {"decimal": ","}, [[1.5], [2.5]]),
        ("1.5:0.5\n0:2", "separator", {"separator": ":"}, M),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(write, text, cause, option, expected):
    path = write("a.csv", text)
    with pytest.raises(InputError, match=cause) as caught:
        read_matrix(path)
    assert f"`{next(iter(option))}:" in caught.value.remedy
    assert read_matrix(path, ReadOptions(**option)).matrix.toarray().tolist() == expected


def test_numbers_prove_their_own_grouping(write):
    for text in ("1.234,5;2.000", "1 234,5;2 000", "1 234.5\t2 000", "1'234.5\t2'000", '"1,234.5","2,000"'):
        assert read_vector(write("b.csv", text)).values.tolist() == [1234.5, 2000]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1.5,O.5\n0,2", "line 1: row 1, column 2 is 'O.5'"),
        (",0.5\n0,2", "row 1, column 1 is empty"),
        ("x,y\na,,\nb,1,2", "line 2.* is empty"),
        ("x\ty\n1\t\n2\t\n", "row 1, column 2 is empty"),
        ("1\t\t3\n4\t\t6\n", "row 1, column 2 is empty"),
        ("#N/A,1\n0,2", "row 1, column 1 is '#N/A'"),
        ("nan,nan\n0,2", "row 1, column 1 is NaN"),
        ("1,2,3\n4,1e999,6", "row 2, column 2 is infinite"),
        ("1,2\n3,(1+2j)", "row 2, column 2 is complex"),
        ("1_0,2\n3,4.5", "not a number"),
        ("50%,2%\n3,4", "not a number"),
        ("1,5;0.5\n0;2", "mixed"),
        ("1 2 3\n4 5", "line 2: rows differ in length"),
        ('1,"2\n3,4', "quote is not closed"),
        ("a,1,2\nb,3,4\nTotal,4,6", "Total"),
        ("x,y\n", "no rows of numbers"),
        ("\n", "empty"),
        ("<!DOCTYPE html><html>", "web page"),
        ("# Created by Octave 8\n# name: A\n1 1 2.5", "-v7"),
        (BANNER + "2 2 1\n0 1 5", r"line 3: \(0, 1\) is no position"),
        (BANNER + "2 2 1\n1.5 1 5", "no position"),
        (BANNER + "2 2 2\n1 1 5\n\n2 1 NaN", r"line 5: entry \(2, 1\) is NaN"),
        (BANNER + "2 2 1\n1 1 5%", "not a number"),
        (BANNER + "2 2 1\n1 1 5\n2 2 5", "1 entries declared, 2 found"),
        (BANNER + "2 2 2\n1 1 1e308\n1 1 1e308", "row 1, column 1 is infinite"),
        (BANNER + "0 0 0", "empty"),
        (BANNER.replace("general", "symetric") + "1 1 0", "Did you mean 'symmetric'"),
        (BANNER.replace("general", "symmetric") + "2 2 2\n1 2 5\n2 1 6", r"line 4.*entry \(1, 2\) is 5"),
        (BANNER.replace("coordinate", "array") + "2 2\n1 2\n3 4", "column after column"),
    ],
)
def test_refusals(write, text, message):
    with pytest.raises(InputError, match=message):
        read_matrix(write("a.txt", text))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("1,2\n3,4", "read as two"),
        ("b\n1.5\n\n2.5", "line 3"),
        ("1 1 1.5\n1 2 0.5\n2 2 2\n3 1 4", "look like entries"),
        ("2 2\n1.5 0.5\n0 2", "may give the size"),
        ("t,x\n1,5\n2,7.5\n3,1", "read as data"),
        (BANNER + "1 1 2\n1 1 1\n1 1 2", "added up"),
    ],
)
def test_a_doubtful_reading_is_announced(write, text, warning):
    assert warning in read_matrix(write("a.txt", text)).warnings[0]


@pytest.mark.parametrize("text", ["1.5 2 -3", "1.5\n2\n-3", "delay (ms)\n1.5\n2\n-3", ",0\n0,1.5\n1,2\n2,-3"])
def test_vectors(write, text):
    assert read_vector(write("b.csv", text)).values.tolist() == [1.5, 2, -3]


@pytest.mark.parametrize("text", ["1,5", "1,5\n2,5", "b\n1,5\n2\n3"])
def test_a_column_with_decimal_commas_needs_saying(write, text):
    with pytest.raises(InputError, match='decimal: ","'):
        read_vector(write("b.csv", text))
    assert read_vector(write("b.csv", text), ReadOptions(decimal=",")).values[0] == 1.5


@pytest.mark.parametrize(
    ("text", "option"),
    [
        ("1.5", {"variable": "A"}),
        ("1.5", {"sheet": "A"}),
        ("1.5", {"format": "edges"}),
        ("1.5", {"encoding": "klingon"}),
        ("1.5", {"decimal": ";"}),
        ("1.5", {"separator": "ab"}),
        (BANNER + "1 1 0", {"header": False}),
    ],
)
def test_an_option_is_never_ignored(write, text, option):
    with pytest.raises(InputError, match=next(iter(option))):
        read_matrix(write("a.txt", text), ReadOptions(**option))
