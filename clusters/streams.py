"""Standard streams that outlast their reader: after `| head` or a dropped terminal the work goes on."""

import contextlib
import errno
import os
import stat
import sys
from collections.abc import Iterator
from typing import Any, TextIO


@contextlib.contextmanager
def lasting(results: bool) -> Iterator[None]:
    """For whoever prints, be it a progress bar or a plug-in. `results`: standard output carries them."""
    out: Any = _Lasting(sys.stdout, results)
    err: Any = _Lasting(sys.stderr, False)
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        yield


class _Lasting:
    def __init__(self, stream: TextIO, results: bool) -> None:
        self._stream = stream
        self._results = results

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
            self._stream.flush()  # a failure while Python exits would change the exit code
        except OSError as error:
            descriptor = self._stream.fileno()
            hung_up = error.errno == errno.EIO and not stat.S_ISREG(os.fstat(descriptor).st_mode)
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), descriptor)
            # Results that are still wanted, and did not fit on their disk, are a failure.
            if self._results and not (hung_up or isinstance(error, ConnectionError)):
                raise
        return len(text)
