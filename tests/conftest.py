import gc
import os
import sys

import pytest
from hypothesis.internal.conjecture import providers

# The tests run side by side, so the references' BLAS threads would only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Hypothesis mixes in constants from whichever of our modules are loaded, which would unseed it.
providers._get_local_constants = providers.Constants


def pytest_collection_finish():
    # The collector would go through all the libraries' objects again and again.
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def unrendered(monkeypatch):
    """For tests that leave many run folders and look at no picture. Rendering takes most of a small run."""
    monkeypatch.setattr("duolayer.results.plots.render", lambda figure, file, kind: None)
    monkeypatch.setattr("duolayer.results.result.Result.plot", lambda self, path=None, **_: path.touch())


@pytest.fixture
def samples(tmp_path):
    """Delays in milliseconds, with ties."""
    path = tmp_path / "delays.csv"
    path.write_text("0\n10\n10\n20\n35\n")
    return path


@pytest.fixture
def cli(capsys, monkeypatch):
    """Runs the command in this process, which is quicker. Returns its exit code, output and errors."""
    from duolayer.cli import main

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["duolayer", *map(str, arguments)])
        monkeypatch.setattr("signal.signal", lambda *_: None)
        capsys.readouterr()
        with pytest.raises(SystemExit) as end:
            main()
        return (end.value.code or 0, *capsys.readouterr())

    return run
