"""The HTML report in a real browser, and hostile names everywhere that they are shown."""

import base64
import csv
import hashlib
import html
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from helpers import SMALL, write

from duolayer.scenarios import load, run
from duolayer.studies import sweep

NAMES = ["<script>document.title=1</script>", "=1+1", "$x^$", "[/red]", "../x", "@@DATA@@\x1b[2J"]
HOSTILE = SMALL | {
    "clusters": {"graph": {"edges": [[i, i + 1] for i in range(5)], "names": NAMES}},
    "events": [{"at": 1, "until": 2, "partition": [["=1+1"]]}],
    "stop": {"steps": 30, "tolerance": 0},
}
BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")

# Drags across the middle of the first chart.
DRAG = """<script>
const plot = document.querySelector(".chart"), box = plot.getBoundingClientRect();
for (const [type, share] of [["pointerdown", 0.4], ["pointerup", 0.6]])
  plot.dispatchEvent(new PointerEvent(type, {clientX: box.left + share * box.width, bubbles: true}));
</script>"""


@pytest.mark.parametrize("name", NAMES)
def test_a_hostile_name_stays_text_and_cannot_move_the_folder(name, cli, tmp_path):
    code, out, _ = cli("run", write(tmp_path / "s.yaml", HOSTILE | {"name": name}))
    assert code == 0
    assert out.startswith(name.replace("\x1b", r"\x1b") + ": finished")
    assert [path.relative_to(tmp_path).parts[:-2] for path in tmp_path.rglob("convergence.png")] == [
        ("runs",)
    ]


@pytest.fixture
def page(cli, tmp_path):
    for i, name in enumerate(NAMES[:3:2]):
        run(load(HOSTILE, {"name": name, "seed": i}), f"run{i}")
    sweep(HOSTILE, {"name": NAMES}, "sweep", processes=1, engine="agents")
    assert cli("report", "run0", "run1", "sweep", "--out", "page.html")[0] == 0
    return (tmp_path / "page.html").read_text("utf-8")


def test_the_page_is_self_contained_and_the_files_hold_no_formula(page, cli):
    assert page.count("<script") == 2
    assert not re.search(r"https?:|<link|src=\"", page)
    with open("sweep/sweep.csv", newline="") as file:
        assert [row["name"] for row in csv.DictReader(file)] == [
            f"'{each}" if each[0] in "=@" else each for each in NAMES
        ]
    assert cli("report", "run0", "run1", "--out", "both.svg")[0] == 0
    assert "<script" not in Path("both.svg").read_text("utf-8").replace("<!-- ", "")
    for arguments in (["run0", "--out", "page.html"], ["nowhere"], ["run0", "--out", "page.docx"]):
        assert cli("report", *arguments)[0] == 2


@pytest.mark.skipif(not BROWSER, reason="Chromium is not installed")
def test_a_browser_draws_every_part_and_zooms(page, tmp_path):
    # The policy admits one script by its hash; admit the test's by its own.
    digest = base64.b64encode(hashlib.sha256(DRAG[8:-9].encode()).digest()).decode()
    (tmp_path / "drag.html").write_text(
        page.replace("script-src", f"script-src 'sha256-{digest}'") + DRAG, "utf-8"
    )
    quiet = "gpu", "quic", "background-networking", "component-update", "sync"
    flags = [
        "--headless",
        "--no-first-run",
        f"--user-data-dir={tmp_path / 'profile'}",
        *(f"--disable-{each}" for each in quiet),
    ]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    done = subprocess.run(
        [BROWSER, *flags, "--dump-dom", (tmp_path / "drag.html").as_uri()],
        capture_output=True,
        text=True,
        timeout=90,
    )
    drawn = done.stdout.partition("<main>")[2].partition("</main>")[0]
    for part in (
        "Convergence",
        "The two layers",
        "The partition of A",
        "Each cluster's error",
        "by partition",
        "6 runs",
    ):
        assert part in drawn
    assert "<script" not in drawn
    assert all(html.escape(name, quote=False) in drawn for name in NAMES)
    zoomed, whole = (
        [float(each) for each in view.split()] for view in re.findall('data-view="(.*?)"', drawn)[:2]
    )
    assert 0.15 < (zoomed[1] - zoomed[0]) / whole[1] < 0.3
