"""Find the cheapest battery that keeps the farm connected, and the most profitable.

Disconnection turns on a threshold, so neither goal is smooth in the size. A coarse grid of powers and
capacities is run in full, and then finer grids around the best.
"""

import math
from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.context import Progress
from sizing.timeseries.clock import YEAR_HOURS
from sizing.wind.backtest.plant import Plant
from sizing.wind.backtest.replay import Control, outcome, run_plant
from sizing.wind.backtest.results import WindBatterySize, WindSizes
from sizing.wind.backtest.schema import WindPlantBattery, WindSizeSearch
from sizing.wind.battery import annuity_factor

# Powers are shares of the rating, and capacities hours of it. The grids were chosen by judgement, and
# `test_restoring.py` holds the result to a full grid of 600 sizes.
_POWERS, _CAPACITY_HOURS = np.geomspace(0.02, 1, 9), np.geomspace(0.02, 24, 15)
_SPANS = (1.6, 1.3, 1.14, 1.07, 1.03, 1.015)
_AROUND = np.linspace(-1, 1, 5)
MOST_RUNS = _POWERS.size * _CAPACITY_HOURS.size + 2 * len(_SPANS) * _AROUND.size**2


class _Trial(NamedTuple):
    power_kw: float
    capacity_kwh: float
    capital_cost: float
    yearly_gain: float
    net_present_value: float
    stays_connected: bool


def _capital_if_connected(trial: _Trial) -> float:
    return trial.capital_cost if trial.stays_connected else math.inf


def _loss(trial: _Trial) -> float:
    return -trial.net_present_value


class SizeSearch:
    def __init__(
        self, plant: Plant, bounds_kw: tuple[Floats, Floats], control: Control, terms: WindSizeSearch
    ) -> None:
        self._plant, self._bounds_kw, self._control, self._terms = plant, bounds_kw, control, terms
        self._years = plant.used.sum() * plant.grid.interval_hours / YEAR_HOURS
        self._bare_loss, _, stays_connected = self._run(0, 0)
        self._trials = {(0.0, 0.0): _Trial(0, 0, 0, 0, 0, stays_connected)}

    def sizes(self, progress: Progress) -> WindSizes:
        rated_kw = self._plant.rated_kw
        self._try_all(_POWERS * rated_kw, _CAPACITY_HOURS * rated_kw, progress)
        for score, span in product((_capital_if_connected, _loss), _SPANS):
            best = min((trial for trial in self._trials.values() if trial.capacity_kwh), key=score)
            if math.isfinite(score(best)):
                self._try_all(best.power_kw * span**_AROUND, best.capacity_kwh * span**_AROUND, progress)
        cheapest = self._best(_capital_if_connected)
        return WindSizes(
            cheapest_connected=None if cheapest.outcome.disconnected_days else cheapest,
            most_profitable=self._best(_loss),
        )

    def _try_all(self, powers_kw: Floats, capacities_kwh: Floats, progress: Progress) -> None:
        for size in product(map(_three_figures, powers_kw), map(_three_figures, capacities_kwh)):
            if size not in self._trials:
                progress(len(self._trials) / (MOST_RUNS + 1))
                self._trials[size] = self.appraise(*size)

    def appraise(self, power_kw: float, capacity_kwh: float) -> _Trial:
        lost_revenue, life_years, stays_connected = self._run(power_kw, capacity_kwh)
        capital = self._terms.costs.per_kw * power_kw + self._terms.costs.per_kwh * capacity_kwh
        gain = (self._bare_loss - lost_revenue) / self._years
        worth = gain * float(annuity_factor(np.array(life_years), self._terms.discount_rate))
        return _Trial(power_kw, capacity_kwh, capital, gain, worth - capital, stays_connected)

    def _battery(self, power_kw: float, capacity_kwh: float) -> WindPlantBattery:
        return self._plant.battery.model_copy(update={"power_kw": power_kw, "capacity_kwh": capacity_kwh})

    def _run(self, power_kw: float, capacity_kwh: float) -> tuple[float, float, bool]:
        run = run_plant(self._plant, self._bounds_kw, self._battery(power_kw, capacity_kwh), self._control)
        tally = run.tally()
        lost_revenue = tally.penalty_cost + sum(run.costs().values())
        return lost_revenue, tally.lifetime_years or 0, not run.days_over_limit()

    def _best(self, score: Callable[[_Trial], float]) -> WindBatterySize:
        best = min(self._trials.values(), key=score)
        battery = self._battery(best.power_kw, best.capacity_kwh)
        replayed = outcome(self._plant, self._bounds_kw, battery, self._control)
        return WindBatterySize.model_validate(best._asdict() | {"outcome": replayed})


def _three_figures(value: float) -> float:
    return float(f"{value:.3g}")
