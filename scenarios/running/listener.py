"""Where a run's warnings and progress go."""

import logging
from typing import NamedTuple


class Progress(NamedTuple):
    done: float  # the likely share of the work, from 0 to 1
    text: str
    seconds_left: float | None

    def __str__(self) -> str:
        return self.text + ("" if self.seconds_left is None else f"  about {span(self.seconds_left)} left")


def span(seconds: float) -> str:
    for unit, size in (("d", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 1.5 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.0f} s"


class Listener:
    """Sends warnings to the logger `duolayer`, and shows no progress."""

    def warn(self, text: str) -> None:
        logging.getLogger("duolayer").warning(text)

    def progress(self, progress: Progress) -> None:
        pass


class Deaf(Listener):
    def warn(self, text: str) -> None:
        pass
