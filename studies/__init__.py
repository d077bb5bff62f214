"""Questions that take more, or less, than one run. Each returns what its command's `--json` prints."""

from .api import check, compare, margin, sweep

__all__ = ["check", "compare", "margin", "sweep"]
