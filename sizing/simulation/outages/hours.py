"""The hours of outage that a battery would ride through."""

import math
from functools import cached_property
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from sizing.battery.conditions import Conditions
from sizing.battery.generator import GeneratorTerms
from sizing.battery.model import BatteryModel
from sizing.core.arrays import Floats, Ints
from sizing.core.schema import Output
from sizing.simulation.flows import Flows
from sizing.simulation.outages.kernels import charge_to_last, follow_with_generator, ride_through
from sizing.simulation.summary import rounded
from sizing.timeseries.clock import DAY_MINUTES, month_of

LoadShare = Annotated[float, Field(ge=0.001, le=1, strict=True)]
LONGEST_HOURS = 720
MOST_STEPS_FOLLOWED = 4_000_000
"""With a generator. Beyond this, outages start only at every few intervals."""
_SEASONS = ((12, 1, 2), (3, 4, 5), (6, 7, 8), (9, 10, 11))
_ROUNDING_HOURS = 1e-4
SAME_HOURS = 1e-6
"""Lengths that differ by less are equal."""


class Backup(NamedTuple):
    generator: GeneratorTerms
    tank_fuel: float


class OutageSettings(NamedTuple):
    load_share: float
    pv_runs: bool
    longest_hours: int
    """No outage is followed for longer."""


class SeasonHours(Output):
    months: list[int]
    median_hours: float
    share_under_4_hours: float | None


class OutageHours(Output):
    """How long the load is carried, over outages that start at every step of the record."""

    mean_hours: float
    median_hours: float
    low_hours: float
    """Nine in ten outages are carried at least this long."""
    least_hours: float
    share_lasting_4_hours: float | None
    """Null if `longest_hours` is shorter."""
    share_lasting_24_hours: float | None
    share_under_4_hours: float | None = None
    worst_season: SeasonHours | None = None
    """The quarter of the year whose median is least, which the year's median can hide."""


class Outages:
    """One starts at every measured interval. Gaps are skipped, and the record repeats after its end."""

    def __init__(
        self,
        home: Conditions,
        settings: OutageSettings,
        backup: Backup | None = None,
        year: int = 0,
        years: int = 1,
    ) -> None:
        """Where not every start is followed, each of several `years` follows others."""
        steps, grid = home.steps, home.record.grid
        self._longest_hours, self._backup, self._grid = settings.longest_hours, backup, grid
        measured = np.flatnonzero(steps.share > 0)
        self._intervals = steps.interval[measured]
        self._starts = np.flatnonzero(np.diff(self._intervals, prepend=-1))
        longest_intervals = math.ceil(settings.longest_hours / grid.interval_hours)
        if backup:
            stride = math.ceil(years * self._starts.size * longest_intervals / MOST_STEPS_FOLLOWED)
            while math.gcd(stride, DAY_MINUTES * 7) > 1:  # so that every time of the week has its turn
                stride += 1
            self._starts = self._starts[year * stride // years % self._starts.size :: stride].copy()
        count = measured.size + 2 * longest_intervals  # an interval is at most two steps
        deficit_kwh = steps.load_kwh * settings.load_share - steps.pv_kwh * settings.pv_runs
        self._deficit_kwh = np.resize(deficit_kwh[measured], count)
        self._hours = np.append(0, np.resize(steps.share[measured], count).cumsum()) * grid.interval_hours

    @cached_property
    def start_months(self) -> Ints:
        return month_of(self._grid.local_minutes()[self.start_intervals] // DAY_MINUTES)

    @property
    def highest_flow_kw(self) -> float:
        """Of a deficit or a surplus."""
        return float((np.abs(self._deficit_kwh) / np.maximum(np.diff(self._hours), 1e-12)).max())

    def hours_from(self, battery: BatteryModel, stored_kwh: Floats | None) -> Floats:
        """For each start. `stored_kwh` is at the start of each interval, with the reserve. None is full."""
        capacity_kwh = float(battery.capacity_kwh)
        stored_kwh = (
            np.full(self._intervals.size, capacity_kwh) if stored_kwh is None else stored_kwh[self._intervals]
        )
        if self._backup:
            lasts_hours, (generator, tank_fuel) = np.empty(self._starts.size), self._backup
            follow_with_generator(
                self._deficit_kwh,
                self._hours,
                self._starts,
                stored_kwh[self._starts],
                capacity_kwh,
                battery.terms,
                generator.for_kernels(),
                tank_fuel,
                self._longest_hours,
                lasts_hours,
            )
            return lasts_hours
        if capacity_kwh == 0:  # PV alone shuts down with the grid
            return np.zeros(self._starts.size)
        lasts_hours, stack = np.empty(stored_kwh.size), np.empty((self._hours.size, 4))
        ride_through(
            self._deficit_kwh, self._hours, stored_kwh, capacity_kwh, battery.terms, stack, lasts_hours
        )
        return np.minimum(lasts_hours[self._starts], self._longest_hours)

    def charge_needed_kwh(self, battery: BatteryModel, hours: float) -> Floats:
        """For each start, the least charge that lasts so long with no generator. Infinite if full is too
        little."""
        needed_kwh = np.empty(self._starts.size)
        charge_to_last(self._deficit_kwh, self._hours, self._starts, hours, battery.terms, needed_kwh)
        needed_kwh[self.hours_from(battery, None) < hours - SAME_HOURS] = np.inf
        return needed_kwh

    @property
    def start_intervals(self) -> Ints:
        return self._intervals[self._starts]

    def hours_from_each_start(self, flows: Flows) -> Floats:
        """The battery starts as dispatch left it, and may use its reserve."""
        return self.hours_from(flows.battery, stored_at_interval_starts(flows))

    def summary(self, flows: Flows) -> OutageHours:
        return summary_of(self.hours_from_each_start(flows), self.start_months, self._longest_hours)


def stored_at_interval_starts(flows: Flows) -> Floats:
    return np.append(flows.plan.initial_level_kwh + flows.battery.reserve_kwh, flows.interval_stored_kwh[:-1])


def summary_of(by_start: Floats, start_months: Ints, longest_hours: int) -> OutageHours:
    def share_under(hours: Floats, length: int) -> float | None:
        return (
            rounded(float(np.mean(hours < length - _ROUNDING_HOURS)), 4) if length <= longest_hours else None
        )

    def share_lasting(length: int) -> float | None:
        return None if (under := share_under(hours, length)) is None else rounded(1 - under, 4)

    hours, season = np.sort(by_start), start_months % 12 // 3
    seasons = [
        (months, np.sort(each)) for at, months in enumerate(_SEASONS) if (each := by_start[season == at]).size
    ]
    months, worst = min(seasons, key=lambda each: (each[1][each[1].size // 2], each[1].mean()))
    return OutageHours(
        mean_hours=rounded(hours.mean(), 2),
        median_hours=rounded(hours[hours.size // 2], 2),
        low_hours=rounded(hours[hours.size // 10], 2),
        least_hours=rounded(hours[0], 2),
        share_lasting_4_hours=share_lasting(4),
        share_lasting_24_hours=share_lasting(24),
        share_under_4_hours=share_under(hours, 4),
        worst_season=SeasonHours(
            months=list(months),
            median_hours=rounded(worst[worst.size // 2], 2),
            share_under_4_hours=share_under(worst, 4),
        ),
    )
