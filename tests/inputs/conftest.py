"""Fixtures for the readers' tests."""

from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("scratch")


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(scratch, monkeypatch):
    """Readers write nothing, and a new folder for each test takes longer than most of the tests."""
    monkeypatch.chdir(scratch)


@pytest.fixture(scope="session")
def write(tmp_path_factory):
    """Write text or bytes to a file of that name, and give its path."""
    folder = tmp_path_factory.mktemp("inputs")

    def write(name, content):
        path = folder / name
        path.unlink(missing_ok=True)  # overwriting a file would wait for the disk
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def files():
    """Small files that the usual readers get wrong."""
    return Path(__file__).parent / "files"


@pytest.fixture
def data():
    """The public data beside the checkout."""
    folder = Path(__file__).parents[3] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data in ../shared/data is absent")
    return folder
