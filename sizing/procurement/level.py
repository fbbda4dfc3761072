"""The price level: a factor on every fitted price, which follows the market from day to day.

Fuel costs, outages and droughts move prices for months or years, and nobody knows when they will pass. So
the level L is a martingale:

    L(t + 1) = L(t) · (1 + α · (surprise − 1))

The surprise is the day's typical price over the one expected, both without the peak charge, and α is
`SMOOTHING`. Energy cost is proportional to L, so the recursion is solved once, at today's level, and its
values are scaled as the level moves. That is exact with no holding cost, and close with one. Shortage costs
and terminal values are not scaled, but the peak charge in the solved curves is.
"""

import numpy as np

from sizing.core.arrays import Floats

# Chosen by judgement: four weeks hold each weekday equally, and a longer window lags the market.
RECENT_DAYS = 28
# Set on Germany 2016 to 2018, New Zealand 2015 and 2016, and generated crises. The years in
# benchmarks/procurement/backtests.py were kept out.
_HALF_LIFE_DAYS = 10
SMOOTHING = 1 - 0.5 ** (1 / _HALF_LIFE_DAYS)
# Chosen by judgement: a lower cap ignores more of a one-day spike, but follows a real jump more slowly.
MOST_SURPRISE = 3
# Chosen by judgement, as a share of the history's mean: weeks of negative prices leave something to scale.
LEAST_LEVEL = 0.02


def typical_price(ascending_per_mwh: Floats) -> Floats:
    """The mean of each duration curve without its cheapest quarter and dearest eighth: troughs and spikes."""
    periods = ascending_per_mwh.shape[-1]
    return np.asarray(ascending_per_mwh[..., periods // 4 : periods - periods // 8].mean(axis=-1))


def next_level(level: float, price_over_usual: float) -> float:
    seen = min(max(price_over_usual, 0), MOST_SURPRISE * level)
    return max(level + SMOOTHING * (seen - level), LEAST_LEVEL)
