"""The step and the gains that suit the paper's Q. Both use the whole system, which real agents lack.

Each is rounded to a few digits, so that machines whose last bits differ choose the same.
"""

import math

import numpy as np

from ..inputs import InputError
from .memo import remembered
from .spectrum import Effort, Rates, Stacked


def round_down(value: float, digits: int = 2) -> float:
    exponent = math.floor(math.log10(value) + 1e-6) - digits + 1
    return float(f"{math.floor(value / 10.0**exponent * (1 + 3e-6))}e{exponent}")


def safe_step(rates: Rates) -> float:
    """Half of one that is known to be stable."""
    return round_down(1 / (rates.bound or rates.fastest)) if rates.fastest else 1.0


def gains(stacked: Stacked) -> tuple[float, float]:
    """The gains with the best ratio of slowest to fastest rate, and so the most decay per step."""
    if stacked.network.directed:
        raise InputError("the search needs a real spectrum, which a directed graph lacks", "Give the gains.")
    return remembered(lambda: _search_gains(stacked), stacked.key)


def _search_gains(stacked: Stacked) -> tuple[float, float]:
    from scipy.optimize import minimize

    effort = Effort(200, 1e8)
    degrees = np.array([degree.max() for degree in stacked.network.degrees])

    def chosen(logs: np.ndarray) -> tuple[float, float]:
        g_x, g_z = (round_down(math.exp(each)) for each in np.where(degrees, logs, 0))
        return g_x, g_z

    def cost(logs: np.ndarray) -> float:
        rates = stacked.compute(*chosen(logs), effort)
        return round(math.log(rates.fastest / rates.slowest), 4) if rates.slowest > 0 else math.inf

    # Start where each Laplacian is about as stiff as the blocks are.
    stiffness = stacked.compute(1e-9, 1e-9, Effort(0, 0)).fastest
    if not (degrees.any() and stacked.A.nnz):
        return 1.0, 1.0
    start = np.log(round_down(stiffness) / 4 / np.maximum(degrees, 1))
    simplex = start + np.array([[0, 0], [-1.5, 0], [0, -1.5]])
    options = {"initial_simplex": simplex, "xatol": 0.05, "fatol": 0.005, "maxfev": 50}
    best = minimize(cost, start, method="Nelder-Mead", options=options)
    # Where the paper's gains are nearly the best, the rounding of the step can decide.
    finalists = {each: stacked.compute(*each, effort) for each in ((1.0, 1.0), chosen(best.x))}
    return max(
        finalists,
        key=lambda each: round_down(safe_step(finalists[each]) * finalists[each].slowest or 1e-300, 3),
    )
