"""One day's choice, for any stock, given the expected future in its reservoir and background state."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sizing.core.arrays import Floats
from sizing.procurement.kernel import best_run
from sizing.procurement.market import resample_curves
from sizing.procurement.production import TOLERANCE, Production
from sizing.procurement.recursion import Future


class DayPlan(NamedTuple):
    periods_to_run: int
    cost: float
    """Energy, shortage and the expected future; not the holding cost of the opening stock."""
    threshold_per_mwh: float | None
    marginal_value_per_tonne: float | None


@dataclass(frozen=True)
class DayProblem:
    production: Production
    day: int
    closing_tonnes: Floats
    future_cost: Floats

    @classmethod
    def of(
        cls, production: Production, day: int, future: Future, reservoir: int, background: int
    ) -> "DayProblem":
        return cls(production, day, future.stock_tonnes, future.cost[reservoir, background].copy())

    def following(self, stock_tonnes: float | Floats, periods: int) -> Floats:
        """The shortage and future cost after running 0 to `periods` periods; infinite past the store.

        A column of stocks gives a row for each.
        """
        production = self.production
        step = production.period_tonnes
        left = stock_tonnes - production.shipped_tonnes[self.day] + step * np.arange(periods + 1)
        shortage = np.where(left < -TOLERANCE * step, -left, 0)
        cost = production.plant.shortage_cost_per_tonne * shortage + self._future(np.maximum(left, 0))
        cost[..., 1:][left[..., 1:] > production.store_tonnes + TOLERANCE * step] = np.inf
        return cost

    def _future(self, closing_tonnes: Floats) -> Floats:
        """Straight between the kept levels, and carried on past the outer ones."""
        levels, costs = self.closing_tonnes, self.future_cost
        if levels.size == 1:
            return np.full(closing_tonnes.shape, costs[0])
        below = np.searchsorted(levels[1:-1], closing_tonnes, side="right")
        share = (closing_tonnes - levels[below]) / (levels[below + 1] - levels[below])
        return (1 - share) * costs[below] + share * costs[below + 1]

    def plan(self, stock_tonnes: float, curve_per_mwh: Floats, periods_left: int | None = None) -> DayPlan:
        """Periods still to come are taken to be a fair sample of the day's duration curve."""
        periods = periods_left or curve_per_mwh.size
        return self.plan_with(self.following(stock_tonnes, periods), curve_per_mwh)

    def expected_cost(self, opening_tonnes: float, curve_per_mwh: Floats) -> float:
        """From this morning to the end."""
        holding_cost = self.production.plant.holding_cost_per_tonne_day * opening_tonnes
        return self.plan(opening_tonnes, curve_per_mwh).cost + holding_cost

    def plans(self, opening_tonnes: Floats, curve_per_mwh: Floats) -> list[DayPlan]:
        rows = self.following(opening_tonnes[:, None], curve_per_mwh.size)
        return [self.plan_with(following, curve_per_mwh) for following in rows]

    def plan_with(self, following: Floats, curve_per_mwh: Floats) -> DayPlan:
        production = self.production
        period_costs = resample_curves(curve_per_mwh, following.size - 1) * production.period_mwh
        periods, cost, worth = best_run(period_costs, following)
        if np.isnan(worth):
            return DayPlan(periods, cost, None, None)
        return DayPlan(periods, cost, worth / production.period_mwh, worth / production.period_tonnes)
