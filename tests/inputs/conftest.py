"""Fixtures for the readers' tests."""

from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def write(tmp_path_factory):
    """Write text or bytes to a file of that name, and give its path."""
    folder = tmp_path_factory.mktemp("inputs")

    def write(name, content):
        path = folder / name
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
