"""At which steps a run is looked at. It depends on nothing but the step, so no engine can shift it."""

from dataclasses import dataclass


def stride(step: int) -> int:
    """Every step up to 512, then 256 samples each time that the count doubles."""
    return 1 << max(step.bit_length() - 9, 0)


def is_regular(step: int) -> bool:
    return step % stride(step) == 0


@dataclass(frozen=True)
class Schedule:
    """The regular steps are always judged. With `every`, its multiples are too, and only they are written."""

    every: int | None
    dense: bool = False  # whether every step is judged

    def after(self, step: int) -> int:
        gaps = stride(step), self.every or stride(step)
        return step + 1 if self.dense else min(step - step % gap + gap for gap in gaps)

    def is_judged(self, step: int) -> bool:
        return self.dense or is_regular(step) or self.is_written(step)

    def is_written(self, step: int) -> bool:
        return step % self.every == 0 if self.every else is_regular(step)

    def written_after(self, step: int, rows: int) -> int:
        """The step of the trace's row that lies so many after this one's."""
        if self.every:
            return step + rows * self.every
        for _ in range(rows):
            step += stride(step)
        return step
