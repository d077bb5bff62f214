"""Questions that take more, or less, than one run. Each returns what its command's `--json` prints."""

from ..results.answers import load_study
from .api import check, compare, margin, sweep

__all__ = ["check", "compare", "load_study", "margin", "sweep"]
