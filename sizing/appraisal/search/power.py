"""Move a battery's capacity and power together to the top of its value.

A peak is cut by the lesser of what the power and the capacity allow, so the value has a sharp ridge along
which both rise together. Climbing one size at a time stalls on it. The simplex method of Nelder and Mead
turns to follow it, here in the logarithms of the two sizes.
"""

from collections.abc import Callable

import numpy as np

from sizing.core.arrays import Floats

# Set on generated factories; `benchmarks/business_sizing.py` tries them on real ones.
_FIRST_STEP, _LAST_STEP, MOST_PAIRS_TRIED = 0.4, 0.04, 28


def best_pair(value: Callable[[float, float], float], capacity_kwh: float, power_kw: float) -> None:
    """Calls `value` with a capacity and a power until it has been near the top. It must remember them."""
    from scipy.optimize import minimize  # slow to import

    def loss(logs: Floats) -> float:
        return -value(*np.exp(logs).tolist())

    start = np.log([capacity_kwh, power_kw])
    simplex = start + _FIRST_STEP * np.array([[0, 0], [0, 1], [-1, -0.5]])
    options = {"initial_simplex": simplex, "xatol": _LAST_STEP, "fatol": np.inf, "maxfev": MOST_PAIRS_TRIED}
    minimize(loss, start, method="Nelder-Mead", options=options)
