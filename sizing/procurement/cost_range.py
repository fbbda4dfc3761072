"""Give a range for a plan's cost, since the price level will not stay where it is.

The fit measures e, the typical error in the logarithm of the mean price up to the plan's last purchase
(`fit/level_model.py`). The range is the change in cost with all prices multiplied by exp(±2.6·e).
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sizing.core.arrays import Floats
from sizing.procurement.day_problem import DayProblem
from sizing.procurement.lattice import Lattice
from sizing.procurement.market import Market, resample_curves
from sizing.procurement.production import Production
from sizing.procurement.recursion import solve_backwards

# What held nine four-week plans in ten in Germany (benchmarks/procurement/range_coverage.py). A normal law's
# 1.64 is too few: calm spells end without notice, and a plan's cost moves more than the typical price.
ERRORS_EACH_WAY = 2.6
EXTRA_RECURSIONS = 3


class CostRange(NamedTuple):
    low: float
    high: float


@dataclass(frozen=True)
class KnownPrices:
    """A market with one state, whose ascending prices are given for each day."""

    curves_per_mwh: list[Floats]
    price_transition: Floats = field(default_factory=lambda: np.ones((1, 1)))
    stickiness: float = 0

    def curves(self, day: int) -> Floats:
        return self.curves_per_mwh[day][None, None]

    def reservoir_transition(self, day: int) -> Floats:
        return self.price_transition


def cost_range(
    expected_cost: float, production: Production, lattice: Lattice, market: Market
) -> CostRange | None:
    """A range meant to hold nine times in ten; None if the market has no level.

    The cost moves as it would in a market of one state with all prices raised or lowered. So holding and
    shortage costs are not scaled, and a plant that would rather be short than pay is allowed to.
    """
    if market.mean_price_errors is None:
        return None
    shipping_days = np.flatnonzero(production.shipped_tonnes)
    buys_to_the_end = production.plant.terminal_value_per_tonne > 0 or not shipping_days.size
    last_day = production.days - 1 if buys_to_the_end else shipping_days[-1]
    factor = np.exp(ERRORS_EACH_WAY * market.mean_price_errors[last_day])
    curves = _pooled_curves(market, production.days)
    low, middle, high = (
        _cost(production, lattice, [curve + (scale - 1) * np.abs(curve) for curve in curves])
        for scale in (1 / factor, 1, factor)
    )
    return CostRange(expected_cost - max(middle - low, 0), expected_cost + max(high - middle, 0))


def _pooled_curves(market: Market, days: int) -> list[Floats]:
    """Each day's prices over all price states, averaged over where the reservoir may be."""
    chances, curves = np.eye(market.reservoir_states)[market.initial_state[0]], []
    for day in range(days):
        by_state = np.tensordot(chances, market.curves(day), 1)
        curves.append(resample_curves(np.sort(by_state.ravel()), by_state.shape[1]))
        chances = chances @ market.reservoir_transition(day)
    return curves


def _cost(production: Production, lattice: Lattice, curves_per_mwh: list[Floats]) -> float:
    first = next(
        future for day, future in solve_backwards(production, lattice, KnownPrices(curves_per_mwh)) if not day
    )
    stock = production.plant.initial_stock_tonnes
    return DayProblem.of(production, 0, first, 0, 0).plan(stock, curves_per_mwh[0]).cost
