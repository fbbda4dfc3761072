"""The test days' actual prices, and the cost of each strategy on them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sizing.core.arrays import Bools, Floats
from sizing.procurement.backtest.schema import StrategyName, StrategyOutcome
from sizing.procurement.production import Production
from sizing.procurement.schema import UnmetShipment

Strategy = Callable[[int, float], Bools]
"""From the day and its opening stock to the periods that are run. It is called for each day in turn."""


@dataclass(frozen=True)
class Outturn:
    """Each list holds an array of periods for each day."""

    net_price_per_mwh: list[Floats]
    peak_share: list[Floats]
    """1 in a period that counted as a peak; its probability if the pricing year had not ended."""
    peak_charge_per_mwh: float

    def full_price_per_mwh(self, day: int) -> Floats:
        return self.net_price_per_mwh[day] + self.peak_charge_per_mwh * self.peak_share[day]


def replay(
    name: StrategyName, strategy: Strategy, production: Production, outturn: Outturn
) -> StrategyOutcome:
    plant, days = production.plant, production.days
    stocks, shortages = np.full(days + 1, plant.initial_stock_tonnes, dtype=np.float64), np.zeros(days)
    periods_run, prices_paid, peaks_run = np.zeros((3, days))
    for day in range(days):
        runs = strategy(day, float(stocks[day]))
        periods_run[day] = runs.sum()
        prices_paid[day] = outturn.net_price_per_mwh[day][runs].sum()
        peaks_run[day] = outturn.peak_share[day][runs].sum()
        stocks[day + 1], shortages[day] = production.ship(day, stocks[day], int(runs.sum()))
    discounts = production.discount_per_day ** np.arange(days)
    daily = {
        "energy_cost": production.period_mwh * prices_paid,
        "peak_cost": production.period_mwh * outturn.peak_charge_per_mwh * peaks_run,
        "holding_cost": plant.holding_cost_per_tonne_day * stocks[:-1],
        "shortage_cost": plant.shortage_cost_per_tonne * shortages,
    }
    costs = {name: discounts @ amounts for name, amounts in daily.items()}
    terminal_value = production.discount_per_day**days * plant.terminal_value_per_tonne * stocks[-1]
    return StrategyOutcome(
        strategy=name,
        cost=sum(costs.values()) - terminal_value,
        **costs,
        terminal_value=terminal_value,
        energy_mwh=production.period_mwh * periods_run.sum(),
        peak_periods_run=peaks_run.sum(),
        shipments_met=not shortages.any(),
        unmet_shipments=[
            UnmetShipment(day=day + 1, tonnes=production.shipped_tonnes[day], shortage_tonnes=shortages[day])
            for day in np.flatnonzero(shortages).tolist()
        ],
        closing_stock_tonnes=stocks[1:].tolist(),
        daily_cost=np.sum(list(daily.values()), axis=0).tolist(),
    )
