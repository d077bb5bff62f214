"""Numba's cache when it is full, unwritable or damaged."""

import resource
import shutil
from pathlib import Path

import numba
import pytest
from helpers import small

from duolayer.compiled import cache
from duolayer.scenarios import run

ENGINES = numba.config.CACHE_DIR  # where the real kernels are kept


def double(value):
    return 2 * value


def start(value=21):
    """Calls the function as a new process would. Returns whether it came from the cache."""
    function = numba.njit(double)
    cache.attach(function)
    assert function(value) == 2 * value
    return bool(function.stats.cache_hits)


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "unsaved", [])
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(numba.config, "reload_config", lambda: None)


@pytest.mark.parametrize("kind", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage", [lambda data: data[: len(data) // 2], lambda data: data[:200] + bytes(900) + data[1100:]]
)
def test_a_damaged_cache_is_renewed(kind, damage):
    assert not start()
    (path,) = Path("cache").rglob(f"*.{kind}")
    path.write_bytes(damage(path.read_bytes()))
    assert (start(), start()) == (False, True)


def test_a_full_cache_never_serves_another_entry():
    start()
    next(Path("cache").rglob("*.nbi")).unlink()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (3000, limits[1]))  # room for the index alone
    try:
        start(0.25)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert "File too large" in cache.unsaved[0]
    assert (start(0.25), start(0.25)) == (False, True)


def test_a_cache_that_cannot_be_written_earns_a_warning(caplog, monkeypatch, tmp_path):
    function = numba.njit(double)
    cache.attach(function)
    shutil.rmtree("cache")
    Path("cache").touch()
    assert function(21) == 42
    monkeypatch.setattr(numba.config, "CACHE_DIR", ENGINES)
    assert run(small(), engine="compiled").status == "converged"
    assert f"cache cannot be saved ({tmp_path / 'cache'}" in caplog.text
