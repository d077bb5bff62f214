"""The values behind `auto`. All use the whole system, which real agents would not have.

Each is rounded to a few digits, so that machines whose last bits differ choose the same.
"""

import math

import numpy as np

from ..clusters.network import Network
from .memo import digest, remembered
from .solutions import Solutions
from .spectrum import Effort, Rates, Stacked


def round_down(value: float, digits: int = 2) -> float:
    exponent = math.floor(math.log10(value) + 1e-6) - digits + 1
    return float(f"{math.floor(value / 10.0**exponent * (1 + 3e-6))}e{exponent}")


def flow_step(rates: Rates) -> float:
    return round_down(1 / rates.fastest) if rates.fastest else 1.0


def largest_step(rates: Rates, beta: float = 0.0) -> float:
    return 2 * (1 + beta) / rates.fastest if rates.fastest else math.inf


def momentum(rates: Rates, h: float | None, beta: float | None) -> tuple[float, float]:
    """Polyak's step and weight, for whichever of the two is not given."""
    # His step puts the fastest mode on the edge of stability, so leave it some room.
    slowest, fastest = rates.slowest or 1.0, 1.02 * rates.fastest or 1.0
    if h is None:
        root = (
            (1 - (slowest / fastest) ** 0.5) / (1 + (slowest / fastest) ** 0.5) if beta is None else beta**0.5
        )
        h = round_down((1 + root) ** 2 / fastest, 3)
    if beta is None:
        beta = round(1 - round_down(1 - max(1 - (h * slowest) ** 0.5, 0) ** 2 or 1e-12, 3), 15)
    return h, beta


def decay_per_step(rates: Rates, h: float, beta: float = 0.0) -> float:
    """Of the undelayed flow or heavy ball. Negative if it grows."""

    def decay(pull: float) -> float:
        # The modes are 1 - s for the roots s of s² - 2 half s + pull. Near 1, only s keeps its digits.
        half = (1 - beta + pull) / 2
        if beta and half**2 <= pull:
            return -math.log(beta) / 2
        far = half + max(half**2 - pull, 0) ** 0.5
        roots = (far, pull / far) if beta else (pull,)
        return min(-math.log1p(-s) if s < 1 else -math.log(max(s - 1, 1e-300)) for s in roots)

    return min(decay(h * rates.slowest), decay(h * rates.fastest))


def gains(stacked: Stacked) -> tuple[float, float]:
    """The gains with the best ratio of slowest to fastest rate, and so the most decay per step."""
    return remembered(digest("gains", stacked.key), lambda: _search_gains(stacked))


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
        key=lambda each: round_down(flow_step(finalists[each]) * finalists[each].slowest or 1e-300, 3),
    )


def admm(network: Network, solutions: Solutions) -> dict[str, float]:
    """The penalties. The form balances A's strongest direction against its weakest; the constants are fitted.

    The residual hardly sees directions beyond a condition of 10,000, so they are not tuned for.
    """
    largest = solutions.largest or 1.0
    condition = min(largest / solutions.smallest, 1e4) if solutions.smallest else 100.0
    d_x, d_z = (float(degree.mean()) or 2.0 for degree in network.degrees)
    return {
        "rho": round_down(largest**2 / condition * (0.45 + 2 / condition) / d_x),
        "sigma": round_down(d_z / (0.4 + condition / 7)),
    }
