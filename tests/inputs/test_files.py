"""Finding files, and their checksums."""

import os

import pytest

from duolayer.inputs import InputError, checksum, limits, locate, read_matrix


@pytest.fixture
def target(tmp_path):
    (tmp_path / "Data").mkdir()
    (path := tmp_path / "Data" / "new.mtx").write_text("abc")
    return path


@pytest.mark.parametrize(
    "text", ["Data/new.mtx", r".\Data\new.mtx", "data/NEW.MTX", "Data\new.mtx", "~/Data/new.mtx"]
)
def test_found(tmp_path, target, monkeypatch, text):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    assert locate(text, tmp_path).samefile(target)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Data/nwe.mtx", "Did you mean 'new.mtx'"),
        ("Data/new", "Did you mean 'new.mtx'"),
        ("Data", "folder"),
        (r"C:\Users\me\A.mtx", "no such file"),
        ("https://example.invalid/A.mtx", "Download"),
        ("a\0b", "no such file"),
        ("x" * 300, "no such file"),
        ("", "empty"),
    ],
)
def test_explained(tmp_path, target, text, message):
    with pytest.raises(InputError, match=message) as caught:
        locate(text, tmp_path)
    assert caught.value.file is None


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes here")
def test_a_pipe_is_refused_without_waiting(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    for attempt in (lambda: locate("pipe", tmp_path), lambda: read_matrix(pipe), lambda: checksum(pipe)):
        with pytest.raises(InputError, match="pipe, socket or device"):
            attempt()


def test_file_size_is_limited(target):
    os.truncate(target, limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="too many bytes"):
        read_matrix(target)


def test_checksum(target):
    assert checksum(target) == "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"
