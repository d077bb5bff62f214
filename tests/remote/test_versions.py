"""The digest that tells one commit from another."""

import shutil

from helpers import ROOT

from duolayer.remote.versions import digest, release


def test_the_digest_follows_the_source_and_nothing_else(tmp_path):
    for marker in ROOT.glob("*/py.typed"):
        shutil.copytree(marker.parent, tmp_path / marker.parent.name, ignore=lambda *_: ["__pycache__"])
    for path in tmp_path.rglob("*.py"):
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    (tmp_path / "agents" / "._flow.py").write_text("left by a file manager")
    assert digest(tmp_path) in release()
    with (tmp_path / "agents" / "flow.py").open("a") as file:
        file.write("h = 2\n")
    assert digest(tmp_path) not in release()
