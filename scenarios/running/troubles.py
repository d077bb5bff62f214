"""What goes wrong around a run, noted so that the run can go on to save what can be saved."""

import contextlib
from collections.abc import Iterator
from typing import Any

from ...clusters.engine import BadMethod, RunFailure, WorkerLost
from ...results.disk import WriteError
from ..verdicts.obstacles import Reason
from .listener import Listener


class Troubles:
    def __init__(self, listener: Listener) -> None:
        self.warnings: list[str] = []
        self.loss: Reason | None = None  # of a process
        self.slip: BadMethod | None = None
        self._first: Reason | None = None
        self._listener = listener

    def warn(self, text: str) -> None:
        self.warnings.append(text)
        self._listener.warn(text)

    def outcome(self) -> dict[str, Any]:
        """What a failure changes in the summary."""
        return {"status": "failed", **reason._asdict()} if (reason := self.loss or self._first) else {}

    @contextlib.contextmanager
    def noted(self) -> Iterator[None]:
        try:
            yield
        except WorkerLost as loss:
            self.loss = self.loss or Reason(loss.cause, loss.remedy)
        except BadMethod as slip:
            self.slip, self._first = slip, Reason(slip.cause, slip.remedy)
        except RunFailure as failure:
            self._first = self._first or Reason(failure.cause, failure.remedy)
        except WriteError as error:
            cause = f"{error.filename} cannot be written: {error.strerror}"
            self._first = self._first or Reason(cause, f"{error.remedy}, then use `duolayer resume`.")
        except OSError as error:
            cause = f"the operating system reported: {error}"
            self._first = self._first or Reason(cause, "Mend that, then use `duolayer resume`.")
