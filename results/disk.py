"""What file systems differ in: locks, syncing, and the ways in which a write fails."""

import contextlib
import errno
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import IO


class WriteError(OSError):
    """A result could not be written, as opposed to any other trouble with the system."""

    @property
    def remedy(self) -> str:
        return "Free some space" if self.errno in (errno.ENOSPC, errno.EDQUOT) else "Make it writable"


@contextlib.contextmanager
def writing_to(path: Path | None) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise WriteError(error.errno, error.strerror or str(error), str(path)) from error


def sync(file: IO[bytes]) -> None:
    file.flush()
    try:
        os.fsync(file.fileno())
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP):
            raise


class Lock:
    """The system's lock on a file, which ends with its process. Raises `BlockingIOError` if it is taken.

    Where there are no locks it is not `held`. A marker file in its place would outlive a crash.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        with contextlib.ExitStack() as stack:
            self._file = stack.enter_context(path.open("ab"))
            self.held = _lock(self._file.fileno())
            # Its last holder removes the file, and may have done so since it was opened here.
            if self.held and not (
                path.exists() and os.path.samestat(path.stat(), os.fstat(self._file.fileno()))
            ):
                raise BlockingIOError
            stack.pop_all()

    def release(self) -> None:
        if sys.platform == "win32":  # which removes no open file
            self._file.close()
        with contextlib.suppress(OSError):
            self._path.unlink()
        self._file.close()


def _lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise BlockingIOError from None
    except OSError:  # NFS, Lustre and FUSE each have their own error for it
        return False
    return True
