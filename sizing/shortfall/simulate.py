"""Simulate batteries in their steady state, on years drawn from a period.

`Simulation` holds what is the same for every capacity. `Batteries` holds the capacities and their charge.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sizing.battery.model import BatteryModel, battery_model
from sizing.battery.schema import BatteryWithLosses
from sizing.core.arrays import Bools, Floats, Ints
from sizing.core.kernel_records import column
from sizing.shortfall.kernel import LANES, Bank, run_years
from sizing.shortfall.sampling import DayPairs, Period
from sizing.shortfall.schema import Metric, Sampling
from sizing.shortfall.swings import (
    DaysToCut,
    Rules,
    Swings,
    cut_into_swings,
    cut_linear_into_swings,
    store_changes_kwh,
)
from sizing.site.year_spread import YearFactors, interval_pv_exponents, pv_used_on_the_spot_kwh
from sizing.timeseries.clock import CALENDAR_DAYS, YEAR_DAYS

# The mean flows of independent days only set the opening charge and the largest capacity, so a sample will
# do.
_MOST_STEPS_AVERAGED = 200_000
# Bounds the memory. It does not change any result.
_MOST_STEPS_KEPT = 2_000_000


@dataclass(frozen=True)
class Simulation:
    period: Period
    battery: BatteryWithLosses
    metric: Metric
    sampling: Sampling

    @cached_property
    def model(self) -> BatteryModel:
        """The battery at 1 kWh. Its losses are the same at every capacity but zero."""
        return battery_model(self.battery, 1.0, self.battery.power_kw)

    @cached_property
    def rules(self) -> Rules:
        return Rules(
            terms=self.model.terms,
            step_hours=self.period.record.grid.interval_hours,
            is_linear=self.model.is_linear,
            by_time=self.metric == "time",
        )

    @cached_property
    def _changes_kwh(self) -> Floats:
        """What a battery of unlimited capacity would gain in each step of a balanced sample of the days."""
        period, days = self.period, self.period.true_days
        if self.sampling == "independent_days":
            days = period.balanced_pairs(max(2, _MOST_STEPS_AVERAGED // int(days.lengths.sum())))
        return store_changes_kwh(period.net_kwh(days), self.model.terms, period.record.grid.interval_hours)

    @cached_property
    def yearly_flows_kwh(self) -> tuple[float, float]:
        """What a battery of unlimited capacity would gain, and what it would give up, in a mean year."""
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
        """The stored energy at which a battery with no bounds would settle as the days repeat.

        Only self-discharge makes it finite. Without that it is +∞ if PV exceeds the load after losses, else
        −∞.
        """
        leak = self.model.self_discharge_per_hour * self.period.record.grid.interval_hours
        if leak < 1e-15:
            return math.inf if self.has_surplus else -math.inf
        kept = np.exp(math.log1p(-leak) * np.arange(self._changes_kwh.size)[::-1])
        return float(np.average(self._changes_kwh, weights=kept) / leak)

    @property
    def largest_useful_kwh(self) -> float:
        """The capacity that stands in for an unlimited one. A level that it misses is out of reach.

        It covers every deficit of a year, or of the record if that is longer. With self-discharge it may also
        have to hold all that a year can put in.
        """
        days = max(len(self.period.days), CALENDAR_DAYS)
        gain, loss = self.yearly_flows_kwh
        yearly_kwh = max(gain, loss) if self.model.self_discharge_per_hour else loss
        return max(yearly_kwh * days / self.period.year_days, 0.01)

    def draw(
        self, years: int, random: np.random.Generator, factors: YearFactors | None = None
    ) -> tuple[Swings, Ints]:
        """Draw years. Returns days cut into swings, and a row of indices into those days for each year."""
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
        record = self.period.record
        is_behind_meter = factors is not None and record.basis == "import_and_export"
        load_kwh, pv_kwh = self._behind_meter_kwh if is_behind_meter else (record.load_kwh, record.pv_kwh)
        load_factors, pv_factors = (
            np.repeat(each, days.lengths.size // each.size) for each in factors or (np.ones(1), np.ones(1))
        )
        if factors is not None:
            pv_factors **= self._pv_exponent_at.take(days.pv_starts)
        source = DaysToCut(
            load_kwh, pv_kwh, **days._asdict(), load_factors=load_factors, pv_factors=pv_factors
        )
        cut = (cut_linear_into_swings if self.rules.is_linear else cut_into_swings)(source, self.rules)
        if is_behind_meter and self.metric == "energy":  # the level stays a share of the metered import
            deficit_kwh = column(cut.days, "unserved_without_battery")
            column(cut.days, "demand")[:] = deficit_kwh * self._import_over_deficit
        return cut

    @cached_property
    def _pv_exponent_at(self) -> Floats:
        """For each step of the record, the power to which a year's PV factor is raised."""
        record = self.period.record
        return interval_pv_exponents(record)

    @cached_property
    def _behind_meter_kwh(self) -> tuple[Floats, Floats]:
        """The load and PV, estimated from import and export so that each can be scaled alone."""
        record = self.period.record
        used_kwh = pv_used_on_the_spot_kwh(record)
        return record.load_kwh + used_kwh, record.pv_kwh + used_kwh

    @cached_property
    def _import_over_deficit(self) -> float:
        record = self.period.record
        deficit_kwh = np.nansum(np.maximum(record.load_kwh - record.pv_kwh, 0))
        return float(np.nansum(record.load_kwh) / deficit_kwh) if deficit_kwh else 1.0

    def missed_share(self, capacities_kwh: Floats, years: int = 1, seed: int | list[int] = 0) -> Floats:
        """Return the share unserved at each capacity, over some years. For a replay it is exact."""
        return Batteries(self, capacities_kwh, seed).run_with_mean(years)[1]


