"""The share of power cuts that a battery lasts, over the years that may come.

Each of a lattice of years scales the record's load and PV (`site/year_spread.py`). A cut starts at every
interval of every one, so the share is the chance for a cut at a random moment of a random year.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sizing.battery.conditions import Conditions
from sizing.battery.model import BatteryModel
from sizing.core.arrays import Bools, Floats, Ints
from sizing.simulation.outages.hours import SAME_HOURS, Backup, Outages, OutageSettings
from sizing.site.year_spread import YearSpread, interval_pv_exponents, scaled_record, year_factors

# Fewer years on a long record, which bounds the memory and the time.
_MOST_YEARS, _FEWEST_YEARS, _MOST_STEPS_OF_ALL_YEARS = 40, 8, 1_500_000


def count_years(intervals: int, spread: YearSpread) -> int:
    if not (spread.load or spread.pv):
        return 1
    return min(max(_MOST_STEPS_OF_ALL_YEARS // intervals, _FEWEST_YEARS), _MOST_YEARS)


class ChargeNeeded(NamedTuple):
    """What one battery must hold when a cut starts, so that many ways to run it are quick to compare."""

    kwh: Floats
    """A row for each year, and a column for each start."""
    start_intervals: Ints
    start_months: Ints
    is_counted: Bools

    def shares(self, stored_kwh: Floats) -> tuple[float, dict[int, float]]:
        """Of the cuts that count, and of each month's. `stored_kwh` is at the start of each interval."""
        lasts = np.count_nonzero(self.kwh <= stored_kwh[self.start_intervals], axis=0) / len(self.kwh)
        starts, lasted = np.bincount(self.start_months), np.bincount(self.start_months, lasts)
        by_month = {month: float(lasted[month] / starts[month]) for month in np.flatnonzero(starts).tolist()}
        return float(lasts[self.is_counted].mean()), by_month


class OutageYears:
    def __init__(
        self,
        home: Conditions,
        settings: OutageSettings,
        spread: YearSpread,
        months: Sequence[int] | None,
        backup: Backup | None,
    ) -> None:
        record, count = home.record, count_years(home.record.grid.count, spread)
        # As for a service level, a part of the year moves more than the whole.
        widening = (12 / len(set(months or range(12)))) ** 0.25
        completing = record.completion_spread
        load_spread = float(np.hypot(widening * spread.load, completing.load)) * (count > 1)
        pv_spread = float(np.hypot(widening * spread.pv, completing.pv)) * (count > 1)
        factors = year_factors(load_spread, pv_spread, count, np.random.default_rng(0))
        exponents = interval_pv_exponents(record)
        records = (scaled_record(record, load, pv**exponents) for load, pv in zip(*factors, strict=True))
        self.years = [
            Outages(Conditions(each, home.connection, home.prices), settings, backup, at, count)
            for at, each in enumerate(records)
        ]
        # With no generator, every year has the same starts.
        self._start_months = [(each if backup else self.years[0]).start_months for each in self.years]
        is_asked_for = np.isin(np.arange(13), months or range(13))
        self._counted = [is_asked_for[each] for each in self._start_months]

    @property
    def highest_flow_kw(self) -> float:
        return max(each.highest_flow_kw for each in self.years)

    def hours(self, battery: BatteryModel, stored_kwh: Floats | None) -> list[Floats]:
        """For each year and start. `stored_kwh` is at the start of each interval, and None is full."""
        return [each.hours_from(battery, stored_kwh) for each in self.years]

    def shares(self, hours: list[Floats], length_hours: float, month: int | None = None) -> Floats:
        """By year, of the cuts that start in the months asked for, or in this one."""
        counted = self._counted if month is None else [each == month for each in self._start_months]
        pairs = zip(hours, counted, strict=True)
        return np.array(
            [np.mean(each[kept] >= length_hours - SAME_HOURS) for each, kept in pairs if kept.any()]
        )

    def charge_needed(self, battery: BatteryModel, length_hours: float) -> ChargeNeeded:
        """With no generator, so that every year has the same starts."""
        first = self.years[0]
        needed_kwh = np.array([each.charge_needed_kwh(battery, length_hours) for each in self.years])
        return ChargeNeeded(needed_kwh, first.start_intervals, first.start_months, self._counted[0])
