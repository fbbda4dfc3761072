"""The least or the largest size that passes a test, where larger sizes pass on one side of a threshold."""

import math
from collections.abc import Callable

SMALLEST_SIZE = 1e-3
# Finer than the three figures to which a size is then rounded, for most sizes.
_PRECISION = 0.002
_FIRST_STRIDE = 1.1


def rounded_up(size: float) -> float:
    """To three significant figures."""
    unit = 10.0 ** (math.floor(math.log10(size)) - 2) if size else 1
    return float(f"{math.ceil(size / unit - 1e-9) * unit:.3g}")


def least_size(is_enough: Callable[[float], bool], ample: float, guess: float | None = None) -> float:
    """The least size that is enough, rounded up. `ample` must be enough, and may be far above the answer."""
    low, high = 0.0, ample
    trial, stride = (guess, _FIRST_STRIDE) if guess and guess < ample else (ample / 2, 2.0)
    # The stride grows until the answer lies between two trials, which are then bisected.
    while high - low > _PRECISION * high:
        if high <= SMALLEST_SIZE:
            return SMALLEST_SIZE
        passes = is_enough(trial)
        low, high = (low, trial) if passes else (trial, high)
        middle = (low + high) / 2
        trial = max(high / stride, middle) if passes else min(low * stride, middle)
        stride = min(stride**2, 2.0)
    return rounded_up(high)


def largest_size(fits: Callable[[float], bool], most: float) -> float:
    """The largest size up to `most` that fits, to twelve figures of `most`. Zero if none does."""
    low, high = most * fits(most), most
    for _ in range(40 * (low < high)):
        middle = (low + high) / 2
        low, high = (middle, high) if fits(middle) else (low, middle)
    return low
