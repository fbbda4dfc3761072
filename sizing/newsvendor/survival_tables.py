"""Write each kind of law as a piecewise polynomial survival function P(X > x), which the kernels read.

Uniform, triangular, constant and empirical laws have that form already. Normal, lognormal and gamma
laws are interpolated by quintics through Chebyshev points, to about 10⁻⁷ in probability.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from sizing.core.arrays import Floats
from sizing.newsvendor.distributions import Law
from sizing.newsvendor.kernel import DEGREE, EXCESS, HIGHEST_DEGREE, KNOT, POWERS, tabulate

_POWERS = np.arange(HIGHEST_DEGREE + 1)
_CHEBYSHEV_POINTS = (1 - np.cos(np.pi * _POWERS / HIGHEST_DEGREE)) / 2
_VALUES_TO_POWERS = np.linalg.inv(_CHEBYSHEV_POINTS[:, None] ** _POWERS).T
_REVERSE_U = special.comb(_POWERS[:, None], _POWERS) * (-1.0) ** _POWERS
_FALLING_LINE, _NO_PIECES = np.array([[1.0, -1.0]]), np.empty((0, 1))

# Smooth laws have their knots at these standard normal scores, beyond which lies a chance of 3×10⁻¹⁴. The
# spacings here were chosen for the accuracy above. `benchmarks/newsvendor` holds the cost to a simulation.
_SCORES = np.linspace(-7.5, 7.5, 31)
_TAIL_CHANCES = special.ndtr(-_SCORES)
_WIDEST_LOG_STEP = 0.3
_RESOLUTION = 1e-9  # a narrower spread, over its mean, counts as a constant
_FEW_VALUES = 1000
# Past this the cube root of a gamma variable is normal to 1e-7, and SciPy's series slows and then drifts.
_NEARLY_NORMAL_SHAPE = 1e5


def is_negligible(spread_kwh: float, level_kwh: float) -> bool:
    """Whether a spread is too narrow to place knots in."""
    return spread_kwh <= _RESOLUTION * max(level_kwh, _RESOLUTION)


def table_of(law: Law) -> Floats:
    match law.kind:
        case "uniform" if not is_negligible(law.high - law.low, law.high):
            return tabulate(np.array([law.low, law.high]), _FALLING_LINE)
        case "triangular" if not is_negligible(law.high - law.low, law.high):
            return _triangular(law.low, law.mode, law.high)
        case "empirical":
            return _empirical(law.values)
        case "normal" | "lognormal" | "gamma" if not is_negligible(law.std, law.mean):
            return {"normal": _normal, "lognormal": _lognormal, "gamma": _gamma}[law.kind](law.mean, law.std)
    return tabulate(np.array([law.mean], dtype=np.float64), _NO_PIECES)


def mean_of(table: Floats) -> float:
    return table.item(0, KNOT) + table.item(0, EXCESS)


def difference(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Return two tables whose difference is X − Y, in the order that is quicker to integrate."""
    if len(x) > len(y) and x[0, DEGREE] == 0 < y[0, DEGREE]:
        return _negated(y), _negated(x)
    return x, y


def largest_difference(x: Floats, y: Floats) -> float:
    return x.item(-1, KNOT) - y.item(0, KNOT)


def has_large_jumps(x: Floats, y: Floats) -> bool:
    """Whether X − Y takes only a few values."""
    return len(x) * len(y) <= _FEW_VALUES and x.item(0, DEGREE) == y.item(0, DEGREE) == 0


def _negated(table: Floats) -> Floats:
    terms = int(table[0, DEGREE]) + 1
    polynomials = -table[-2::-1, POWERS : POWERS + terms] @ _REVERSE_U[:terms, :terms]
    polynomials[:, 0] += 1
    return tabulate(-table[::-1, KNOT], polynomials)


def _triangular(low: float, mode: float, high: float) -> Floats:
    if is_negligible(mode - low, high):
        return tabulate(np.array([low, high]), np.array([[1.0, -2.0, 1.0]]))
    if is_negligible(high - mode, high):
        return tabulate(np.array([low, high]), np.array([[1.0, 0.0, -1.0]]))
    above = (high - mode) / (high - low)
    return tabulate(np.array([low, mode, high]), np.array([[1, 0, above - 1], [above, -2 * above, above]]))


def _empirical(values: list[float]) -> Floats:
    # Between values this close to zero, a gap may have no finite inverse.
    samples = np.array(values, dtype=np.float64)
    knots, counts = np.unique(np.where(samples < _RESOLUTION**2, 0.0, samples), return_counts=True)
    return tabulate(knots, ((samples.size - counts.cumsum()[:-1]) / samples.size).reshape(-1, 1))


def _normal(mean: float, std: float) -> Floats:
    """What lies left of the first knot becomes an atom there, so a negative draw counts as zero."""
    knots = mean + std * _SCORES
    if knots[0] < _RESOLUTION * std:
        knots = np.append(0.0, knots[knots > _RESOLUTION * std])
    return _interpolated(knots, lambda energy: special.ndtr((mean - energy) / std))


def _lognormal(mean: float, std: float) -> Floats:
    sigma = math.sqrt(math.log1p((std / mean) ** 2))
    median = mean * math.exp(-(sigma**2) / 2)
    # A long tail holds much of the mean after it has ceased to hold probability.
    scores = np.append(_SCORES, _SCORES[-1] + max(sigma, 0.5))
    knots = _geometric(median * np.exp(sigma * scores))
    return _interpolated(knots, lambda energy: special.ndtr(np.log(median / energy) / sigma))


def _gamma(mean: float, std: float) -> Floats:
    shape = (mean / std) ** 2
    if shape > _NEARLY_NORMAL_SHAPE:
        centre, spread = 1 - 1 / (9 * shape), 1 / math.sqrt(9 * shape)
        knots = mean * (centre + spread * _SCORES) ** 3
        return _interpolated(knots, lambda energy: special.ndtr((centre - np.cbrt(energy / mean)) / spread))
    quantiles = special.gammainccinv(shape, _TAIL_CHANCES) * (mean / shape)
    knots = _geometric(np.unique(np.maximum(quantiles, _RESOLUTION * mean)))
    return _interpolated(knots, lambda energy: special.gammaincc(shape, energy * (shape / mean)))


def _geometric(knots: Floats) -> Floats:
    """Add knots wherever one is a large multiple of the last: near zero these laws are not smooth."""
    logs = np.log(knots / knots[0])
    steps = np.append(0, np.ceil((logs[1:] - logs[:-1]) / _WIDEST_LOG_STEP).cumsum())
    return knots[0] * np.exp(np.interp(np.arange(steps[-1] + 1), steps, logs))


def _interpolated(knots: Floats, survival: Callable[[Floats], Floats]) -> Floats:
    points = knots[:-1, None] + (knots[1:] - knots[:-1])[:, None] * _CHEBYSHEV_POINTS
    return tabulate(knots, survival(points) @ _VALUES_TO_POWERS)
