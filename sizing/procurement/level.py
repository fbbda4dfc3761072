"""The price level: a factor on every fitted price, which follows the market from day to day.

Fuel costs, outages and droughts move prices for months or years, and nobody knows when they will pass. So
the level is a martingale, L(t + 1) = L(t) · (1 + α · (surprise − 1)), where the surprise is the day's typical
price over the one expected, both without the peak charge. Energy cost is proportional to L, so the recursion
is solved once, at today's level, and its values are scaled as the level moves.
"""

import numpy as np

from sizing.core.arrays import Floats

RECENT_DAYS = 28
_HALF_LIFE_DAYS = 10
SMOOTHING = 1 - 0.5 ** (1 / _HALF_LIFE_DAYS)
MOST_SURPRISE = 3
LEAST_LEVEL = 0.02  # of the history's mean, so that weeks of negative prices leave something to scale


def typical_price(ascending_per_mwh: Floats) -> Floats:
    """The mean of each duration curve without its cheapest quarter and dearest eighth: troughs and spikes."""
    periods = ascending_per_mwh.shape[-1]
    return np.asarray(ascending_per_mwh[..., periods // 4 : periods - periods // 8].mean(axis=-1))


def next_level(level: float, price_over_usual: float) -> float:
    seen = min(max(price_over_usual, 0), MOST_SURPRISE * level)
    return max(level + SMOOTHING * (seen - level), LEAST_LEVEL)
