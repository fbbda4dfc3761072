"""The test days' actual prices, and the cost of each strategy on them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sizing.core.arrays import Bools, Floats
from sizing.procurement.backtest.schema import StrategyName, StrategyOutcome
from sizing.procurement.production import Production
from sizing.procurement.schema import UnmetShipment
from sizing.procurement.switching import SwitchCosts, Switches


class Morning(NamedTuple):
    """Where the plant stands as a day begins."""

    day: int
    stock_tonnes: float
    was_running: bool


Strategy = Callable[[Morning], Bools]
"""Gives the periods that are run. It is called for each day in turn."""


@dataclass(frozen=True)
class Outturn:
    """Each list holds an array of periods for each day."""

    net_price_per_mwh: list[Floats]
    peak_share: list[Floats]
    """1 in a period that counted as a peak; its probability if the pricing year had not ended."""
    peak_charge_per_mwh: float

    def full_price_per_mwh(self, day: int) -> Floats:
        return self.net_price_per_mwh[day] + self.peak_charge_per_mwh * self.peak_share[day]


@dataclass(frozen=True)
class Trial:
    """What every strategy is given and charged."""

    production: Production
    outturn: Outturn
    switch_costs: SwitchCosts
    is_running: bool


def replay(name: StrategyName, strategy: Strategy, trial: Trial) -> StrategyOutcome:
    production, outturn, was_running = trial.production, trial.outturn, trial.is_running
    plant, days = production.plant, production.days
    stocks, shortages = np.full(days + 1, plant.initial_stock_tonnes, dtype=np.float64), np.zeros(days)
    periods_run, prices_paid, peaks_run = np.zeros((3, days))
    switches = []
    for day in range(days):
        runs = strategy(Morning(day, float(stocks[day]), was_running))
        switches.append(Switches.of(runs, was_running))
        periods_run[day], was_running = runs.sum(), bool(runs[-1])
        prices_paid[day] = outturn.net_price_per_mwh[day][runs].sum()
        peaks_run[day] = outturn.peak_share[day][runs].sum()
        stocks[day + 1], shortages[day] = production.ship(day, stocks[day], int(runs.sum()))
    discounts = production.discount_per_day ** np.arange(days)
    daily = {
        "energy_cost": production.period_mwh * prices_paid,
        "peak_cost": production.period_mwh * outturn.peak_charge_per_mwh * peaks_run,
        "holding_cost": plant.holding_cost_per_tonne_day * stocks[:-1],
        "shortage_cost": plant.shortage_cost_per_tonne * shortages,
        "switching_cost": np.array([trial.switch_costs.of(each) for each in switches]),
    }
    costs = {name: discounts @ amounts for name, amounts in daily.items()}
    terminal_value = production.discount_per_day**days * plant.terminal_value_per_tonne * stocks[-1]
    return StrategyOutcome(
        strategy=name,
        cost=sum(costs.values()) - terminal_value,
        **costs,
        terminal_value=terminal_value,
        energy_mwh=production.period_mwh * periods_run.sum(),
        switch_ons=sum(each.ons for each in switches),
        switch_offs=sum(each.offs for each in switches),
        peak_periods_run=peaks_run.sum(),
        shipments_met=not shortages.any(),
        unmet_shipments=[
            UnmetShipment(day=day + 1, tonnes=production.shipped_tonnes[day], shortage_tonnes=shortages[day])
            for day in np.flatnonzero(shortages).tolist()
        ],
        closing_stock_tonnes=stocks[1:].tolist(),
        daily_cost=np.sum(list(daily.values()), axis=0).tolist(),
    )
