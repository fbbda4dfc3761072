"""Batteries in their steady state on a period's years."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sizing.battery.model import BatteryModel, battery_model
from sizing.battery.schema import BatteryWithLosses
from sizing.core.arrays import Bools, Floats, Ints
from sizing.shortfall.kernel import run_years
from sizing.shortfall.lanes import LANES
from sizing.shortfall.sampling import DayPairs, Period
from sizing.shortfall.schema import Metric, Sampling
from sizing.shortfall.swings import (
    DEFICIT_KWH,
    LOAD_KWH,
    Swings,
    cut_into_swings,
    cut_linear_into_swings,
    store_changes_kwh,
)
from sizing.site.year_spread import YearFactors, pv_exponents, pv_used_on_the_spot_kwh
from sizing.timeseries.clock import CALENDAR_DAYS, YEAR_DAYS

_MOST_STEPS_AVERAGED = 200_000
_MOST_STEPS_KEPT = 2_000_000


@dataclass(frozen=True)
class Simulation:
    period: Period
    battery: BatteryWithLosses
    metric: Metric
    sampling: Sampling

    @cached_property
    def model(self) -> BatteryModel:
        """Its losses are the same at every capacity but zero."""
        return battery_model(self.battery, 1.0, self.battery.power_kw)

    @cached_property
    def _changes_kwh(self) -> Floats:
        """What an endless store would gain in each step of a fair sample of the days."""
        period, days = self.period, self.period.true_days
        if self.sampling == "independent_days":
            days = period.balanced_pairs(max(2, _MOST_STEPS_AVERAGED // int(days.lengths.sum())))
        return store_changes_kwh(period.net_kwh(days), self.model.terms, period.record.grid.interval_hours)

    @cached_property
    def yearly_flows_kwh(self) -> tuple[float, float]:
        """What an endless store would gain, and what it would give up, in a mean year."""
        period = self.period
        weights = np.repeat(period.day_weights, period.days.lengths) if self.sampling == "blocks" else None
        gain, loss = (
            np.average(np.maximum(sign * self._changes_kwh, 0), weights=weights) for sign in (1, -1)
        )
        return float(gain * period.year_steps), float(loss * period.year_steps)

    @property
    def has_surplus(self) -> bool:
        gain, loss = self.yearly_flows_kwh
        return gain >= loss * (1 - 1e-12)

    @cached_property
    def resting_level_kwh(self) -> float:
        """Where a store with no bounds would settle as the days repeat: only self-discharge holds it."""
        leak = self.model.self_discharge_per_hour * self.period.record.grid.interval_hours
        if leak < 1e-15:
            return math.inf if self.has_surplus else -math.inf
        kept = np.exp(math.log1p(-leak) * np.arange(self._changes_kwh.size)[::-1])
        return float(np.average(self._changes_kwh, weights=kept) / leak)

    @property
    def largest_useful_kwh(self) -> float:
        """A store that covers every deficit of a year, or of the record if longer, stands for any size.

        One that leaks may also have to hold all that a year can put in.
        """
        days = max(len(self.period.days), CALENDAR_DAYS)
        gain, loss = self.yearly_flows_kwh
        yearly_kwh = max(gain, loss) if self.model.self_discharge_per_hour else loss
        return max(yearly_kwh * days / self.period.year_days, 0.01)

    def draw(
        self, years: int, random: np.random.Generator, factors: YearFactors | None = None
    ) -> tuple[Swings, Ints]:
        """Days cut into swings, and which of them make up each year."""
        chosen = self.period.draw(self.sampling, years, random)
        if factors is None and self._every_day is not None:
            return self._every_day, chosen
        if self.sampling == "independent_days":
            days = self.period.pairs(chosen.ravel())
        else:
            days = DayPairs(*(each.take(chosen.ravel()) for each in self.period.true_days))
        return self._cut(days, factors), np.arange(chosen.size).reshape(chosen.shape)

    @cached_property
    def _every_day(self) -> Swings | None:
        """Every day that can be drawn, cut once, unless there are too many pairs to keep."""
        period = self.period
        if self.sampling != "independent_days":
            return self._cut(period.true_days)
        if period.pair_count * period.day_steps > _MOST_STEPS_KEPT:
            return None
        return self._cut(period.pairs(np.arange(period.pair_count)))

    def _cut(self, days: DayPairs, factors: YearFactors | None = None) -> Swings:
        record, model = self.period.record, self.model
        is_behind_meter = factors is not None and record.basis == "import_and_export"
        load_kwh, pv_kwh = self._behind_meter_kwh if is_behind_meter else (record.load_kwh, record.pv_kwh)
        load_factors, pv_factors = (
            np.repeat(each, days.lengths.size // each.size) for each in factors or (np.ones(1), np.ones(1))
        )
        if factors is not None:
            pv_factors **= self._pv_exponent_at.take(days.pv_starts)
        battery = model.terms, record.grid.interval_hours, self.metric == "time"
        cut = cut_linear_into_swings if model.is_linear else cut_into_swings
        swings = Swings(*cut(load_kwh, pv_kwh, *days, load_factors, pv_factors, *battery))
        if is_behind_meter:  # shares of energy stay shares of the import
            swings.day_totals[:, LOAD_KWH] = swings.day_totals[:, DEFICIT_KWH] * self._import_over_deficit
        return swings

    @cached_property
    def _pv_exponent_at(self) -> Floats:
        """By step of the record."""
        record = self.period.record
        return np.repeat(pv_exponents(record), record.days.lengths)

    @cached_property
    def _behind_meter_kwh(self) -> tuple[Floats, Floats]:
        record = self.period.record
        used_kwh = pv_used_on_the_spot_kwh(record)
        return record.load_kwh + used_kwh, record.pv_kwh + used_kwh

    @cached_property
    def _import_over_deficit(self) -> float:
        record = self.period.record
        deficit_kwh = np.nansum(np.maximum(record.load_kwh - record.pv_kwh, 0))
        return float(np.nansum(record.load_kwh) / deficit_kwh) if deficit_kwh else 1.0

    def missed_share(self, capacities_kwh: Floats, years: int = 1, seed: int | list[int] = 0) -> Floats:
        """The mean over some years: exact for a replay."""
        return Batteries(self, capacities_kwh, seed).run_with_mean(years)[1]


class Batteries:
    """Stores of several capacities that carry their charge from one simulated year into the next.

    A pass through the record moves a store towards its resting level and clips it. So a store started as
    near to that as it can be is, after one pass, at the level that repeats for ever.
    """

    def __init__(
        self,
        simulation: Simulation,
        capacities_kwh: Floats,
        seed: int | list[int],
        first_year: YearFactors | None = None,
    ) -> None:
        """Years with factors come from the leanest up, so for those the stores start empty."""
        self._simulation, self._random = simulation, np.random.default_rng(seed)
        resting_kwh = simulation.resting_level_kwh if first_year is None else 0.0
        self._arrange(capacities_kwh, np.clip(resting_kwh, 0, capacities_kwh))
        self.run(
            1 if simulation.sampling == "replay" else -(-YEAR_DAYS // simulation.period.year_days), first_year
        )

    def _arrange(self, capacities_kwh: Floats, store_kwh: Floats) -> None:
        order = np.argsort(capacities_kwh)
        self._lane_of = np.argsort(order)
        lanes = order[np.minimum(np.arange(order.size + -order.size % LANES), order.size - 1)]
        self._capacities_kwh = capacities_kwh[lanes].astype(np.float32)
        self._store_kwh = store_kwh[lanes].astype(np.float32)

    def keep(self, wanted: Bools) -> None:
        """Go on with only some of the capacities."""
        lanes = self._lane_of[wanted]
        self._arrange(self._capacities_kwh[lanes].astype(float), self._store_kwh[lanes].astype(float))

    def run(self, years: int, factors: YearFactors | None = None) -> Floats:
        """The share missed, by year and capacity."""
        return self.run_with_mean(years, factors)[0]

    def run_with_mean(self, years: int, factors: YearFactors | None = None) -> tuple[Floats, Floats]:
        """Also the share missed over all the years, in which a year of more load weighs more."""
        simulation, model = self._simulation, self._simulation.model
        swings, days = simulation.draw(years, self._random, factors)
        battery = model.discharge_efficiency, model.is_linear, simulation.metric == "time"
        return run_years(*swings, days, *battery, self._capacities_kwh, self._store_kwh, self._lane_of)
