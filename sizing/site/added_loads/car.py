"""A car's charging: a few stays at home each week deliver its driving, in the intervals that it prefers.

A stay is the hours for which it is plugged in on one day. A round is the stays up to and including one on
which it charges, and every whole round delivers the same energy. A car that follows the sun takes surplus
on any stay of the round, and the last stay makes up the rest.
"""

import math

import numpy as np

from sizing.core.arrays import Bools, Floats, Ints
from sizing.core.messages import caution, note
from sizing.core.schema import Notice
from sizing.site.added_loads.schema import USUAL_DAYS_PER_WEEK, Car
from sizing.site.record import SiteRecord
from sizing.timeseries.clock import DAY_MINUTES, EPOCH, YEAR_DAYS, Clock

# Between equal prices a timer is set for the small hours, when off-peak rates usually run.
_QUIETEST_MINUTE = 180
# Its multiples fill the unit interval evenly.
_GOLDEN_STEP = (math.sqrt(5) - 1) / 2


def charging_stays(days: Ints, room_kwh: Floats, days_per_week: int, total_kwh: float) -> Bools:
    """Choose the stays on which the car charges.

    They are evenly spaced in each week, and a day later each week, so that seven weeks treat all weekdays
    alike. Where the record's edges or gaps leave those too little room for the total, others are added.
    """
    week, weekday = np.divmod(days + EPOCH.weekday(), 7)
    is_usual = (weekday - week) * days_per_week % 7 < days_per_week
    order = np.argsort(np.where(is_usual, -1, days * _GOLDEN_STEP % 1))
    charges: Bools = is_usual.copy()
    charges[order[np.cumsum(room_kwh[order]) - room_kwh[order] < total_kwh * (1 - 1e-12)]] = True
    return charges


class CarCharging:
    """One car's charging on one record. Its arrays cover only the intervals in which it is plugged in, in
    order of time."""

    def __init__(self, car: Car, record: SiteRecord, index: int, cars_before: int) -> None:
        """`index` is its place among the added loads. Each car's days are one later than the last car's."""
        self._car, self._index, self._count, self._clock = car, index, record.grid.count, record.grid.clock
        self.follows_surplus = car.charging == "surplus"
        step, local = record.grid.interval_minutes, record.grid.local_minutes()
        day, last_minute = np.divmod(local + step - 1 - car.start_minute, DAY_MINUTES)
        plugged_by = np.cumsum(
            np.append(0, np.arange(-step, DAY_MINUTES) % DAY_MINUTES < car.plugged_minutes)
        )
        minutes = plugged_by[last_minute + step + 1] - plugged_by[last_minute + 1]
        self._intervals = np.flatnonzero((minutes > 0) & ~np.isnan(record.load_kwh))
        minutes = minutes[self._intervals]
        days, stay = np.unique(day[self._intervals], return_inverse=True)
        self._room_kwh = car.power_kw * minutes / 60
        # A stay that a gap or the record's edge cuts short counts for its share of a day's driving.
        total_kwh = car.yearly_kwh / YEAR_DAYS * minutes.sum() / car.plugged_minutes
        stay_room_kwh = np.bincount(stay, self._room_kwh).astype(np.float64)
        charges = charging_stays(days - cars_before, stay_room_kwh, car.charging_days, total_kwh)
        self._need_kwh = total_kwh * stay_room_kwh[charges] / max(stay_room_kwh[charges].sum(), 1e-12)
        self._round = np.minimum(np.cumsum(charges) - charges, self._need_kwh.size - 1)[stay]
        self._is_charging_stay = charges[stay]
        from_quiet = (local[self._intervals] + step / 2 - _QUIETEST_MINUTE) % DAY_MINUTES
        self._from_quiet_minutes = np.minimum(from_quiet, DAY_MINUTES - from_quiet)

    def energy_kwh(self, surplus_kwh: Floats, import_price: Floats | None) -> Floats:
        charged = np.zeros(self._count)
        if not self._need_kwh.size:
            return charged
        if self._car.charging == "on_arrival":
            charged[self._intervals] = self._fill(self._room_kwh * self._is_charging_stay, self._need_kwh)
            return charged
        solar_kwh = np.zeros(self._intervals.size)
        if self.follows_surplus:
            solar_kwh = self._fill(np.minimum(surplus_kwh[self._intervals], self._room_kwh), self._need_kwh)
        price = np.zeros(self._intervals.size) if import_price is None else import_price[self._intervals]
        cheapest_first = np.lexsort((self._from_quiet_minutes, price, self._round))
        rest_kwh: Floats = self._need_kwh - np.bincount(self._round, solar_kwh).astype(np.float64)
        charged[self._intervals] = solar_kwh
        room_kwh = ((self._room_kwh - solar_kwh) * self._is_charging_stay)[cheapest_first]
        charged[self._intervals[cheapest_first]] += self._fill(room_kwh, rest_kwh)
        return charged

    def warnings(self, import_price: Floats | None) -> list[Notice]:
        warnings = []
        if self._car.days_per_week is None and self._car.charging_days > USUAL_DAYS_PER_WEEK:
            warnings.append(
                note(
                    "car_charges_more_often",
                    "At {power_kw:g} kW from {start} to {end}, {usual_days} days a week cannot give the car "
                    "its {yearly_kwh:,.0f} kWh a year, so it charges on {days}.",
                    fields=[f"site.added_loads.{self._index}.days_per_week"],
                    power_kw=self._car.power_kw,
                    start=self._car.start,
                    end=self._car.end,
                    usual_days=USUAL_DAYS_PER_WEEK,
                    yearly_kwh=self._car.yearly_kwh,
                    days=self._car.charging_days,
                )
            )
        if self._car.charging == "cheapest" and import_price is None:
            warnings.append(
                note(
                    "cheap_hours_assumed",
                    "",
                    message="This job has no prices, so the car's cheapest hours were taken to be around "
                    "03:00.",
                    text="No prices were given, so the car's cheapest hours were taken to be around 03:00.",
                )
            )
        if self._clock == Clock(offset_minutes=0):
            warnings.append(
                caution(
                    "car_hours_in_utc",
                    "",
                    message="The stamps are in UTC, so the car's hours were read in UTC. Give site.timezone.",
                    text="The readings are timed in UTC, so the car's hours were read in UTC too. Enter the "
                    "home's time zone.",
                    fields=["site.timezone"],
                )
            )
        return warnings

    def _fill(self, room_kwh: Floats, need_kwh: Floats) -> Floats:
        """Take each round's intervals in the order given, until its need is met."""
        before = np.cumsum(room_kwh) - room_kwh
        before -= before[np.flatnonzero(np.diff(self._round, prepend=-1))][self._round]
        return np.clip(need_kwh[self._round] - before, 0, room_kwh)