class Batteries:
    """Batteries of several capacities that carry their charge from one simulated year into the next.

    No size may profit from its opening charge. So each battery starts as near to the resting level as its
    capacity allows, and one year is run and discarded. A pass through a record moves the charge towards that
    level and clips it, so for a replay this gives exactly the charge that repeats for ever.
    """

    def __init__(
        self,
        simulation: Simulation,
        capacities_kwh: Floats,
        seed: int | list[int],
        first_year: YearFactors | None = None,
    ) -> None:
        """Years with factors are run from the least PV for the load upwards, so they start empty."""
        self._simulation, self._random = simulation, np.random.default_rng(seed)
        resting_kwh = simulation.resting_level_kwh if first_year is None else 0.0
        self._arrange(capacities_kwh, np.clip(resting_kwh, 0, capacities_kwh))
        self.run(
            1 if simulation.sampling == "replay" else -(-YEAR_DAYS // simulation.period.year_days), first_year
        )

    def _arrange(self, capacities_kwh: Floats, store_kwh: Floats) -> None:
        """Sort the capacities into lanes, and fill the spare lanes with the largest."""
        order = np.argsort(capacities_kwh)
        lanes = order[np.minimum(np.arange(order.size + -order.size % LANES), order.size - 1)]
        self._bank = Bank(
            capacity_kwh=capacities_kwh[lanes].astype(np.float32),
            stored_kwh=store_kwh[lanes].astype(np.float32),
            lane_of=np.argsort(order),
        )

    def keep(self, wanted: Bools) -> None:
        """Go on with only some of the capacities."""
        bank, lanes = self._bank, self._bank.lane_of[wanted]
        self._arrange(bank.capacity_kwh[lanes].astype(float), bank.stored_kwh[lanes].astype(float))

    def run(self, years: int, factors: YearFactors | None = None) -> Floats:
        """Run more years. Returns the share unserved, by year and capacity."""
        return self.run_with_mean(years, factors)[0]

    def run_with_mean(self, years: int, factors: YearFactors | None = None) -> tuple[Floats, Floats]:
        """As `run`, and also return each capacity's share over all those years."""
        cut, days = self._simulation.draw(years, self._random, factors)
        return run_years(cut, days, self._simulation.rules, self._bank)
