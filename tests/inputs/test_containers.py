"""NumPy and MATLAB files, workbooks and archives, and the limits on what they declare."""

import bz2
import gzip
import io
import lzma
import pickle
import struct
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse

from duolayer.inputs import InputError, ReadOptions, limits, read_matrix, read_vector
from duolayer.inputs import containers as sources
from duolayer.inputs.matrices import matlab

A = np.array([[1.5, 0, -3], [0, 1.234, 7]])
B = np.array([4.0, 5.5])
BANNER = "%%MatrixMarket matrix coordinate real general\n"


def saved(save, *args, **kwargs):
    save(buffer := io.BytesIO(), *args, **kwargs)
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def edited(book, old, new):
    archive = zipfile.ZipFile(io.BytesIO(book))
    return zipped({name: archive.read(name).replace(old, new) for name in archive.namelist()})


def tarred(members):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as archive:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


MARKET = saved(scipy.io.mmwrite, A)
PROBLEM = {"Problem": {"name": "x", "A": scipy.sparse.csc_array(A), "b": B, "aux": {"C": 2 * A}}}
WITH_RHS = {
    "problem.mat": saved(scipy.io.savemat, PROBLEM),
    "packed.mat": saved(scipy.io.savemat, PROBLEM, do_compression=True),
    "v4.mat": saved(scipy.io.savemat, {"A": scipy.sparse.csc_array(A), "b": B}, format="4"),
    "both.npz": saved(np.savez_compressed, A=A, b=B, note="text"),
    "x.tar.gz": tarred(
        {"x/x_b.mtx": saved(scipy.io.mmwrite, B[:, None]), "x/x.mtx": MARKET, "x/._x.mtx": b"?"}
    ),
}
ALONE = {
    "a.npy": saved(np.save, A),
    "fortran.npy": saved(np.save, np.asfortranarray(A, ">f8")),
    "misnamed.csv": saved(np.savez, A),
    "a.mtx.gz": gzip.compress(MARKET),
    "a.mtx.bz2": bz2.compress(MARKET),
    "a.mtx.xz": lzma.compress(MARKET),
    "a.zip": zipped({"folder/a.csv": "1.5,0,-3\n0,1.234,7"}),
    "ascii.mat": saved(np.savetxt, A),
    "a.xlsx": workbook(
        notes=[["Read me"]], data=[["Title"], [], [None, "x", "y", "z"], ["r", *A[0]], ["s", *A[1]]]
    ),
    "short.xlsx": edited(workbook(data=A.tolist()), b'"A1:C2"', b'"A1:A1"'),
    **{
        f"{kind}.npz": saved(scipy.sparse.save_npz, scipy.sparse.coo_array(A).asformat(kind))
        for kind in ("csr", "csc", "coo", "bsr", "dia")
    },
}


@pytest.mark.parametrize("name", [*WITH_RHS, *ALONE])
def test_formats(write, name):
    path = write(name, (WITH_RHS | ALONE)[name])
    result = read_matrix(path)
    assert (result.matrix.toarray().tolist(), result.warnings) == (A.tolist(), [])
    assert result.matrix.dtype == float and result.matrix.has_canonical_format
    if name in WITH_RHS:
        assert result.rhs.tolist() == read_vector(path).values.tolist() == B.tolist()
    else:
        assert result.rhs is None


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", [*WITH_RHS, *ALONE])
def test_damage_gives_a_result_or_our_error(write, name):
    random, content = np.random.default_rng(0), (WITH_RHS | ALONE)[name]
    for trial in range(300 if name == "problem.mat" else 20):
        damaged = np.frombuffer(content, np.uint8).copy()
        damaged[random.integers(len(content), size=2)] = random.choice([0, 1, 14, 127, 255], 2)
        try:
            result = read_matrix(write(name, damaged.tobytes()[: None if trial % 5 else -trial - 1]))
        except InputError:
            continue
        assert np.isfinite(result.matrix.data).all()


@pytest.mark.filterwarnings("ignore")
def test_files_written_by_matlab_read_as_in_scipy():
    paths = list((Path(scipy.io.__file__).parent / "matlab/tests/data").glob("test*_[4-7].[1-5]*_*.mat"))
    if not paths:
        pytest.skip("this SciPy was installed without its test files")
    compared = 0
    for path in paths:
        for name, load in ({} if "hdf5" in path.name else matlab.mat_variables(path.read_bytes())).items():
            first, *fields = name.split(".")
            expected = scipy.io.loadmat(path)[first]
            for field in fields:
                expected = expected[field].item()
            assert expected.shape == load().shape and (expected != load()).sum() == 0, path
            compared += 1
    assert compared > 30


