"""How reading scales with the size of a file, and what refusing an oversized one costs.

Run with `python benchmarks/reading.py`. Peak memory is read from /proc, so that column needs Linux.
"""

import bz2
import gzip
import io
import json
import re
import struct
import subprocess
import sys
import tarfile
import tempfile
import time
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from duolayer import inputs
from duolayer.inputs import limits

BANNER = b"%%MatrixMarket matrix coordinate real general\n"


def reader(name: str) -> Callable[[Path], Any]:
    if name.startswith("latencies"):
        return inputs.read_latencies
    if name.endswith((".edges", ".gml", ".graphml")):
        return inputs.read_graph
    return inputs.read_yaml if name.endswith(".yaml") else inputs.read_matrix


def saved(save: Callable[..., Any], *args: Any, **kwargs: Any) -> bytes:
    save(buffer := io.BytesIO(), *args, **kwargs)
    return buffer.getvalue()


def workbook(rows: list[list[float]]) -> bytes:
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(row)
    return saved(book.save)


def ordinary_files(scale: int) -> Iterator[tuple[str, int, bytes | str]]:
    """Each file's name, its number of entries, and its content."""
    import scipy.io
    import scipy.sparse

    n = 100_000 * scale
    a = np.random.default_rng(0).standard_normal((n // 100, 100))
    sparse = scipy.sparse.coo_array(a)
    yield "a.mtx", n, (market := saved(scipy.io.mmwrite, sparse))
    yield "a.mtx.gz", n, gzip.compress(market, 1)
    yield "decimal-commas.mtx", n, market.replace(b".", b",")
    yield "a.csv", n, saved(np.savetxt, a, delimiter=",")
    yield "column.txt", n, saved(np.savetxt, a.ravel())
    yield "a.npy", n, saved(np.save, a)
    yield "sparse.npz", n, saved(scipy.sparse.save_npz, sparse.tocsr())
    yield "a.mat", n, saved(scipy.io.savemat, {"A": sparse}, do_compression=True)
    yield "matrix.yaml", n, inputs.dump_yaml({"A": a.tolist()})
    yield "keys.yaml", n // 100, inputs.dump_yaml({f"k{i}": "text" for i in range(n // 100)})
    yield "a.xlsx", n // 10, workbook(a[: n // 1000].tolist())
    sites = [f"s{i}" for i in range(round(n**0.5))]
    rows = "".join(f"{site}{',12.5' * len(sites)}\n" for site in sites)
    yield "latencies.csv", len(sites) ** 2, f"from,{','.join(sites)}\n{rows}"
    ring = [(i, (i + 1) % (n // 10)) for i in range(n // 10)]
    yield "ring.edges", len(ring), "".join(f"n{i} n{j}\n" for i, j in ring)
    body = "".join(f"node [ id {i} ] edge [ source {i} target {j} ]\n" for i, j in ring)
    yield "ring.gml", len(ring), f"graph [\n{body}]"
    body = "".join(f'<node id="{i}"/><edge source="{i}" target="{j}"/>\n' for i, j in ring)
    yield "ring.graphml", len(ring), f"<graphml><graph>{body}</graph></graphml>"


def zipped(members: dict[str, bytes]) -> bytes:
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def oversized_files() -> Iterator[tuple[str, bytes | str]]:
    too_much, million = b"0" * (limits.MAX_DECOMPRESSED_BYTES + 1), 10**6
    yield "large.csv", too_much
    yield "bomb.mtx.gz", gzip.compress(too_much[: 10 * million]) * 1000
    yield "bomb.mtx.bz2", bz2.compress(too_much[: 10 * million]) * 1000
    yield "bomb.npz", zipped({"A.npy": too_much})
    packed = zlib.compress(too_much, 1)
    yield "bomb.mat", b"MATLAB 5.0".ljust(124) + b"\0\1IM" + struct.pack("<II", 15, len(packed)) + packed
    yield "cells.csv.gz", gzip.compress(b"0," * (limits.MAX_DECOMPRESSED_BYTES // 2), 1)
    yield "cells.txt", b"0 " * (limits.MAX_FILE_BYTES // 2)
    yield "declared.mtx", BANNER + b"1000000000000 1000000000000 1\n1 1 1\n"
    header = {"descr": "<f8", "fortran_order": False, "shape": (million, million)}
    yield "declared.npy", (npy := saved(np.lib.format.write_array_header_1_0, header))
    yield "declared.npz", zipped({"A.npy": npy})
    variable = struct.pack("<8I", 6, 8, 6, 0, 5, 8, million, million) + b"\1\0\1\0A\0\0\0"
    yield "declared.mat", b"MATLAB 5.0".ljust(124) + b"\0\1IM" + struct.pack("<II", 14, 40) + variable
    member = tarfile.TarInfo("a/a.mtx")
    member.size = 10**12
    yield "declared.tar.gz", gzip.compress(member.tobuf(tarfile.GNU_FORMAT) + bytes(1024))
    book = zipfile.ZipFile(io.BytesIO(workbook([[1.0]])))
    entities = '<!ENTITY e0 "ha">' + "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(9))
    for name, old, new in (
        ("far-row.xlsx", b'<row r="1"', b'<row r="2000000000"'),
        ("cells.xlsx", b"</row>", b"<c><v>1</v></c>" * (limits.MAX_SHEET_CELLS + 1) + b"</row>"),
        ("entities.xlsx", b"<worksheet", f"<!DOCTYPE x [{entities}]><worksheet".encode()),
    ):
        yield name, zipped({part: book.read(part).replace(old, new) for part in book.namelist()})
    yield "entities.graphml", f"<!DOCTYPE x [{entities}]><graphml>&e9;</graphml>"
    yield "nested.gml", "graph [ " + "a [ " * million
    yield "nested.yaml", "[" * million
    yield (
        "aliases.yaml",
        "a0: &a0 []\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i},' * 9}]\n" for i in range(30)),
    )


def write(path: Path, content: bytes | str) -> Path:
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def seconds(path: Path) -> float:
    start = time.perf_counter()
    reader(path.name)(path)
    return time.perf_counter() - start


def refuse(path: Path) -> None:
    """Print the time of a refusal, lazy imports included, and this process's peak memory."""
    start = time.perf_counter()
    try:
        seconds(path)
    except inputs.InputError as error:
        status = Path("/proc/self/status")
        peak = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
        print(json.dumps([time.perf_counter() - start, int(peak[1]) * 1024e-6 if peak else 0, error.problem]))


def main(folder: Path) -> None:
    print("| File | Entries | Seconds | Time for 10× the entries |\n|---|--:|--:|--:|")
    for (name, _, small), (_, entries, large) in zip(ordinary_files(1), ordinary_files(10), strict=True):
        times = [min(map(seconds, [write(folder / name, content)] * 2)) for content in (small, large)]
        print(f"| {name} | {entries:,} | {times[1]:.2f} | {times[1] / times[0]:.1f}× |", flush=True)
    print("\n| File | Seconds | Peak MB | Refusal |\n|---|--:|--:|---|")
    for name, content in oversized_files():
        path = write(folder / name, content)
        elapsed, peak, problem = json.loads(subprocess.check_output([sys.executable, __file__, path]))
        print(f"| {name} | {elapsed:.2f} | {peak:.0f} | {problem.split(':')[0]} |", flush=True)
        path.unlink()


if __name__ == "__main__":
    if len(sys.argv) > 1:
        refuse(Path(sys.argv[1]))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            main(Path(scratch))
