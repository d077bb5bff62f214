"""Where a run's warnings and progress go."""

import logging
from typing import NamedTuple


class Progress(NamedTuple):
    done: float  # the likely share of the work, from 0 to 1
    text: str
    seconds_left: float | None


class Listener:
    """Sends warnings to the logger `duolayer`, and shows no progress."""

    def warn(self, text: str) -> None:
        logging.getLogger("duolayer").warning(text)

    def progress(self, progress: Progress) -> None:
        pass


class Deaf(Listener):
    def warn(self, text: str) -> None:
        pass