def test_choosing_a_variable(write):
    path = write("p.mat", WITH_RHS["problem.mat"])
    other = read_matrix(path, ReadOptions(variable="Problem.aux.C"))
    assert (other.matrix.toarray().tolist(), other.rhs) == ((2 * A).tolist(), None)
    with pytest.raises(InputError, match=r"Did you mean 'Problem\.A'"):
        read_matrix(path, ReadOptions(variable="problem.a"))
    with pytest.raises(InputError, match=r"no Problem\.x"):
        read_vector(path, prefer="x")
    path = write("p.npz", saved(np.savez, K=A, f=B, u=A[0]))
    assert "'K' was read" in read_matrix(path).warnings[0]
    assert read_vector(path, prefer="u").values.tolist() == A[0].tolist()
    with pytest.raises(InputError, match="f, u"):
        read_vector(path)


def test_an_unusable_right_hand_side_leaves_the_matrix_usable(write):
    result = read_matrix(write("p.npz", saved(np.savez, A=A, b=np.ones((2, 2)))))
    assert result.rhs is None and "2 rows and 2 columns" in result.warnings[0]


def test_choosing_a_sheet(write):
    path = write("p.xlsx", workbook(first=A.tolist(), B=[B.tolist()]))
    assert read_vector(path).values.tolist() == B.tolist()
    assert read_matrix(path, ReadOptions(sheet="First", decimal=",")).matrix.toarray().tolist() == A.tolist()
    with pytest.raises(InputError, match="several sheets"):
        read_matrix(path)


class Trap:
    def __reduce__(self):
        return pytest.fail, ("unpickled",)


def npy_declaring(*shape):
    return saved(
        np.lib.format.write_array_header_1_0, {"descr": "<f8", "fortran_order": False, "shape": shape}
    )


HUGE = struct.pack("<ii", 2_000_000, 2_000_000)
CSR = {"format": "csr", "shape": [2, 2], "data": [1.0], "indices": [0], "indptr": [0, 1, 1]}
REFUSED = {
    "object.npy": (saved(np.save, np.array([Trap()])), "pickled"),
    "object.npz": (saved(np.savez, A=np.array([Trap()])), "pickled"),
    "pickle.npy": (pickle.dumps(Trap()), "pickle"),
    "nan.npy": (saved(np.save, [[1, 2], [np.nan, 3]]), "row 2, column 1 is NaN"),
    "complex.mat": (saved(scipy.io.savemat, {"A": [[1, 2j]]}), "row 1, column 2 is complex"),
    "cube.npy": (saved(np.save, np.ones((2, 2, 2))), "3 dimensions"),
    "text.npy": (saved(np.save, ["1"]), "not numbers"),
    "index.npz": (saved(np.savez, **CSR | {"indices": [10**9]}), "damaged"),
    "offsets.npz": (saved(np.savez, **CSR | {"indptr": [0, 10**9, 0]}), "damaged"),
    "hdf5.mat": (b"MATLAB 7.3 MAT-file" + bytes(600), "-v7"),
    "old.xls": (b"\xd0\xcf\x11\xe0" + bytes(600), "xlsx or CSV"),
    "cut.mtx.gz": (gzip.compress(MARKET)[:-12], "cut short"),
    "bare.mtx": (b"2 2 1\n1 1 5\n", "no Matrix Market banner"),
    "two.zip": (zipped({"p.csv": "1", "q.csv": "2"}), "variable: NAME"),
    "formula.xlsx": (workbook(s=[[1, 2], ["=A1", "=B1"]]), "A2 has a formula"),
    "wide.mtx": (f"{BANNER}{10**30} 1 0".encode(), "too many rows or columns"),
    "full.mtx": (f"{BANNER}9 9 {limits.MAX_ENTRIES + 1}".encode(), "too many entries"),
    "huge.npy": (npy_declaring(10**6, 10**6), "too many entries"),
    "huge.npz": (zipped({"A.npy": npy_declaring(10**6, 10**6)}), "too many entries"),
    "sparse.npz": (saved(np.savez, **CSR | {"shape": [2, 10**12]}), "too many rows or columns"),
    "huge.mat": (
        saved(scipy.io.savemat, {"A": A}).replace(struct.pack("<ii", 2, 3), HUGE),
        "too many entries",
    ),
    "huge4.mat": (struct.pack("<i", 0) + HUGE + struct.pack("<ii", 0, 2) + b"A\0", "too many entries"),
    "entities.xlsx": (
        edited(workbook(), b"<worksheet", b'<!DOCTYPE x [<!ENTITY a "b">]><worksheet'),
        "entities",
    ),
}


@pytest.mark.parametrize("name", REFUSED)
def test_refusals(write, name):
    content, message = REFUSED[name]
    with pytest.raises(InputError, match=message):
        read_matrix(write(name, content))


@pytest.mark.parametrize(
    "name", ["a.mtx.gz", "a.mtx.bz2", "a.mtx.xz", "x.tar.gz", "both.npz", "a.xlsx", "packed.mat"]
)
def test_decompression_is_limited(write, monkeypatch, name):
    for module in (sources, matlab):
        monkeypatch.setattr(module, "MAX_DECOMPRESSED_BYTES", 50)
    with pytest.raises(InputError, match="after decompression"):
        read_matrix(write(name, (WITH_RHS | ALONE)[name]))
